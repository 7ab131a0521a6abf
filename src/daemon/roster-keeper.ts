import { Array as Arr, Effect } from "effect"
import { plural } from "../domain/format.ts"
import type { Address } from "../domain/ids.ts"
import { SECOND } from "../domain/time.ts"
import { rosterChange } from "../engine/membership.ts"
import { activeStrategies, walletsToWatch } from "../engine/queries.ts"
import { longestWindow } from "../engine/votes.ts"
import type { Priority } from "../polymarket/budget.ts"
import { readHistories } from "../store/activity-reads.ts"
import { noteTaped } from "../store/coverage.ts"
import { findWallet, type TrackedWallet } from "../store/wallets.ts"
import { Compute } from "../tracking/compute.ts"
import { Config } from "../tracking/config.ts"
import { fetchNewer } from "../tracking/histories.ts"
import { OVERLAP_MS } from "../tracking/index-time.ts"
import { marketNow } from "../tracking/market-clock.ts"
import { rescoreStored } from "../tracking/rescoring.ts"
import { refreshLinks, rosterFor, type ScoredWallet, scoredWallets } from "../tracking/standings.ts"
import type { Duty } from "./duty.ts"
import { Engine, type Submission } from "./engine-loop.ts"
import { Switchboard } from "./switchboard.ts"

/** Placebo voters are many, so they join a few at a time and a new whale never waits behind them. */
const PLACEBOS_AT_A_TIME = 20
/** Working out the roster takes longer the more wallets there are, so placebos go on joining for this many times as long. */
const JOINING_TIME = 10
const LONGEST_COUNTED_MS = 3 * SECOND

type Admission = Extract<Submission, { _tag: "WalletAdmitted" }>

/** Brings the wallet's history up to date, and works out what the engine must know of it. */
const prepareAdmission = (known: TrackedWallet, priority: Priority): Duty<Admission> =>
  Effect.gen(function* () {
    yield* fetchNewer(known, priority)
    const wallet = (yield* findWallet(known.address)) ?? known
    const through = wallet.coveredThrough ?? 0
    const window = longestWindow(activeStrategies((yield* Engine).state()))
    const since = Math.min((yield* marketNow) - window, through - OVERLAP_MS)
    const task = { packed: yield* readHistories([wallet]), categoryRules: (yield* Config).categoryRules, since }
    const { holdings, fills } = yield* (yield* Compute)("holdings", task)
    return { _tag: "WalletAdmitted", wallet: wallet.address, since, holdings, reports: fills, through }
  })

const admit = (wallets: ReadonlyArray<TrackedWallet>, priority: Priority, moreToCome = false): Duty =>
  Effect.gen(function* () {
    const [errors, admissions] = yield* Effect.partition(wallets, (wallet) => prepareAdmission(wallet, priority), {
      concurrency: 4
    })
    // A cursor that is set too early is harmless: a wallet that is not loaded is not polled.
    for (const { wallet, through } of admissions) yield* noteTaped([wallet], through)
    // Two of them must not fire before a third, who voted the other way, is in. The loop restores readiness afterwards.
    // That has every market reviewed, and is no use while the third may be among those yet to come.
    const hold = admissions.length > 1 && !moreToCome ? [{ _tag: "ReadinessChanged", readiness: "none" } as const] : []
    if (admissions.length > 0) yield* (yield* Engine).submit(...hold, ...admissions)
    if (errors[0] !== undefined) return yield* Effect.fail(errors[0])
  })

const admitPlacebos = (placebos: ReadonlyArray<TrackedWallet>, forMs: number): Duty =>
  Effect.gen(function* () {
    const deadline = performance.now() + forMs
    const groups = Arr.chunksOf(placebos, PLACEBOS_AT_A_TIME)
    for (const [index, group] of groups.entries()) {
      if (index > 0 && performance.now() > deadline) return (yield* Switchboard).wakeHere("roster")
      yield* admit(group, "backfill", index < groups.length - 1)
    }
  })

const scoredUnderPresentRules: Duty<ReadonlyArray<ScoredWallet>> = Effect.gen(function* () {
  const [{ scoringRules }, wallets] = yield* Effect.all([Config, scoredWallets])
  const others = wallets.filter(({ score }) => score !== null && score.rules !== scoringRules)
  return others.length === 0 ? wallets : yield* Effect.zipRight(rescoreStored(others), scoredWallets)
})

/** Makes the engine's roster follow the scores, the clusters and the user's marks, and loads each new voter. */
export const keepRoster: Duty = Effect.gen(function* () {
  const [engine, board] = yield* Effect.all([Engine, Switchboard])
  const began = performance.now()
  const wallets = yield* scoredUnderPresentRules
  // After the scores are read, so that twins are never on the roster before the link between them is.
  yield* refreshLinks
  const change = rosterChange(engine.state(), yield* rosterFor(wallets))
  const tookMs = Math.min(LONGEST_COUNTED_MS, performance.now() - began)
  if (change !== null) yield* engine.submit(change)

  const watched = walletsToWatch(engine.state())
  const { loaded } = engine.state()
  const dropped = ([...loaded.keys()] as Array<Address>).filter((wallet) => !watched.has(wallet)).sort()
  if (dropped.length > 0) yield* engine.submit({ _tag: "WalletsDropped", wallets: dropped })

  const waiting = wallets.filter(
    ({ address, coveredThrough, pending, fetchError }) =>
      watched.has(address) && !loaded.has(address) && coveredThrough !== null && (!pending || fetchError !== null)
  )
  const [whales, placebos] = Arr.partition(waiting, ({ address }) => watched.get(address) === "placebo")
  yield* admit(whales, "live")
  if (whales.length > 0) {
    // They may have traded after their histories were read, and before the sources' filters held them.
    board.hurry.ring()
    const voters = [...watched].filter(
      ([wallet, interest]) => interest !== "placebo" && engine.state().loaded.has(wallet)
    )
    yield* Effect.logInfo(`Watching ${plural(voters.length, "voter")}.`)
  }
  // A backfill wakes this after every wallet, and would hardly get the scoring thread if it ran without a rest.
  yield* board.backfill === null ? admitPlacebos(placebos, JOINING_TIME * tookMs) : Effect.sleep(tookMs)
})
