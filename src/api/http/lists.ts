import { Effect, Schema } from "effect"
import type { Category } from "../../domain/category.ts"
import { Address, ConditionId, compareText } from "../../domain/ids.ts"
import { toIso } from "../../domain/time.ts"
import type { WALLET_FIGURES, WalletStatus } from "../../domain/wallet.ts"
import { hasTraded, type Signal } from "../../engine/signal.ts"
import { snapshotOf } from "../../research/record.ts"
import { signalView, tradeView } from "../../research/views.ts"
import { marketsAfter } from "../../store/markets.ts"
import { findSignals, type SignalFilter, snapshotsOf } from "../../store/signals.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import { paperAccounts } from "../operations/accounts.ts"
import { marketView, strategiesShown } from "../operations/signals.ts"
import { leadStrategy } from "../operations/status.ts"
import { type WalletRow, wallets } from "../operations/wallets.ts"
import { cursorOf, DEFAULT_LIMIT, type PageQuery } from "./paging.ts"
import { problem } from "./problem.ts"

interface WalletQuery extends PageQuery {
  readonly status?: WalletStatus
  readonly category?: Category
  readonly sort?: (typeof WALLET_FIGURES)[number]
  readonly order?: "asc" | "desc"
}

interface StrategyQuery extends PageQuery {
  readonly strategy?: string
}

const walletsBy = (list: string, query: WalletQuery, rankOf: (row: WalletRow) => number | null) =>
  Effect.gen(function* () {
    type Key = readonly [number, Address]
    const cursor = cursorOf(list, Schema.Tuple(Schema.Number, Address))
    const compare = (a: Key, b: Key): number => a[0] - b[0] || compareText(a[1], b[1])
    const keyOf = (row: WalletRow): Key => [rankOf(row) ?? 0, row.address]
    const [last, { status, category }] = [yield* cursor.read(query), query]
    const rows = (yield* wallets.run({ status, category, where: [], ascending: false, rescore: false }))
      .filter((row) => rankOf(row) !== null && (last === undefined || compare(keyOf(row), last) > 0))
      .sort((a, b) => compare(keyOf(a), keyOf(b)))
    return cursor.page(rows, query, keyOf)
  })

export const walletPage = (query: WalletQuery) => walletsBy("wallets", query, () => 0)

export const leaderboardPage = ({ sort = "pnl", order = "desc", ...query }: WalletQuery) =>
  walletsBy(`${sort} ${order}`, query, (row) =>
    row[sort] === null ? null : Number(row[sort]) * (order === "asc" ? 1 : -1)
  )

const SIGNALS = cursorOf("signals", Schema.Tuple(Schema.Int, Schema.String.pipe(Schema.pattern(/^\w+$/))))

const signalsFor = (query: StrategyQuery, filter: SignalFilter) =>
  Effect.gen(function* () {
    const [after, strategies] = yield* Effect.all([SIGNALS.read(query), strategiesShown(query.strategy)])
    const found = yield* findSignals({ ...filter, strategies, after, limit: (query.limit ?? DEFAULT_LIMIT) + 1 })
    return SIGNALS.page(found, query, ({ firedAt, openedAt, id }) => [firedAt ?? openedAt, id] as const)
  })

export const signalPage = (query: StrategyQuery & { readonly status?: Signal["status"] }) =>
  Effect.map(signalsFor(query, { status: query.status }), ({ items, next }) => ({ items: items.map(signalView), next }))

export const tradePage = (query: StrategyQuery) =>
  Effect.map(signalsFor(query, { reached: ["traded"] }), ({ items, next }) => ({
    items: items.filter(hasTraded).map(tradeView),
    next
  }))

const MARKETS = cursorOf("markets", ConditionId)
const MARKETS_A_READ = 250
/** Categories come from rules in the program, so a filter reads rows. This bounds how many one request reads. */
const MOST_READS = 20

export const marketPage = (
  query: PageQuery & { readonly search?: string; readonly category?: Category; readonly state?: string }
) =>
  Effect.gen(function* () {
    const { search = "", category, state, limit = DEFAULT_LIMIT } = query
    const { categorize } = yield* Config
    const items: Array<ReturnType<typeof marketView>> = []
    let last = yield* MARKETS.read(query)
    for (let reads = 0; reads < MOST_READS; reads += 1) {
      const markets = yield* marketsAfter(last, search, MARKETS_A_READ)
      for (const view of markets.map(categorize).map(marketView)) {
        if ((category ?? view.category) === view.category && (state ?? view.state) === view.state) items.push(view)
      }
      if (items.length > limit || markets.length < MARKETS_A_READ)
        return MARKETS.page(items, query, ({ conditionId }) => conditionId)
      last = markets.at(-1)?.conditionId
    }
    return { items, next: last === undefined ? null : MARKETS.write(last) }
  })

/** Points are numbered, not timed: a snapshot can share its millisecond with the opening or the present. */
export const equityPage = (query: StrategyQuery) =>
  Effect.gen(function* () {
    const { current } = yield* paperAccounts
    const name = yield* leadStrategy(current, query.strategy)
    const account = current.find(({ strategy }) => strategy.name === name)
    if (account === undefined) return yield* problem(404, "No strategy is turned on. See the strategies setting.")
    const { version, paper } = account.strategy
    const cursor = cursorOf(`${name}@${version}`, Schema.NonNegativeInt)
    const points = [
      { at: account.openedAt, equity: paper.startingCapital, cash: paper.startingCapital },
      ...(yield* snapshotsOf(account.strategy)),
      snapshotOf(account, yield* marketNow)
    ].map(({ at, equity, cash }) => ({ at: toIso(at), equity, cash, gain: equity - paper.startingCapital }))
    const page = cursor.page(points.slice(yield* cursor.read(query)), query, (point) => points.indexOf(point) + 1)
    return { strategy: account.strategy.name, version, ...page }
  })
