import { Array as Arr, Effect, Stream } from "effect"
import type { ActivityRecord } from "../domain/activity.ts"
import type { Address } from "../domain/ids.ts"
import { DAY, describeDuration, HOUR, MINUTE, type Millis } from "../domain/time.ts"
import { isDue, type TapeEntry, type Testimony } from "../engine/merging.ts"
import { type Interest, walletsToWatch } from "../engine/queries.ts"
import { type Fill, fillKey, fillsOfRows } from "../engine/tape.ts"
import { fieldsOf } from "../feeds/vendor-fields.ts"
import type { Priority } from "../polymarket/budget.ts"
import { VenueUnavailable } from "../polymarket/errors.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import type { Rows } from "../polymarket/rows.ts"
import { COMBO_ROW } from "../polymarket/wire/activity.ts"
import { readTransaction } from "../polymarket/wire/fields.ts"
import { cover, noteTaped } from "../store/coverage.ts"
import { forgetUnlistedRows, openFills } from "../store/fills.ts"
import { recordUptime } from "../store/job-runs.ts"
import { findWallets, type TrackedWallet } from "../store/wallets.ts"
import { storeBatch } from "../tracking/histories.ts"
import { IndexTime, OVERLAP_MS } from "../tracking/index-time.ts"
import { marketNow } from "../tracking/market-clock.ts"
import { describeTrouble } from "../tracking/services.ts"
import type { Duty } from "./duty.ts"
import { Engine } from "./engine-loop.ts"
import { POLL } from "./source-health.ts"
import { announceTurn } from "./source-news.ts"
import { Switchboard } from "./switchboard.ts"
import { type Tier, Vigil } from "./vigil.ts"

const PRIORITIES: Readonly<Record<Interest, Priority>> = { signal: "signal", whale: "live", placebo: "backfill" }
const AT_ONCE = 8

/** Histories further behind than this may hide a sale, so nothing fires on them. */
const LONGEST_LAG_MS = 5 * MINUTE

/** Sources date one fill some seconds apart, so a read that is to judge it starts well before it. */
const DATING_SLACK_MS = MINUTE

/** Now and then a round reaches further back, for rows that the index took in long after it claimed to be whole. */
const LOOK_BACK = { everyMs: 10 * MINUTE, byMs: 2 * HOUR }

interface Round {
  /** How far the index had got before the round. */
  readonly through: Millis
  readonly overlapMs: number
  readonly open: ReadonlyArray<TapeEntry>
}

/** A row that could not be read may be the one that an open fill lacks. Undefined stands for one that names no transaction. */
const unreadTransactions = (batches: ReadonlyArray<Rows<ActivityRecord>>): ReadonlySet<string | undefined> =>
  new Set(
    batches
      .flatMap(({ rejected }) => rejected)
      .filter(({ reason }) => reason !== COMBO_ROW)
      .map(({ row }) => readTransaction(fieldsOf(row).transaction_hash))
  )

/** Reads one wallet from where the tape ends, or from its oldest open fill. The engine hears before the rows are filed. */
const pollWallet = (wallet: TrackedWallet, since: Millis, round: Round, priority: Priority): Duty =>
  Effect.gen(function* () {
    const { through, overlapMs } = round
    const taped = wallet.tapedThrough ?? since
    // A fill whose row stays unreadable is never settled, and must not hold every later read back for good.
    const open = round.open.filter((entry) => entry.wallet === wallet.address && entry.changedAt >= taped - DAY)
    const from = open.reduce(
      (first, { at }) => Math.min(first, at - DATING_SLACK_MS),
      Math.max(since, taped - overlapMs)
    )
    const query = { wallet: wallet.address, from, to: Math.max(from, yield* marketNow), order: "oldest" } as const
    const batches = [...(yield* Stream.runCollect((yield* Polymarket).activity(query, priority)))]
    const rows = batches.flatMap((batch) => batch.rows)
    const unread = unreadTransactions(batches)
    const isWhole = ({ tx }: Fill): boolean => !unread.has(undefined) && !unread.has(tx)
    const [partial, whole] = Arr.partition(fillsOfRows(rows), isWhole)
    const due = open.filter((entry) => isWhole(entry) && isDue(entry, through))
    if (due.length > 0)
      yield* forgetUnlistedRows(
        wallet.id,
        due.map(({ tx }) => tx),
        from,
        rows
      )
    const testimonies: ReadonlyArray<Testimony> = [
      { _tag: "Listed", source: POLL, fills: whole, through, expected: due.map(fillKey) },
      { _tag: "Listed", source: POLL, fills: partial, through: null, expected: [] }
    ]
    yield* (yield* Engine).submit({ _tag: "FillsReported", testimonies })
    yield* Effect.forEach(batches, (batch) => storeBatch(wallet, batch), { discard: true })
    // Rewriting every quiet wallet's cursor twice a minute would cost more than rereading a few empty minutes.
    if (rows.length === 0 && through - taped < 4 * OVERLAP_MS) return
    yield* cover([wallet.id], { from, through })
    yield* noteTaped([wallet.address], through)
  })

const noteState = (state: "idle" | "flowing" | "down", cause: string | null = null): Duty<void, never> =>
  Effect.gen(function* () {
    const [{ gauges }, now] = yield* Effect.all([Switchboard, marketNow])
    const turn = gauges.noteState(POLL, state, cause, now)
    if (turn !== null) yield* announceTurn(turn, now)
  })

/** Every wallet is tried, even when one fails. Gives the number of them. */
const pollTier = (tier: Tier, overlapMs: number): Duty<number> =>
  Effect.gen(function* () {
    const state = (yield* Engine).state()
    const interests = walletsToWatch(state)
    const isInTier = (wallet: Address): boolean =>
      state.loaded.has(wallet) && (interests.get(wallet) === "placebo") === (tier === "placebos")
    const wallets = yield* findWallets([...interests.keys()].filter(isInTier))
    if (wallets.length === 0) return 0
    const through = yield* Effect.flatten(IndexTime)
    const now = yield* marketNow
    const lagMs = now - through
    ;(yield* Switchboard).gauges.noteLag(POLL, lagMs, now)
    const round = { through, overlapMs, open: yield* openFills(wallets.map(({ address }) => address)) }
    const priorityOf = ({ address }: TrackedWallet): Priority => PRIORITIES[interests.get(address) ?? "placebo"]
    const [errors] = yield* Effect.partition(
      wallets.toSorted((a, b) => Number(priorityOf(b) === "signal") - Number(priorityOf(a) === "signal")),
      (wallet) => pollWallet(wallet, state.loaded.get(wallet.address) ?? 0, round, priorityOf(wallet)),
      { concurrency: AT_ONCE }
    )
    if (errors[0] !== undefined) return yield* Effect.fail(errors[0])
    if (lagMs > LONGEST_LAG_MS) {
      return yield* new VenueUnavailable({
        message: `Polymarket's index of histories is ${describeDuration(lagMs)} behind.`
      })
    }
    return wallets.length
  })

/** A poll that keeps the vigil. One whole round makes its tier current, and minutes without one undo that. */
export const makePoll = (tier: Tier, everyMs: number): Duty => {
  let lastWhole: Millis = 0
  let lookedBack: Millis = 0
  let upSince: { readonly at: Millis; readonly epoch: number } | undefined
  return Effect.gen(function* () {
    const [vigil, engine, startedAt] = yield* Effect.all([Vigil, Engine, marketNow])
    const { epoch } = vigil
    const isOverdue = startedAt - lastWhole > Math.max(LONGEST_LAG_MS, 3 * everyMs)
    // A long gap is read back wallet by wallet, and a buy must not fire before a later wallet's sale is known.
    if (isOverdue) vigil.lapse(tier, lastWhole === 0 ? "starting" : "reading what was missed")
    if (isOverdue || upSince?.epoch !== epoch) upSince = undefined
    const looksBack = startedAt - lookedBack >= LOOK_BACK.everyMs
    const polled = yield* Effect.tapError(pollTier(tier, looksBack ? LOOK_BACK.byMs : OVERLAP_MS), (trouble) => {
      if (isOverdue) vigil.lapse(tier, describeTrouble(trouble))
      // The database's trouble is no news of this source.
      return tier === "whales" && trouble._tag !== "SqlError"
        ? noteState("down", describeTrouble(trouble))
        : Effect.void
    })
    if (looksBack) lookedBack = startedAt
    const before = vigil.readiness()
    lastWhole = startedAt
    vigil.catchUp(tier, epoch)
    if (vigil.readiness() !== before) yield* engine.submit()
    if (tier === "placebos") return
    yield* noteState(polled === 0 ? "idle" : "flowing")
    if (before === "none" && vigil.readiness() !== "none") yield* Effect.logDebug("Caught up with the voters.")
    upSince ??= { at: startedAt, epoch }
    yield* recordUptime(upSince.at, yield* marketNow)
  })
}
