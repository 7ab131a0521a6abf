import { type FeeSchedule, takerFee } from "../domain/fee.ts"
import { feeOnDate } from "../domain/fee-history.ts"
import { CENT, type Micros, max, ONE, sumOf, toFloat } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { GATE_HORIZONS_MS, LEAST_PRICED, type PriceLookup, priceAfter, type SampledBuy } from "./followability.ts"
import { mean, standardDeviation } from "./statistics.ts"
import type { Trial } from "./trials.ts"

const SPREAD = CENT
const NEWEST_TRIALS = 500
const LEAST_COPIES = 10

/** A trial with what a copier needs to price it. */
export interface CopyableTrial extends SampledBuy {
  readonly payout: Micros | null
  readonly fee: FeeSchedule
}

export interface PriceRange {
  readonly minPrice: Micros
  readonly maxPrice: Micros
}

interface Copy {
  readonly cost: number
  readonly payout: number
  readonly atRealPrice: boolean
}

/** What copying a wallet's trials in one category would have been. */
export interface Copying {
  readonly copies: ReadonlyArray<Copy>
  readonly afterMs: number
  readonly driftSample: number
}

export interface CopierEdge {
  /** Profit a dollar, before shrinking. */
  readonly mean: number
  readonly standardError: number
  readonly copies: number
  /** Copies that paid a real later price. The others paid the wallet's price plus its drift. */
  readonly atRealPrices: number
  /** The real later prices from which the drift was measured. */
  readonly driftSample: number
  /** How late the copier was. Over several categories, the latest. */
  readonly afterMs: number
}

/** A market's own schedule is today's and the table's is an estimate, so the copier pays the dearer. */
const feeFor = ({ market, at, price }: Trial): FeeSchedule => {
  const usual = feeOnDate(market, at)
  return market.fee !== null && takerFee(market.fee, ONE, price) > takerFee(usual, ONE, price) ? market.fee : usual
}

export const copyableTrials = (trials: ReadonlyArray<Trial>): ReadonlyArray<CopyableTrial> =>
  trials.slice(-NEWEST_TRIALS).map((trial) => {
    const { tokenId, at, price, closedAt, payout } = trial
    return { tokenId, at, price, closedAt, payout, fee: feeFor(trial) }
  })

/** Null when fewer than ten real prices show what a late copier pays, at any horizon from 30 minutes on. */
export const copyingOf = (
  trials: ReadonlyArray<CopyableTrial>,
  newestBuys: ReadonlyArray<SampledBuy>,
  prices: PriceLookup,
  { minPrice, maxPrice }: PriceRange,
  asOf: Millis
): Copying | null => {
  const others = newestBuys.filter((buy) => !trials.some(({ at, tokenId }) => at === buy.at && tokenId === buy.tokenId))
  const buys = [...trials, ...others]
  if (buys.length < LEAST_PRICED) return null
  for (const afterMs of GATE_HORIZONS_MS) {
    const later = buys.map((buy) => priceAfter(buy, afterMs, prices, asOf)?.price)
    const changes = buys.flatMap(({ price }, index) => (later[index] === undefined ? [] : later[index] - price))
    if (changes.length < LEAST_PRICED) continue
    // A price that was not seen is never assumed to have fallen.
    const drift = max(0n, sumOf(changes, (change) => change) / BigInt(changes.length))
    const copies = trials.flatMap(({ at, closedAt, price, payout, fee }, index): Copy | [] => {
      const ask = (later[index] ?? price + drift) + SPREAD
      if (ask < minPrice || ask > maxPrice || (closedAt ?? Infinity) < at + afterMs) return []
      const cost = toFloat(ask + takerFee(fee, ONE, ask))
      return { cost, payout: toFloat(payout ?? 0n), atRealPrice: later[index] !== undefined }
    })
    return { copies, afterMs, driftSample: changes.length }
  }
  return null
}

/** Equal dollars on each copy, held to the result. Null under ten copies. */
export const copierEdgeOf = (copyings: ReadonlyArray<Copying>): CopierEdge | null => {
  const copies = copyings.flatMap((copying) => copying.copies)
  const returns = copies.map(({ cost, payout }) => payout / cost - 1)
  const average = mean(returns)
  if (average === null || copies.length < LEAST_COPIES) return null
  // An unbroken run of wins has no spread of its own, but it was as risky as its prices say.
  const fairSpread = Math.sqrt(mean(copies.map(({ cost }) => Math.max(0, 1 - cost) / cost)) ?? 0)
  return {
    mean: average,
    standardError: Math.max(standardDeviation(returns) ?? 0, fairSpread) / Math.sqrt(copies.length),
    copies: copies.length,
    atRealPrices: copies.filter(({ atRealPrice }) => atRealPrice).length,
    driftSample: copyings.reduce((total, { driftSample }) => total + driftSample, 0),
    afterMs: Math.max(...copyings.map(({ afterMs }) => afterMs))
  }
}
