import type { HistoryExtent } from "../domain/activity.ts"
import { CATEGORIES, type Category } from "../domain/category.ts"
import type { Micros } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { entryPrice } from "../ledger/entries.ts"
import type { MarketLookup, Statement } from "../ledger/ledger.ts"
import { type Conviction, convictionOf } from "./conviction.ts"
import { type CopyableTrial, copyableTrials } from "./copier-edge.ts"
import { type EquityPoint, equityOf } from "./equity.ts"
import type { Flag } from "./flag.ts"
import { closingKnownAt, SAMPLE_SIZE, type SampledBuy } from "./followability.ts"
import { machineFlags } from "./machines.ts"
import { type Performance, performanceOf } from "./performance.ts"
import { type Skill, skillOf } from "./skill.ts"
import { type Trial, trialsOf } from "./trials.ts"
import { warningFlags } from "./warnings.ts"

export interface CategoryMeasures {
  readonly category: Category
  readonly performance: Performance
  readonly skill: Skill
  readonly newestBuys: ReadonlyArray<SampledBuy>
  readonly trials: ReadonlyArray<CopyableTrial>
}

/** A wallet is picked for its past, so only what it began after that is free of the picking. */
export interface TrackedRecord {
  readonly since: Millis
  readonly bets: number
  readonly pnl: Micros
  readonly winRate: number | null
  readonly skill: Skill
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
  readonly skill: Skill
  readonly sinceTracked: TrackedRecord | null
  readonly equity: ReadonlyArray<EquityPoint>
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
    const closedAt = closingKnownAt(market, asOf)
    buys.push({ tokenId: entry.tokenId, at: entry.endAt, price: entryPrice(entry), closedAt })
  }
  return byCategory
}

const trackedRecord = ({ positions, bets }: Statement, trials: ReadonlyArray<Trial>, since: Millis): TrackedRecord => {
  const begun = ({ openedAt }: { readonly openedAt: Millis }): boolean => openedAt >= since
  const record = performanceOf(positions.filter(begun), bets.filter(begun))
  const skill = skillOf(trials.filter(({ startAt }) => startAt >= since))
  return { since, bets: record.bets, pnl: record.pnl, winRate: record.winRate, skill }
}

export const measuresOf = (
  statement: Statement,
  marketOf: MarketLookup,
  history: HistoryExtent,
  maxEntriesPerMonth: number,
  trackedSince: Millis | null = null
): Measures => {
  const { positions, bets, entries } = statement
  const newestBuys = newestBuysByCategory(statement, marketOf)
  const trials = trialsOf(statement, marketOf)
  const overall = performanceOf(positions, bets)
  const categories = CATEGORIES.flatMap((category): CategoryMeasures | [] => {
    const own = positions.filter(({ market }) => market.category === category)
    const ownTrials = trials.filter(({ market }) => market.category === category)
    if (own.length + ownTrials.length === 0) return []
    const ownBets = bets.filter((bet) => bet.category === category)
    return {
      category,
      performance: performanceOf(own, ownBets),
      skill: skillOf(ownTrials),
      newestBuys: newestBuys.get(category) ?? [],
      trials: copyableTrials(ownTrials)
    }
  })
  return {
    history,
    rows: statement.rows,
    firstAt: statement.firstAt,
    lastEntryAt: entries.length === 0 ? null : entries.reduce((last, { endAt }) => Math.max(last, endAt), 0),
    positions: positions.length,
    unexplainedPositions: statement.unexplained.length,
    income: statement.income,
    performance: overall,
    conviction: convictionOf(statement),
    skill: skillOf(trials),
    sinceTracked: trackedSince === null ? null : trackedRecord(statement, trials, trackedSince),
    equity: equityOf(positions),
    flags: [...machineFlags(statement, maxEntriesPerMonth), ...warningFlags(entries, overall)],
    categories
  }
}
