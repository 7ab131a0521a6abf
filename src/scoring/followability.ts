import type { PricePoint } from "../domain/book.ts"
import type { TokenId } from "../domain/ids.ts"
import { isClosedAsOf, type Market } from "../domain/market.ts"
import { type Micros, ONE, times, toFloat } from "../domain/money.ts"
import { DAY, HOUR, MINUTE, type Millis } from "../domain/time.ts"
import { mean } from "./statistics.ts"

export const HORIZONS_MS = [5 * MINUTE, 30 * MINUTE, 2 * HOUR, DAY] as const
const GATE_HORIZON_MS = 30 * MINUTE
/** The horizons at which a copier is judged, in the order in which they are tried. */
export const GATE_HORIZONS_MS = HORIZONS_MS.filter((afterMs) => afterMs >= GATE_HORIZON_MS)
export const LEAST_PRICED = 10

/** Followability rests on this many of the newest buys in a category, since each costs a request. */
export const SAMPLE_SIZE = 30

/** A buy to be checked: could a copier still have had it near this price, some time after it ended? */
export interface SampledBuy {
  readonly tokenId: TokenId
  readonly at: Millis
  readonly price: Micros
  /** When its market closed, if that was known at the time of scoring. */
  readonly closedAt: Millis | null
}

export const closingKnownAt = (market: Market, asOf: Millis): Millis | null =>
  isClosedAsOf(market, asOf) ? Math.min(market.closedAt ?? Infinity, market.result?.knownAt ?? Infinity) : null

/** A token's prices between two times, oldest first, without the scored wallet's own fills. */
export type PriceLookup = (tokenId: TokenId, from: Millis, to: Millis) => Iterable<PricePoint>

export interface Horizon {
  readonly afterMs: number
  /** Buys with a price at this horizon. */
  readonly priced: number
  /** Buys whose market had closed by then. They count as missed. */
  readonly closed: number
  /** Null under ten priced buys. */
  readonly share: number | null
  /** Mean change of price since the entry. */
  readonly drift: number | null
  readonly coarsestResolutionMs: number | null
}

export interface Followability {
  readonly value: number | null
  /** The horizon that `value` comes from: 30 minutes, or the nearest later one that the prices can resolve. */
  readonly afterMs: number | null
  readonly sampled: number
  readonly horizons: ReadonlyArray<Horizon>
}

/** The first price wholly after the horizon, no more than as late again, and fine enough to tell. */
export const priceAfter = (
  buy: SampledBuy,
  afterMs: number,
  prices: PriceLookup,
  asOf: Millis
): PricePoint | undefined => {
  const knownBy = Math.min(asOf, buy.closedAt ?? Infinity)
  for (const point of prices(buy.tokenId, buy.at + afterMs, buy.at + 2 * afterMs)) {
    // A series ends with the payout, which can be stamped well before the closing that we know of.
    if (point.price <= 0n || point.price >= ONE) continue
    if (point.resolutionMs <= afterMs && point.at + point.resolutionMs <= knownBy) return point
  }
  return undefined
}

/** All that scoring reads of the prices after a buy: one at each horizon, at most. */
export const pricesThatJudge = (buy: SampledBuy, prices: PriceLookup, asOf: Millis): ReadonlyArray<PricePoint> =>
  HORIZONS_MS.flatMap((afterMs) => priceAfter(buy, afterMs, prices, asOf) ?? [])

const measureFollowability = (
  buys: ReadonlyArray<SampledBuy>,
  prices: PriceLookup,
  maxSlippage: Micros,
  asOf: Millis
): Followability => {
  const horizons = HORIZONS_MS.map((afterMs): Horizon => {
    const priced = buys.flatMap((buy) => {
      const later = priceAfter(buy, afterMs, prices, asOf)
      return later === undefined ? [] : { entry: buy.price, later }
    })
    const closed = buys.filter(({ at, closedAt }) => closedAt !== null && closedAt < at + afterMs).length
    const buyable = priced.filter(({ entry, later }) => later.price <= entry + times(entry, maxSlippage)).length
    return {
      afterMs,
      priced: priced.length,
      closed,
      share: priced.length < LEAST_PRICED ? null : buyable / (priced.length + closed),
      drift: mean(priced.map(({ entry, later }) => toFloat(later.price - entry))),
      coarsestResolutionMs: priced.length === 0 ? null : Math.max(...priced.map(({ later }) => later.resolutionMs))
    }
  })
  const gate = horizons.find(({ afterMs, share }) => afterMs >= GATE_HORIZON_MS && share !== null)
  return { value: gate?.share ?? null, afterMs: gate?.afterMs ?? null, sampled: buys.length, horizons }
}

const OF_NO_BUYS = measureFollowability([], () => [], 0n, 0)

export const followabilityOf: typeof measureFollowability = (buys, prices, maxSlippage, asOf) =>
  buys.length === 0 ? OF_NO_BUYS : measureFollowability(buys, prices, maxSlippage, asOf)
