import type { HistoryExtent } from "../domain/activity.ts"
import { CATEGORIES, type Category } from "../domain/category.ts"
import { isClosedAsOf } from "../domain/market.ts"
import type { Micros } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { entryPrice } from "../ledger/entries.ts"
import type { MarketLookup, Statement } from "../ledger/ledger.ts"
import { type Conviction, convictionOf } from "./conviction.ts"
import { SAMPLE_SIZE, type SampledBuy } from "./followability.ts"
import { type Flag, machineFlags } from "./machines.ts"
import { type Performance, performanceOf } from "./performance.ts"

export interface CategoryMeasures {
  readonly category: Category
  readonly performance: Performance
  readonly newestBuys: ReadonlyArray<SampledBuy>
}

/** All that a wallet's own history says about it. This is the costly half of scoring, and needs no prices. */
export interface Measures {
  readonly history: HistoryExtent
  readonly rows: number
  readonly firstAt: Millis | null
  readonly lastEntryAt: Millis | null
  readonly positions: number
  readonly unexplainedPositions: number
  readonly income: Micros
  readonly performance: Performance
  readonly conviction: Conviction
  readonly flags: ReadonlyArray<Flag>
  readonly categories: ReadonlyArray<CategoryMeasures>
}

const newestBuysByCategory = (
  { entries, asOf }: Statement,
  marketOf: MarketLookup
): Map<Category, Array<SampledBuy>> => {
  const byCategory = new Map(CATEGORIES.map((category): [Category, Array<SampledBuy>] => [category, []]))
  for (const entry of entries.toReversed()) {
    if (entry.side !== "BUY") continue
    const market = marketOf(entry.conditionId)
    const buys = byCategory.get(market.category)
    if (buys === undefined || buys.length === SAMPLE_SIZE) continue
    const closedAt = isClosedAsOf(market, asOf)
      ? Math.min(market.closedAt ?? Infinity, market.result?.knownAt ?? Infinity)
      : null
    buys.push({ tokenId: entry.tokenId, at: entry.endAt, price: entryPrice(entry), closedAt })
  }
  return byCategory
}

export const measuresOf = (
  statement: Statement,
  marketOf: MarketLookup,
  history: HistoryExtent,
  maxEntriesPerMonth: number
): Measures => {
  const { positions, bets, entries } = statement
  const newestBuys = newestBuysByCategory(statement, marketOf)
  const categories = CATEGORIES.flatMap((category) => {
    const own = positions.filter(({ market }) => market.category === category)
    if (own.length === 0) return []
    const ownBets = bets.filter((bet) => bet.category === category)
    return { category, performance: performanceOf(own, ownBets), newestBuys: newestBuys.get(category) ?? [] }
  })
  return {
    history,
    rows: statement.rows,
    firstAt: statement.firstAt,
    lastEntryAt: entries.length === 0 ? null : entries.reduce((last, { endAt }) => Math.max(last, endAt), 0),
    positions: positions.length,
    unexplainedPositions: statement.unexplained.length,
    income: statement.income,
    performance: performanceOf(positions, bets),
    conviction: convictionOf(statement),
    flags: machineFlags(statement, maxEntriesPerMonth),
    categories
  }
}
