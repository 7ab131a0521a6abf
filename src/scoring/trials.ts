import { groupBy } from "../domain/grouping.ts"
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

/** The entry that is an event's trial, or will be once it is due. */
interface FirstBet {
  readonly entry: Entry
  readonly market: Market
  readonly stance: Stance
  /** Kept once the result is known, since nothing can change it after that. */
  judged: Trial | null
}

/** Selling one half of a split backs the other half. A sale of shares that were never seen to arrive is only an exit. */
const stanceOfSale = (entry: Entry, market: Market, begun: ReadonlyArray<Position>): Stance | null => {
  const slot = slotOf(market, entry.tokenId)
  const tokenId = slot === undefined ? null : market.outcomes[otherSlot(slot)].tokenId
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

const judge = (bet: FirstBet, asOf: Millis): Trial | null => {
  const { entry, market, stance } = bet
  const closedAt = closingKnownAt(market, asOf)
  if (closedAt === null || !isDue(market, asOf)) return null
  const { tokenId, price, firstPrice } = stance
  const chance = max(price, firstPrice)
  const payout = resultAsOf(market, asOf) === null ? null : (payoutOf(market, tokenId) ?? null)
  const trial = { tokenId, price, chance, at: entry.endAt, closedAt, market, startAt: entry.startAt, payout }
  if (payout !== null) bet.judged = trial
  return trial
}

export type TrialFinder = (statement: Statement) => ReadonlyArray<Trial>

/**
 * One trial an event, oldest first. Which entry it is follows from what had happened when it began: a position that
 * later turns out unexplained keeps its trial, since winners are redeemed, and so found out, more often than losers.
 * So, given the statements of one ledger in turn, it looks again only at entries that could still change.
 */
export const createTrialFinder = (marketOf: MarketLookup): TrialFinder => {
  const firstBets = new Map<string, FirstBet>()
  let finalEntries = 0
  let provisionalEvents: Array<string> = []
  return (statement) => {
    const { entries, asOf } = statement
    for (const event of provisionalEvents) firstBets.delete(event)
    provisionalEvents = []
    let byMarket: ReadonlyMap<ConditionId, ReadonlyArray<Position>> | undefined
    let isFinal = true
    for (const entry of entries.slice(finalEntries)) {
      const market = marketOf(entry.conditionId)
      const event = eventKey(market)
      if (!firstBets.has(event) && resultAsOf(market, entry.startAt - 1) === null) {
        let stance: Stance | null = { tokenId: entry.tokenId, price: entryPrice(entry), firstPrice: entry.firstPrice }
        if (entry.side === "SELL") {
          byMarket ??= groupBy([...statement.positions, ...statement.unexplained], (own) => own.market.conditionId)
          const begun = (byMarket.get(entry.conditionId) ?? []).filter(({ openedAt }) => openedAt <= entry.startAt)
          stance = stanceOfSale(entry, market, begun)
          // A holding of mere dust is no position, but can grow into one.
          isFinal &&= begun.length > 0
        }
        isFinal &&= asOf - entry.endAt > ENTRY_GAP_MS
        if (stance !== null && stance.price > 0n && stance.price < ONE) {
          firstBets.set(event, { entry, market, stance, judged: null })
          if (!isFinal) provisionalEvents.push(event)
        }
      }
      if (isFinal) finalEntries += 1
    }
    return [...firstBets.values()].map((bet) => bet.judged ?? judge(bet, asOf)).filter((trial) => trial !== null)
  }
}

export const trialsOf = (statement: Statement, marketOf: MarketLookup): ReadonlyArray<Trial> =>
  createTrialFinder(marketOf)(statement)
