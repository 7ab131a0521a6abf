import { abs, DUST, type Micros, times } from "../domain/money.ts"
import {
  readAddress,
  readAmount,
  readConditionId,
  readPrice,
  readSide,
  readTime,
  readTokenId,
  readTransaction
} from "../polymarket/wire/fields.ts"
import type { FillReport, SourceContext } from "./source.ts"
import { type Match, UNREADABLE } from "./totals.ts"
import { fieldsOf, itemsOf, readMillionths } from "./vendor-fields.ts"

type Fields = Readonly<Record<string, unknown>>

/** The raw amounts are exact where `size` and `price` are rounded, but are trusted only if they tell the same story. */
const amountsOf = (row: Fields): { readonly shares: Micros; readonly value: Micros } | undefined => {
  const [gave, got] = [readMillionths(row.maker_amount), readMillionths(row.taker_amount)]
  const [shares, value] = readSide(row.side) === "BUY" ? [got, gave] : [gave, got]
  const [size, price] = [readAmount(row.size), readPrice(row.price)]
  if (shares !== undefined && value !== undefined && value <= shares && abs(shares - (size ?? shares)) <= DUST)
    return { shares, value }
  return size === undefined || price === undefined ? undefined : { shares: size, value: times(size, price) }
}

/** A settlement may leave the taker's own order out of `trades`. */
const rowsOfSettlement = (data: Fields): ReadonlyArray<Fields> => {
  const rows = itemsOf(data.trades).map(fieldsOf)
  const taker = readAddress(data.taker_wallet)
  if (taker === undefined || rows.some(({ maker }) => readAddress(maker) === taker)) return rows
  const { taker_token: token_id, taker_side: side, taker_size: size, taker_price: price } = data
  return [...rows, { maker: taker, token_id, side, size, price }]
}

/** Reads a `settlement` or a `status_update`. As on chain, a wallet's rows are those that name it as `maker`. */
export const readPolyNodeEvent = (event: Fields, { wallets, now }: Pick<SourceContext, "wallets" | "now">): Match => {
  const data = fieldsOf(event.data)
  const isSettlement = event.type === "settlement"
  const firmness = isSettlement ? data.status : (data.status ?? "confirmed")
  if (typeof data.tx_hash !== "string" || (firmness !== "pending" && firmness !== "confirmed")) return UNREADABLE
  const pieces: Array<FillReport> = []
  let junk = 0
  for (const row of isSettlement ? rowsOfSettlement(data) : itemsOf(data.confirmed_fills).map(fieldsOf)) {
    const wallet = readAddress(row.maker)
    if (wallet !== undefined && !wallets.isWatched(wallet)) continue
    const [tx, tokenId, side, amounts] = [
      readTransaction(data.tx_hash),
      readTokenId(row.token_id),
      readSide(row.side),
      amountsOf(row)
    ]
    const at = readTime(isSettlement ? data.detected_at : data.confirmed_at) ?? readTime(event.timestamp)
    const conditionId = readConditionId(data.condition_id) ?? null
    if (wallet && tx && tokenId && side && amounts && at)
      pieces.push({ wallet, tx, tokenId, side, conditionId, ...amounts, at, seenAt: now(), firmness })
    else junk += 1
  }
  return { pieces, junk }
}
