import { Effect } from "effect"
import { strategyId } from "../../domain/strategy.ts"
import { type Account, openAccount } from "../../engine/account.ts"
import { isInPool } from "../../engine/roster.ts"
import type { StrategyRecord } from "../../research/record.ts"
import { resultsOf, type StrategyResults } from "../../research/results.ts"
import { activeAccountIds, allAccounts } from "../../store/engine-state.ts"
import { uptimeSince } from "../../store/job-runs.ts"
import { liveFollowability } from "../../store/prices.ts"
import { findSignals, snapshotsOf } from "../../store/signals.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import type { Work } from "../../tracking/services.ts"
import { rosterFor, scoredWallets } from "../../tracking/standings.ts"

export interface Accounts {
  /** Those that the daemon last ran, or before its first run those that it would. */
  readonly current: ReadonlyArray<Account>
  /** Earlier versions, and strategies that have been turned off. */
  readonly retired: ReadonlyArray<Account>
  readonly hasRun: boolean
}

export const paperAccounts: Work<Accounts> = Effect.gen(function* () {
  const [stored, active, { settings }, now] = yield* Effect.all([allAccounts, activeAccountIds, Config, marketNow])
  if (stored.length === 0)
    return { current: settings.strategies.map((strategy) => openAccount(strategy, now)), retired: [], hasRun: false }
  return {
    current: active.flatMap((id) => stored.filter(({ strategy }) => strategyId(strategy) === id)),
    retired: stored.filter(({ strategy }) => !active.includes(strategyId(strategy))),
    hasRun: true
  }
})

export interface LiveRecord extends StrategyRecord {
  readonly results: StrategyResults
}

export const liveRecords = (accounts: ReadonlyArray<Account>): Work<ReadonlyArray<LiveRecord>> =>
  Effect.gen(function* () {
    const [to, roster] = yield* Effect.all([marketNow, Effect.flatMap(scoredWallets, rosterFor)])
    return yield* Effect.forEach(accounts, (account) =>
      Effect.gen(function* () {
        const { strategy, openedAt: from } = account
        const fired = yield* findSignals({
          strategies: [strategy.name],
          version: strategy.version,
          reached: ["fired", "traded"]
        })
        const record = { account, signals: fired.toReversed(), snapshots: yield* snapshotsOf(strategy) }
        // Past voters stay in, or demoting the unfollowable ones would flatter the figure.
        const voters = [
          ...roster.filter((member) => isInPool(strategy, member)),
          ...fired.flatMap(({ votes }) => votes)
        ].map(({ wallet }) => wallet)
        const followability = yield* liveFollowability([...new Set(voters)], strategy.signals.maxSlippage)
        const context = {
          from,
          to: Math.max(from, to),
          uptimeMs: yield* uptimeSince(from),
          liveFollowability: followability
        }
        return { ...record, results: resultsOf(record, context) }
      })
    )
  })
