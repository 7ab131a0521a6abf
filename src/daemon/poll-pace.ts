import { Effect } from "effect"
import { SECOND } from "../domain/time.ts"
import { walletsToWatch } from "../engine/queries.ts"
import { Config } from "../tracking/config.ts"
import { marketNow, sleepUntil } from "../tracking/market-clock.ts"
import type { Duty } from "./duty.ts"
import { Engine } from "./engine-loop.ts"
import { Switchboard } from "./switchboard.ts"

const SPEEDUP = 6
/** Polymarket allows 20 reads of histories a second. Hurried polling takes half of our share, and leaves backfill the rest. */
const HURRIED_READS_A_SECOND = 10

/**
 * Polls at once when there may be a gap, and once more for the rows that the index did not have yet. While no push
 * source is healthy, polling is the feed, and runs faster.
 */
export const pacePolling: Duty<never, never> = Effect.gen(function* () {
  const [engine, board, { settings }] = yield* Effect.all([Engine, Switchboard, Config])
  for (let owesAnother = false; ; ) {
    const voters = [...walletsToWatch(engine.state()).values()].filter((interest) => interest !== "placebo").length
    const affordableMs = (voters * SECOND) / (HURRIED_READS_A_SECOND * settings.venue.rateShare)
    const due = (yield* marketNow) + Math.max(SECOND, settings.jobs.poll / SPEEDUP, affordableMs)
    const isGap: boolean = yield* Effect.race(Effect.as(sleepUntil(due), false), Effect.as(board.hurry.wait, true))
    if (isGap || owesAnother || !board.gauges.isAnyPushHealthy(yield* marketNow)) board.wake("poll")
    owesAnother = isGap
  }
})
