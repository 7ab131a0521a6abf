import { Effect, Stream } from "effect"
import type { Address } from "../domain/ids.ts"
import { describeDuration, MINUTE, type Millis } from "../domain/time.ts"
import { type Interest, walletsToWatch } from "../engine/queries.ts"
import { type Fill, fillsOfRows } from "../engine/tape.ts"
import type { Priority } from "../polymarket/budget.ts"
import { VenueUnavailable } from "../polymarket/errors.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import { cover, noteTaped } from "../store/coverage.ts"
import { recordUptime } from "../store/job-runs.ts"
import { findWallets, type TrackedWallet } from "../store/wallets.ts"
import { storeBatch } from "../tracking/histories.ts"
import { IndexTime, OVERLAP_MS } from "../tracking/index-time.ts"
import { marketNow } from "../tracking/market-clock.ts"
import { describeTrouble } from "../tracking/services.ts"
import type { Duty } from "./duty.ts"
import { Engine } from "./engine-loop.ts"
import { type Tier, Vigil } from "./vigil.ts"

const PRIORITIES: Readonly<Record<Interest, Priority>> = { signal: "signal", whale: "live", placebo: "backfill" }
const AT_ONCE = 8

/** Histories further behind than this may hide a sale, so nothing fires on them. */
const LONGEST_LAG_MS = 5 * MINUTE

/** Reads one wallet from where the tape ends. Its fills go to the engine together, and before they are filed. */
const pollWallet = (wallet: TrackedWallet, since: Millis, through: Millis, priority: Priority): Duty =>
  Effect.gen(function* () {
    const from = Math.max(since, (wallet.tapedThrough ?? since) - OVERLAP_MS)
    const query = { wallet: wallet.address, from, to: Math.max(from, yield* marketNow), order: "oldest" } as const
    const batches = [...(yield* Stream.runCollect((yield* Polymarket).activity(query, priority)))]
    const reports: ReadonlyArray<Fill> = fillsOfRows(batches.flatMap(({ rows }) => rows))
    if (reports.length > 0) yield* (yield* Engine).submit({ _tag: "FillsReported", source: "poll", reports })
    yield* Effect.forEach(batches, (batch) => storeBatch(wallet, batch), { discard: true })
    // Rewriting every quiet wallet's cursor twice a minute would cost more than rereading a few empty minutes.
    if (reports.length === 0 && through - from < 5 * OVERLAP_MS) return
    yield* cover([wallet.id], { from, through })
    yield* noteTaped([wallet.address], through)
  })

/** Every wallet is tried, even when one fails. */
const pollTier = (tier: Tier): Duty =>
  Effect.gen(function* () {
    const state = (yield* Engine).state()
    const interests = walletsToWatch(state)
    const isDue = (wallet: Address): boolean =>
      state.loaded.has(wallet) && (interests.get(wallet) === "placebo") === (tier === "placebos")
    const wallets = yield* findWallets([...interests.keys()].filter(isDue))
    if (wallets.length === 0) return
    const through = yield* Effect.flatten(IndexTime)
    const lagMs = (yield* marketNow) - through
    const priorityOf = ({ address }: TrackedWallet): Priority => PRIORITIES[interests.get(address) ?? "placebo"]
    const [errors] = yield* Effect.partition(
      wallets.toSorted((a, b) => Number(priorityOf(b) === "signal") - Number(priorityOf(a) === "signal")),
      (wallet) => pollWallet(wallet, state.loaded.get(wallet.address) ?? 0, through, priorityOf(wallet)),
      { concurrency: AT_ONCE }
    )
    if (errors[0] !== undefined) return yield* Effect.fail(errors[0])
    if (lagMs > LONGEST_LAG_MS) {
      return yield* new VenueUnavailable({
        message: `Polymarket's index of histories is ${describeDuration(lagMs)} behind.`
      })
    }
  })

/** A poll that keeps the vigil. One whole round makes its tier current, and minutes without one undo that. */
export const makePoll = (tier: Tier, everyMs: number): Duty => {
  let lastWhole: Millis = 0
  let upSince: { readonly at: Millis; readonly epoch: number } | undefined
  return Effect.gen(function* () {
    const [vigil, engine, startedAt] = yield* Effect.all([Vigil, Engine, marketNow])
    const { epoch } = vigil
    const isOverdue = startedAt - lastWhole > Math.max(LONGEST_LAG_MS, 3 * everyMs)
    // A long gap is read back wallet by wallet, and a buy must not fire before a later wallet's sale is known.
    if (isOverdue) vigil.lapse(tier, lastWhole === 0 ? "starting" : "reading what was missed")
    if (isOverdue || upSince?.epoch !== epoch) upSince = undefined
    yield* Effect.tapError(pollTier(tier), (trouble) =>
      Effect.sync(() => isOverdue && vigil.lapse(tier, describeTrouble(trouble)))
    )
    const before = vigil.readiness()
    lastWhole = startedAt
    vigil.catchUp(tier, epoch)
    if (vigil.readiness() !== before) yield* engine.submit()
    if (tier === "placebos") return
    if (before === "none" && vigil.readiness() !== "none") yield* Effect.logDebug("Caught up with the voters.")
    upSince ??= { at: startedAt, epoch }
    yield* recordUptime(upSince.at, yield* marketNow)
  })
}
