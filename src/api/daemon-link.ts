import { Context, type Effect } from "effect"
import type { Geoblock } from "../polymarket/wire/geoblock.ts"
import type { Trouble } from "../tracking/services.ts"

export interface SocketHealth {
  readonly state: "connecting" | "flowing" | "down"
  readonly cause: string | null
  readonly reconnects: number
}

export interface BackfillProgress {
  readonly done: number
  readonly total: number
  readonly leftMs: number | null
}

/** Served from memory, so that it answers while the database is busy or gone. */
export interface DaemonHealth {
  readonly pid: number
  readonly startedAt: string
  readonly caughtUp: boolean
  readonly behindBecause: string | null
  readonly socket: SocketHealth
  readonly backfill: BackfillProgress | null
  readonly geoblock: Geoblock | null
}

/** Present only when a command runs inside the daemon. */
export class DaemonLink extends Context.Tag("spyhop/DaemonLink")<
  DaemonLink,
  {
    readonly health: () => DaemonHealth
    readonly walletsChanged: () => void
    /** Gives the engine the stored pause or resume. */
    readonly hearOperator: Effect.Effect<void, Trouble>
  }
>() {}
