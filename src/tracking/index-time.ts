import { Context, Effect, Layer } from "effect"
import { MINUTE, type Millis } from "../domain/time.ts"
import type { VenueUnavailable } from "../polymarket/errors.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import { MarketClock } from "./market-clock.ts"

/** Each read goes back this far into what it has already seen, for rows that were indexed late. */
export const OVERLAP_MS = 2 * MINUTE

/** Used when the status route has changed or gone. The index is seconds behind when it is healthy. */
const ASSUMED_LAG_MS = 2 * MINUTE

/** The time up to which Polymarket's histories are whole. Ask before a read, never after it. */
export class IndexTime extends Context.Tag("spyhop/IndexTime")<IndexTime, Effect.Effect<Millis, VenueUnavailable>>() {
  static readonly layer: Layer.Layer<IndexTime, never, Polymarket | MarketClock> = Layer.effect(
    IndexTime,
    Effect.gen(function* () {
      const [polymarket, clock] = yield* Effect.all([Polymarket, MarketClock])
      const oneAtATime = yield* Effect.makeSemaphore(1)
      let known: { readonly askedAt: Millis; readonly through: Millis } | undefined
      const ask = Effect.gen(function* () {
        const askedAt = clock.now()
        const through = yield* Effect.catchTag(polymarket.indexedThrough("live"), "BadResponse", () =>
          Effect.succeed(askedAt - ASSUMED_LAG_MS)
        )
        known = { askedAt, through }
        return through
      })
      // An older answer is still true, and saves a request for every wallet.
      return oneAtATime.withPermits(1)(
        Effect.suspend(() =>
          known !== undefined && Math.abs(clock.now() - known.askedAt) < 5_000 ? Effect.succeed(known.through) : ask
        )
      )
    })
  )
}
