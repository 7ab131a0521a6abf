import { Effect, Schema } from "effect"
import { type Millis, toIso } from "../../domain/time.ts"
import { type Account, equityOf, rolledTo } from "../../engine/account.ts"
import { reasonData } from "../../engine/event-data.ts"
import { haltOf } from "../../engine/risk.ts"
import { isInPool } from "../../engine/roster.ts"
import { type FunnelStage, funnelOf } from "../../research/funnel.ts"
import { signalView } from "../../research/views.ts"
import { Database } from "../../store/database/database.ts"
import { latestRuns } from "../../store/job-runs.ts"
import { readNote } from "../../store/notes.ts"
import { ballotTallies, findSignals, signalTallies } from "../../store/signals.ts"
import { listWebhooks } from "../../store/webhooks.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import type { Work } from "../../tracking/services.ts"
import { rosterFor, type ScoredWallet, scoredWallets } from "../../tracking/standings.ts"
import { daemonLink, operation, strategyNamed } from "../operation.ts"
import { paperAccounts } from "./accounts.ts"
import { countStatuses } from "./tracking.ts"

const funnelFor = ({ strategy }: Account, wallets: ReadonlyArray<ScoredWallet>): Work<ReadonlyArray<FunnelStage>> =>
  Effect.gen(function* () {
    const pool = new Set(
      (yield* rosterFor(wallets)).filter((member) => isInPool(strategy, member)).map(({ wallet }) => wallet)
    )
    const tallies = wallets
      .filter(({ dropped }) => !dropped)
      .map(({ address, standing }) => ({
        inPool: pool.has(address),
        misses: standing?.reasons.map(({ name }) => name) ?? null
      }))
    return funnelOf(strategy, tallies, yield* ballotTallies(strategy), yield* signalTallies(strategy))
  })

/** The strategy that a view is about, unless another is asked for: the first whose alerts the user gets. */
export const leadStrategy = (accounts: ReadonlyArray<Account>, asked: string | undefined): Work<string | null> =>
  Effect.flatMap(Config, ({ settings }) => {
    const names = accounts.map(({ strategy }) => strategy.name)
    return asked === undefined
      ? Effect.succeed(settings.alerts.find((name) => names.includes(name)) ?? names[0] ?? null)
      : strategyNamed(asked, names)
  })

export const accountView = (account: Account, now: Millis) => {
  const { name, control, paper } = account.strategy
  const halt = haltOf(rolledTo(account, now))
  const [equity, openTrades] = [equityOf(account), account.holdings.length]
  return {
    name,
    control,
    equity,
    gain: equity - paper.startingCapital,
    pnl: account.realised,
    openTrades,
    halt: halt && reasonData(halt)
  }
}

export const status = operation({ strategy: Schema.optional(Schema.String) }, (params) =>
  Effect.gen(function* () {
    const [wallets, { current }, now, pause] = yield* Effect.all([
      scoredWallets,
      paperAccounts,
      marketNow,
      readNote("pause")
    ])
    const strategy = yield* leadStrategy(current, params.strategy)
    const lead = current.find((account) => account.strategy.name === strategy)
    const tracked = wallets.filter(({ dropped }) => !dropped)
    const live = (status: "candidate" | "fired") =>
      Effect.map(findSignals({ strategies: [strategy ?? ""], status, limit: 5 }), (found) => found.map(signalView))
    return {
      at: toIso(now),
      daemon: (yield* daemonLink)?.health() ?? null,
      database: (yield* Database).engine,
      paused: pause?.paused ? { since: toIso(pause.at), note: pause.note } : null,
      wallets: {
        tracked: tracked.length,
        ...(yield* countStatuses),
        followed: tracked.filter(({ mark }) => mark === "follow").length,
        waiting: tracked.filter(({ pending }) => pending).length,
        failed: tracked.filter(({ fetchError }) => fetchError !== null).length,
        lostRows: tracked.reduce((sum, { lostRows }) => sum + lostRows, 0)
      },
      strategy,
      funnel: lead === undefined ? [] : yield* funnelFor(lead, wallets),
      candidates: yield* live("candidate"),
      openSignals: yield* live("fired"),
      accounts: current.map((account) => accountView(account, now)),
      hindsight: yield* readNote("hindsight"),
      jobs: (yield* latestRuns).map(({ startedAt, ...run }) => ({ ...run, startedAt: toIso(startedAt) })),
      webhooks: yield* listWebhooks
    }
  })
)
