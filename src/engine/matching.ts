import type { Level } from "../domain/book.ts"
import { type FeeSchedule, takerFee } from "../domain/fee.ts"
import { type Micros, min, over, sumOf, times, timesUp } from "../domain/money.ts"

/** What an order takes from a book. `value` is before the fee. */
export interface Match {
  readonly levels: ReadonlyArray<Level>
  readonly shares: Micros
  readonly value: Micros
  readonly fee: Micros
}

const matchOf = (levels: ReadonlyArray<Level>, fee: FeeSchedule, multiply: typeof times): Match => ({
  levels,
  shares: sumOf(levels, ({ size }) => size),
  value: sumOf(levels, ({ size, price }) => multiply(size, price)),
  fee: sumOf(levels, ({ size, price }) => takerFee(fee, size, price))
})

/** A market buy names dollars before fees, and takes the asks from the best up to its limit. */
export const matchBuy = (asks: ReadonlyArray<Level>, dollars: Micros, limit: Micros, fee: FeeSchedule): Match => {
  const taken: Array<Level> = []
  let left = dollars
  for (const { price, size } of asks) {
    const shares = price > limit ? 0n : min(size, over(left, price))
    if (shares === 0n) break
    taken.push({ price, size: shares })
    left -= timesUp(shares, price)
  }
  return matchOf(taken, fee, timesUp)
}

const SALE_STEP = 10_000n

/** A sale names shares, cut to two decimals, and takes the bids from the best down to its limit. */
export const matchSale = (bids: ReadonlyArray<Level>, shares: Micros, limit: Micros, fee: FeeSchedule): Match => {
  const taken: Array<Level> = []
  let left = (shares / SALE_STEP) * SALE_STEP
  for (const { price, size } of bids) {
    if (left === 0n || price < limit) break
    taken.push({ price, size: min(size, left) })
    left -= min(size, left)
  }
  return matchOf(taken, fee, times)
}
