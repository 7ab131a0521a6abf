import type { Activity } from "../domain/activity.ts"
import type { Address, ConditionId } from "../domain/ids.ts"
import type { Settings } from "../domain/settings.ts"
import type { Millis } from "../domain/time.ts"
import { rosterOf } from "../engine/membership.ts"
import type { Member } from "../engine/roster.ts"
import { createLedger, type Ledger, type MarketLookup } from "../ledger/ledger.ts"
import type { Check } from "../scoring/checks.ts"
import { clustersOf } from "../scoring/clusters.ts"
import { LinkFinder } from "../scoring/link-finder.ts"
import { type Measures, outlineOf, withBuys } from "../scoring/measures.ts"
import { NO_PRICES, type PriceSeries, pricesApartFrom } from "../scoring/price-series.ts"
import { buysToPrice, mayQualify, type Score, scoreOf } from "../scoring/score.ts"
import { createTrialFinder, type TrialFinder } from "../scoring/trials.ts"
import type { History, PastWallet } from "./history.ts"
import { wholeSeriesOf } from "./whole-series.ts"

interface Tracked {
  readonly wallet: PastWallet
  readonly ledger: Ledger
  readonly trialsOf: TrialFinder
  readonly rows: Array<Activity>
  /** Whether a row or a result has come since it was measured. */
  stale: boolean
  /** Kept only while time alone can change the score: the wallet is COPYABLE, or waits for nothing but later prices. */
  inPlay: Measures | null
  /** How many of its entries the search for links has been given. */
  linked: number
  score: Score | undefined
  /** What it missed when it came nearest to COPYABLE. */
  fewestMisses: ReadonlyArray<Check> | null
}

export interface Rescoring {
  /** Only those that were redone, and without the figures that no decision reads. */
  readonly scores: ReadonlyMap<Address, Score>
  readonly clusters: ReadonlyMap<Address, Address>
  readonly roster: ReadonlyArray<Member>
}

/** Scores wallets from the rows that it has been given so far, and redoes only those that could have changed. */
export class WalkForward {
  private readonly tracked = new Map<Address, Tracked>()
  private readonly holders = new Map<ConditionId, Set<Tracked>>()
  private readonly finder = new LinkFinder()
  /** Scoring reads only prices known by its date, so the series may hold them all. */
  private readonly series: PriceSeries
  private clusters: ReadonlyMap<Address, Address> | undefined
  private roster: ReadonlyArray<Member> | undefined

  constructor(
    private readonly history: History,
    private readonly marketOf: MarketLookup,
    private readonly settings: Settings
  ) {
    this.series = wholeSeriesOf(history, marketOf)
    for (const wallet of history.wallets) {
      this.tracked.set(wallet.address, {
        wallet,
        ledger: createLedger(marketOf),
        trialsOf: createTrialFinder(marketOf),
        rows: [],
        stale: false,
        inPlay: null,
        linked: 0,
        score: undefined,
        fewestMisses: null
      })
    }
  }

  add(row: Activity): void {
    const tracked = this.tracked.get(row.wallet)
    if (tracked === undefined) return
    const isSameMarket = tracked.rows.at(-1)?.conditionId === row.conditionId
    tracked.ledger.add(row)
    tracked.rows.push(row)
    tracked.stale = true
    if (row.conditionId === null || isSameMarket) return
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

  /** Null for a wallet that was never scored. */
  get fewestMisses(): ReadonlyMap<Address, ReadonlyArray<Check> | null> {
    return new Map([...this.tracked].map(([address, { fewestMisses }]) => [address, fewestMisses]))
  }

  private measure(tracked: Tracked, asOf: Millis): Measures {
    const { wallet, score: previous } = tracked
    const statement = tracked.ledger.statement(asOf)
    for (const entry of statement.entries.slice(tracked.linked)) {
      this.finder.add(wallet.address, entry)
      this.clusters = undefined
    }
    tracked.linked = statement.entries.length
    const trials = tracked.trialsOf(statement)
    const outline = outlineOf(statement, trials, wallet.history, this.settings.scoring.maxEntriesPerMonth)
    const isInPlay = previous?.status === "COPYABLE" || mayQualify(outline, this.settings, asOf, previous)
    tracked.inPlay = isInPlay ? withBuys(outline, statement, trials, this.marketOf) : null
    return tracked.inPlay ?? outline
  }

  private judge(tracked: Tracked, asOf: Millis): Score | undefined {
    const { score: previous, stale } = tracked
    const measures = stale ? this.measure(tracked, asOf) : tracked.inPlay
    tracked.stale = false
    if (measures === null) return undefined
    const needsPrices =
      tracked.inPlay !== null &&
      (previous?.status === "COPYABLE" || buysToPrice(measures, this.settings, asOf, previous).length > 0)
    if (!stale && !needsPrices) return undefined
    const prices = needsPrices ? pricesApartFrom(this.series, tracked.wallet.address) : NO_PRICES
    const score = scoreOf(measures, prices, this.settings, asOf, previous)
    tracked.score = score
    if (score.reasons.length <= (tracked.fewestMisses?.length ?? Infinity)) tracked.fewestMisses = score.reasons
    return score
  }

  rescore(asOf: Millis): Rescoring {
    const scores = new Map<Address, Score>()
    for (const [address, tracked] of this.tracked) {
      const score = this.judge(tracked, asOf)
      if (score !== undefined) scores.set(address, score)
    }
    if (scores.size === 0 && this.clusters && this.roster)
      return { scores, clusters: this.clusters, roster: this.roster }
    this.clusters ??= clustersOf(this.finder.links(), this.history.overrides)
    const ranked = [...this.tracked.values()].map(({ wallet: { address, label, mark }, score = null }) => ({
      address,
      label,
      mark,
      standing: score
    }))
    this.roster = rosterOf(ranked, this.clusters, this.settings.strategies)
    return { scores, clusters: this.clusters, roster: this.roster }
  }
}
