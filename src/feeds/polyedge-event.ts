import {
  readAddress,
  readConditionId,
  readSide,
  readSlot,
  readTime,
  readTokenId,
  readTransaction
} from "../polymarket/wire/fields.ts"
import type { FillReport, SourceContext } from "./source.ts"
import { type Match, UNREADABLE } from "./totals.ts"
import { parseJson } from "./transport.ts"
import { fieldsOf, itemsOf, readMillionths } from "./vendor-fields.ts"

type RawOrder = Readonly<Record<"wallet" | "side" | "token" | "usdc" | "shares", unknown>>

interface RawMatch {
  readonly tx: unknown
  readonly time: unknown
  readonly condition?: unknown
  readonly orders: ReadonlyArray<RawOrder>
}

const fromTx = (data: unknown): RawMatch => {
  const { tx_hash: tx, timestamp: time, market, taker, makers } = fieldsOf(data)
  const { condition_id: condition, token_ids: tokens } = fieldsOf(market)
  const orders = [taker, ...itemsOf(makers)].map((order) => {
    // The amounts inside `order.order` are those of the whole order, not of this fill.
    const { user, side, token_ids_index: index, usdc, shares } = fieldsOf(order)
    return { wallet: fieldsOf(user).address, side, token: itemsOf(tokens)[readSlot(index ?? 0) ?? -1], usdc, shares }
  })
  return { tx, time, condition, orders }
}

const fromOrderObject = (data: unknown): RawMatch => {
  const { txHash: tx, timestamp: time, takerOrder, makerOrders } = fieldsOf(data)
  const orders = [takerOrder, ...itemsOf(makerOrders)].map((order) => {
    const { trader, side, tokenId: token, usdc, shares } = fieldsOf(order)
    return { wallet: fieldsOf(trader).address, side, token, usdc, shares }
  })
  return { tx, time, orders }
}

const fromOrderArray = ([tx, time, , taker, makers]: ReadonlyArray<unknown>): RawMatch => {
  const orders = [taker, ...itemsOf(makers)].map((order) => {
    const [side, trader, , token, usdc, shares] = itemsOf(order)
    return { wallet: itemsOf(trader)[0], side, token, usdc, shares }
  })
  return { tx, time, orders }
}

/** Reads a `tx` event, or an `order` event of the older format in either of its spellings. */
export const readPolyEdgeEvent = (
  name: "tx" | "order",
  text: string,
  { wallets, now }: Pick<SourceContext, "wallets" | "now">
): Match => {
  const data = parseJson(text)
  if (data === undefined) return UNREADABLE
  const match = name === "tx" ? fromTx(data) : Array.isArray(data) ? fromOrderArray(data) : fromOrderObject(data)
  const pieces: Array<FillReport> = []
  let junk = 0
  for (const order of match.orders) {
    const wallet = readAddress(order.wallet)
    if (wallet !== undefined && !wallets.isWatched(wallet)) continue
    const [tx, at, tokenId, side] = [
      readTransaction(match.tx),
      readTime(match.time),
      readTokenId(order.token),
      readSide(order.side)
    ]
    const [shares, value] = [readMillionths(order.shares), readMillionths(order.usdc)]
    const conditionId = readConditionId(match.condition) ?? null
    if (wallet && tx && at && tokenId && side && shares !== undefined && value !== undefined && value <= shares)
      pieces.push({ wallet, tx, tokenId, side, conditionId, shares, value, at, seenAt: now(), firmness: "pending" })
    else junk += 1
  }
  return { pieces, junk }
}
