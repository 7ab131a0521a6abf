import type { ConditionId } from "../domain/ids.ts"
import { eventKey, type Market, otherSlot, payoutOf, resultAsOf, slotOf } from "../domain/market.ts"
import { type Micros, max, ONE } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { ENTRY_GAP_MS, type Entry, entryPrice } from "../ledger/entries.ts"
import type { MarketLookup, Statement } from "../ledger/ledger.ts"
import type { Position } from "../ledger/position.ts"
import { closingKnownAt, type SampledBuy } from "./followability.ts"

/** A wallet's first bet in one event, judged by its result whether or not it was sold. */
export interface Trial extends SampledBuy {
  readonly market: Market
  readonly startAt: Millis
  /**
   * The chance of winning by luck: the dearer of the first fill's price and the average. The average alone would make
   * skill of buying more whenever the price falls.
   */
  readonly chance: Micros
  /** What a share paid. Null when the market has closed and its winner is unknown. */
  readonly payout: Micros | null
}

type Stance = Pick<Trial, "tokenId" | "price"> & Pick<Entry, "firstPrice">

const isUncertain = (price: Micros): boolean => price > 0n && price < ONE

const positionsByMarket = ({ positions, unexplained }: Statement): Map<ConditionId, Array<Position>> => {
  const byMarket = new Map<ConditionId, Array<Position>>()
  for (const position of [...positions, ...unexplained]) {
    const own = byMarket.get(position.market.conditionId)
    if (own === undefined) byMarket.set(position.market.conditionId, [position])
    else own.push(position)
  }
  return byMarket
}

/** Selling one half of a split backs the other half. A sale of shares that were never seen to arrive is only an exit. */
const stanceOfSale = (entry: Entry, market: Market, positions: ReadonlyArray<Position>): Stance | null => {
  const slot = slotOf(market, entry.tokenId)
  const tokenId = slot === undefined ? null : market.outcomes[otherSlot(slot)].tokenId
  const begun = positions.filter(({ openedAt }) => openedAt <= entry.startAt)
  const wasHeld = begun.length > 0 && begun.every(({ firstShortAt }) => (firstShortAt ?? Infinity) > entry.startAt)
  return tokenId !== null && wasHeld
    ? { tokenId, price: ONE - entryPrice(entry), firstPrice: ONE - entry.firstPrice }
    : null
}

/**
 * "By June" markets settle early only when the answer is yes. Counting them at once would count one side's wins months
 * before its losses, so a trial waits for its market's planned end.
 */
const isDue = (market: Market, asOf: Millis): boolean => market.endsAt === null || market.endsAt <= asOf

/**
 * One trial an event, oldest first. Which entry it is follows from what had happened when it began: a position that
 * later turns out unexplained keeps its trial, since winners are redeemed, and so found out, more often than losers.
 */
export const trialsOf = (statement: Statement, marketOf: MarketLookup): ReadonlyArray<Trial> => {
  const { entries, asOf } = statement
  const taken = new Set<string>()
  const trials: Array<Trial> = []
  let byMarket: Map<ConditionId, Array<Position>> | undefined
  for (const entry of entries) {
    const market = marketOf(entry.conditionId)
    const event = eventKey(market)
    if (taken.has(event) || resultAsOf(market, entry.startAt - 1) !== null) continue
    if (entry.side === "SELL") byMarket ??= positionsByMarket(statement)
    const stance =
      entry.side === "BUY"
        ? { tokenId: entry.tokenId, price: entryPrice(entry), firstPrice: entry.firstPrice }
        : stanceOfSale(entry, market, byMarket?.get(entry.conditionId) ?? [])
    if (stance === null || !isUncertain(stance.price)) continue
    taken.add(event)
    const closedAt = closingKnownAt(market, asOf)
    if (closedAt === null || !isDue(market, asOf)) continue
    const { tokenId, price, firstPrice } = stance
    const chance = max(price, firstPrice)
    const payout = resultAsOf(market, asOf) === null ? null : (payoutOf(market, tokenId) ?? null)
    trials.push({ tokenId, price, chance, at: entry.endAt, closedAt, market, startAt: entry.startAt, payout })
  }
  return trials
}

/**
 * `trialsOf` for the statements of one ledger, one after another. Once a finished buy has taken its event, the later
 * entries there are never looked at again.
 */
export const createTrialFinder = (marketOf: MarketLookup): ((statement: Statement) => ReadonlyArray<Trial>) => {
  const taken = new Set<string>()
  const possible: Array<Entry> = []
  let sifted = 0
  return (statement) => {
    const { entries, asOf } = statement
    for (let entry = entries[sifted]; entry && asOf - entry.endAt > ENTRY_GAP_MS; entry = entries[++sifted]) {
      const market = marketOf(entry.conditionId)
      if (taken.has(eventKey(market)) || resultAsOf(market, entry.startAt - 1) !== null) continue
      possible.push(entry)
      if (entry.side === "BUY" && isUncertain(entryPrice(entry))) taken.add(eventKey(market))
    }
    return trialsOf({ ...statement, entries: possible.concat(entries.slice(sifted)) }, marketOf)
  }
}
