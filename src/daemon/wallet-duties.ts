import { Effect } from "effect"
import { formatUsd, plural, shortAddress } from "../domain/format.ts"
import type { Address } from "../domain/ids.ts"
import { describeDuration, SECOND } from "../domain/time.ts"
import { type TrackedWallet, trackedWallets } from "../store/wallets.ts"
import { type Update, updateWallets } from "../tracking/backfill.ts"
import { Config } from "../tracking/config.ts"
import { discoverWallets } from "../tracking/discovery.ts"
import { hasOlderToFetch } from "../tracking/histories.ts"
import { marketNow } from "../tracking/market-clock.ts"
import type { Work } from "../tracking/services.ts"
import { lookBack } from "../tracking/studies.ts"
import { type Duty, reportTrouble } from "./duty.ts"
import { type Board, Switchboard } from "./switchboard.ts"

const LOG_EVERY_MS = 10 * SECOND

const nameOf = ({ address, label }: TrackedWallet): string =>
  label === null ? shortAddress(address) : `${label} (${shortAddress(address)})`

const noteUpdate = (board: Board, { address, rescored, error }: Update): Work<void> =>
  Effect.gen(function* () {
    if (error !== null) yield* reportTrouble(`Could not fetch ${shortAddress(address)}`, error)
    if (rescored?.changesRoster) {
      const { status, copyableIn, performance } = rescored.score
      const record = `${formatUsd(performance.pnl)} over ${plural(performance.bets, "bet")}`
      yield* Effect.logInfo(
        `${nameOf(rescored.wallet)} is ${status}${copyableIn.length > 0 ? ` in ${copyableIn.join(", ")}` : ""}: ${record}.`
      )
    }
    if (rescored === null || rescored.changesRoster || rescored.wallet.byUser) board.wake("roster")
  })

const queueOf = (wanted: (wallet: TrackedWallet, now: number) => boolean): Work<ReadonlyArray<Address>> =>
  Effect.zipWith(trackedWallets, marketNow, (wallets, now) =>
    wallets.filter((wallet) => wanted(wallet, now)).map(({ address }) => address)
  )

const reportLookBack: Duty = Effect.gen(function* () {
  const [hindsight, { settings }] = [yield* lookBack, yield* Config]
  for (const { name, count, perWeek } of hindsight?.strategies.filter(({ name }) => settings.alerts.includes(name)) ??
    []) {
    const rate = count === 0 ? "Expect signals to be rare" : `Expect about ${perWeek.toFixed(1)} a week`
    yield* Effect.logInfo(
      `In hindsight, today's voters would have given ${name} ${plural(count, "signal")} in the last 30 days. ${rate}.`
    )
  }
})

/** Fetches and scores the wallets that are waiting, best prospects first. */
export const backfillWallets: Duty = Effect.gen(function* () {
  const [board, { settings }] = yield* Effect.all([Switchboard, Config])
  const limits = settings.backfill
  const queue = queueOf(
    (wallet, now) => (wallet.pending || hasOlderToFetch(wallet, limits)) && (wallet.retryAt ?? 0) <= now
  )
  const waiting = (yield* queue).length
  if (waiting === 0) return
  yield* Effect.logInfo(`Fetching ${plural(waiting, "history", "histories")}, best prospects first.`)
  const began = performance.now()
  let [loggedAt, fetched] = [began, 0]
  board.backfill = { done: 0, total: waiting, leftMs: null }

  yield* updateWallets({
    limits,
    queue,
    onUpdate: (update, { done, total }) =>
      Effect.gen(function* () {
        const now = performance.now()
        const leftMs = Math.round(((now - began) / done) * (total - done))
        board.backfill = { done, total, leftMs }
        fetched += update.error === null ? 1 : 0
        yield* noteUpdate(board, update)
        if (now - loggedAt < LOG_EVERY_MS || done === total) return
        loggedAt = now
        yield* Effect.logInfo(`Backfill: ${done} of ${total} wallets, about ${describeDuration(leftMs)} left.`)
      })
  }).pipe(
    Effect.ensuring(
      Effect.sync(() => {
        board.backfill = null
        board.wake("roster")
      })
    )
  )
  if (fetched === 0) return
  yield* Effect.logInfo(
    `Backfill done: ${plural(fetched, "wallet")} scored in ${describeDuration(performance.now() - began)}.`
  )
  yield* reportLookBack
})

/** Wallets that still wait for their first download are left to the backfill. */
export const rescoreWallets: Duty = Effect.gen(function* () {
  const [board, { settings }] = yield* Effect.all([Switchboard, Config])
  const addresses = yield* queueOf(({ pending }) => !pending)
  yield* updateWallets({
    limits: settings.backfill,
    queue: Effect.succeed(addresses),
    onUpdate: (update) => noteUpdate(board, update)
  })
  if (addresses.length > 0) board.wake("roster")
})

export const discover: Duty = Effect.gen(function* () {
  const { found, added, dropped, tracked, problems } = yield* discoverWallets(
    (yield* Config).settings.discovery.maxWallets
  )
  for (const problem of problems) yield* Effect.logWarning(`Discovery went on without one source: ${problem}`)
  yield* Effect.logInfo(
    `Discovery found ${plural(found, "wallet")}: ${added} added, ${dropped} dropped, ${tracked} tracked.`
  )
  ;(yield* Switchboard).wake("backfill", "roster")
})
