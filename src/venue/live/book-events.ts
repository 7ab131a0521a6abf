import type { Level } from "../../domain/book.ts"
import type { Slot } from "../../domain/market.ts"
import { formatMicros, type Micros, max, min, ONE } from "../../domain/money.ts"
import { SLOTS } from "../holdings.ts"
import { digest } from "../invented-ids.ts"
import type { Levels, VenueMarket } from "../model.ts"
import { levelsFor } from "../prices.ts"

type BookSide = keyof Levels

const SIDES = ["bids", "asks"] as const

/** An empty bid side reads 0, and an empty ask side 1. */
const topOf = (bids: Iterable<Micros>, asks: Iterable<Micros>): readonly [Micros, Micros] => [
  [...bids].reduce(max, 0n),
  [...asks].reduce(min, ONE)
]

const pricesOf = (levels: ReadonlyArray<Level>): ReadonlyArray<Micros> => levels.map(({ price }) => price)

/** The best bid and ask of `slot`, from the first outcome's levels. */
export const bestOf = (slot: Slot, levels: Levels): readonly [Micros, Micros] => {
  const { bids, asks } = levelsFor(slot, levels)
  return topOf(pricesOf(bids), pricesOf(asks))
}

const sizesOf = (levels: ReadonlyArray<Level>): Map<Micros, Micros> =>
  new Map(levels.map(({ price, size }) => [price, size]))

/** Removals come first, so that the book is not crossed on the way. */
const changesOf = (before: Levels, after: Levels): ReadonlyArray<Level & { readonly side: BookSide }> =>
  SIDES.flatMap((side) => {
    const [was, is] = [sizesOf(before[side]), sizesOf(after[side])]
    return [...new Set([...was.keys(), ...is.keys()])]
      .filter((price) => was.get(price) !== is.get(price))
      .map((price) => ({ side, price, size: is.get(price) ?? 0n }))
  }).sort((a, b) => Number(a.size > 0n) - Number(b.size > 0n))

/** The entries for both outcomes. Each has the top of book as it stands once that entry is applied. */
export const priceChanges = (market: VenueMarket, before: Levels, after: Levels): ReadonlyArray<object> =>
  SLOTS.flatMap((slot) => {
    const was = levelsFor(slot, before)
    const prices = { bids: new Set(pricesOf(was.bids)), asks: new Set(pricesOf(was.asks)) }
    return changesOf(was, levelsFor(slot, after)).map(({ side, price, size }) => {
      if (size === 0n) prices[side].delete(price)
      else prices[side].add(price)
      const [best_bid, best_ask] = topOf(prices.bids, prices.asks).map(formatMicros)
      return {
        asset_id: market.tokenIds[slot],
        price: formatMicros(price),
        size: formatMicros(size),
        side: side === "bids" ? "BUY" : "SELL",
        hash: digest(`${market.id} ${side} ${price} ${size}`).slice(0, 40),
        best_bid,
        best_ask
      }
    })
  })
