import type { Effect } from "effect"
import type { Admission, Priority } from "./budget.ts"
import type { Host, Route } from "./routes.ts"

/** Only the leading engine reads books and terms. So those limits are its own, and a signal never waits for Redis. */
export const isShared = (host: Host): boolean => host === "data" || host === "gamma"

export type SharedTurn =
  | Extract<Admission, { _tag: "Paused" }>
  /** `leave` is for when the request has ended. It waits for nothing. */
  | { readonly _tag: "Admitted"; readonly leave: Effect.Effect<void> }

/** How this process divides Polymarket's limits with the others that use them. */
export interface Sharing {
  /** The part of the limits, up to 1, that this process may use by its own count. */
  readonly portion: () => number
  /** Waits until the count of all processes has room too, where one is kept. */
  readonly enter: (route: Route, priority: Priority) => Effect.Effect<SharedTurn>
  /** Tells the others that Polymarket has asked for a pause. */
  readonly pause: (route: Route, ms: number) => Effect.Effect<void>
}
