import type { Activity } from "../domain/activity.ts"
import type { Address, ConditionId } from "../domain/ids.ts"
import type { Settings } from "../domain/settings.ts"
import type { Millis } from "../domain/time.ts"
import { rosterOf } from "../engine/membership.ts"
import type { Member } from "../engine/roster.ts"
import { createLedger, type Ledger, type MarketLookup } from "../ledger/ledger.ts"
import { clustersOf } from "../scoring/clusters.ts"
import { linksOf, type Move } from "../scoring/link-finder.ts"
import { type Measures, measuresOf } from "../scoring/measures.ts"
import { NO_PRICES, type PriceSeries, pricesApartFrom } from "../scoring/price-series.ts"
import { buysToPrice, type Score, scoreOf } from "../scoring/score.ts"
import type { History, PastWallet } from "./history.ts"

interface Tracked {
  readonly wallet: PastWallet
  readonly ledger: Ledger
  readonly rows: Array<Activity>
  /** Whether a row or a result has come since it was measured. */
  stale: boolean
  measures: Measures | null
  moves: ReadonlyArray<Move>
  score: Score | null
  /** The nearest that it ever came to COPYABLE. */
  best: Score | null
}

export interface Rescoring {
  readonly scores: ReadonlyMap<Address, Score>
  readonly clusters: ReadonlyMap<Address, Address>
  readonly roster: ReadonlyArray<Member>
}

/** Scores wallets from the rows that it has been given so far, and redoes only those that could have changed. */
export class WalkForward {
  private readonly tracked: ReadonlyMap<Address, Tracked>
  private readonly holders = new Map<ConditionId, Set<Tracked>>()
  private clusters: ReadonlyMap<Address, Address> | undefined
  private roster: ReadonlyArray<Member> | undefined

  constructor(
    private readonly history: History,
    private readonly marketOf: MarketLookup,
    private readonly series: () => PriceSeries,
    private readonly settings: Settings
  ) {
    const fresh = { stale: false, measures: null, moves: [], score: null, best: null }
    this.tracked = new Map(
      history.wallets.map((wallet) => [wallet.address, { ...fresh, wallet, ledger: createLedger(marketOf), rows: [] }])
    )
  }

  add(row: Activity): void {
    const tracked = this.tracked.get(row.wallet)
    if (tracked === undefined) return
    tracked.ledger.add(row)
    tracked.rows.push(row)
    tracked.stale = true
    if (row.conditionId === null) return
    const holders = this.holders.get(row.conditionId)
    if (holders === undefined) this.holders.set(row.conditionId, new Set([tracked]))
    else holders.add(tracked)
  }

  noteClosing(conditionId: ConditionId): void {
    for (const tracked of this.holders.get(conditionId) ?? []) tracked.stale = true
  }

  rowsOf(wallet: Address): ReadonlyArray<Activity> {
    return this.tracked.get(wallet)?.rows ?? []
  }

  get bestScores(): ReadonlyMap<Address, Score | null> {
    return new Map([...this.tracked].map(([address, { best }]) => [address, best]))
  }

  private measure(tracked: Tracked, asOf: Millis): void {
    const statement = tracked.ledger.statement(asOf)
    const { history, trackedAt } = tracked.wallet
    const since = trackedAt <= asOf ? trackedAt : null
    tracked.measures = measuresOf(statement, this.marketOf, history, this.settings.scoring.maxEntriesPerMonth, since)
    if (statement.entries.length !== tracked.moves.length) this.clusters = undefined
    tracked.moves = statement.entries
  }

  /** Time alone matters only to a wallet that is COPYABLE, or waits for nothing but later prices. */
  private judge(tracked: Tracked, asOf: Millis): Score | undefined {
    const { measures, score: previous, stale } = tracked
    tracked.stale = false
    if (measures === null) return undefined
    const wasCopyable = previous?.status === "COPYABLE"
    const needsPrices = wasCopyable || buysToPrice(measures, this.settings, asOf, previous ?? undefined).length > 0
    if (!stale && !needsPrices) return undefined
    const prices = needsPrices ? pricesApartFrom(this.series(), tracked.wallet.address) : NO_PRICES
    const score = scoreOf(measures, prices, this.settings, asOf, previous ?? undefined)
    tracked.score = score
    if (score.reasons.length <= (tracked.best?.reasons.length ?? Infinity)) tracked.best = score
    return score
  }

  /** `scores` holds only those that were redone. */
  rescore(asOf: Millis): Rescoring {
    const scores = new Map<Address, Score>()
    for (const [address, tracked] of this.tracked) {
      if (tracked.stale) this.measure(tracked, asOf)
      const score = this.judge(tracked, asOf)
      if (score !== undefined) scores.set(address, score)
    }
    if (scores.size === 0 && this.clusters && this.roster)
      return { scores, clusters: this.clusters, roster: this.roster }
    const all = [...this.tracked.values()]
    this.clusters ??= clustersOf(
      linksOf(new Map(all.map(({ wallet, moves }) => [wallet.address, moves])), asOf),
      this.history.overrides
    )
    const ranked = all.map(({ wallet: { address, label, mark }, score }) => ({ address, label, mark, standing: score }))
    this.roster = rosterOf(ranked, this.clusters, this.settings.strategies)
    return { scores, clusters: this.clusters, roster: this.roster }
  }
}
