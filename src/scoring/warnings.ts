import type { ConditionId, TokenId } from "../domain/ids.ts"
import { type Micros, max, micros, min, sumOf, times, toFloat } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"
import { type Flag, flagOver } from "./flag.ts"
import type { Performance } from "./performance.ts"

export const NEAR_CERTAIN_PRICE = micros("0.95")

/** A market is hedged once the smaller of the two outcomes held is a quarter of the larger. */
const hedgerFlags = (entries: ReadonlyArray<Entry>): ReadonlyArray<Flag> => {
  const books = new Map<ConditionId, { readonly first: TokenId; readonly held: [Micros, Micros]; hedged: boolean }>()
  for (const { conditionId, tokenId, side, shares } of entries) {
    const book = books.get(conditionId) ?? { first: tokenId, held: [0n, 0n], hedged: false }
    books.set(conditionId, book)
    const slot = tokenId === book.first ? 0 : 1
    book.held[slot] = max(0n, book.held[slot] + (side === "BUY" ? shares : -shares))
    if (side === "BUY") book.hedged ||= 4n * min(...book.held) >= max(...book.held)
  }
  const hedged = [...books.values()].filter((book) => book.hedged).length
  return flagOver({ name: "hedger", value: hedged / books.size, limit: 0.4, sample: books.size }, 10)
}

const nearCertaintyFlags = (entries: ReadonlyArray<Entry>): ReadonlyArray<Flag> => {
  const buys = entries.filter(({ side }) => side === "BUY")
  const sure = sumOf(buys, ({ value, shares }) => (value >= times(shares, NEAR_CERTAIN_PRICE) ? value : 0n))
  const value = toFloat(sure) / toFloat(sumOf(buys, (buy) => buy.value))
  return flagOver({ name: "near_certainties", value, limit: 0.8, sample: buys.length }, 10)
}

const oneBetFlags = ({ bestBetShare, grossProfit, grossLoss, bets }: Performance): ReadonlyArray<Flag> =>
  grossProfit > grossLoss ? flagOver({ name: "one_bet", value: bestBetShare ?? 0, limit: 0.5, sample: bets }, 1) : []

export const warningFlags = (entries: ReadonlyArray<Entry>, record: Performance): ReadonlyArray<Flag> => [
  ...hedgerFlags(entries),
  ...nearCertaintyFlags(entries),
  ...oneBetFlags(record)
]

/** The one flag that time alone can raise. */
export const dormantFlags = (lastEntryAt: Millis | null, activeWithin: number, asOf: Millis): ReadonlyArray<Flag> =>
  lastEntryAt === null
    ? []
    : flagOver({ name: "dormant", value: asOf - lastEntryAt, limit: activeWithin, sample: 1 }, 1)
