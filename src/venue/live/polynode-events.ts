import { CENT, type Micros, ONE, times, toFloat } from "../../domain/money.ts"
import type { Millis } from "../../domain/time.ts"
import { BLOCK_MS } from "./chain.ts"
import { exchanged, type Match, type Order } from "./match.ts"

export interface Settlement {
  readonly match: Match
  readonly detectedAt: Millis
  /** Null while it is pending. */
  readonly block: number | null
  /** Only a pending price can be off. */
  readonly mispriced: boolean
}

export type EventType = "settlement" | "status_update" | "trade"

const PRICE_ERROR: Micros = 3n * CENT

/** Towards the middle, so that it stays a price. */
const misprice = (order: Order): Order => {
  const error = times(order.shares, PRICE_ERROR)
  return { ...order, value: order.value + (order.value < times(order.shares, ONE / 2n) ? error : -error) }
}

const priceOf = ({ value, shares }: Order): number => (shares === 0n ? 0 : Number(value) / Number(shares))

const fillOf = (order: Order): object => {
  const [gave, got] = exchanged(order)
  return {
    maker: order.owner,
    taker: order.facing,
    token_id: order.tokenId,
    side: order.side,
    price: priceOf(order),
    size: toFloat(order.shares),
    maker_amount: String(gave),
    taker_amount: String(got)
  }
}

const confirmedFill = (order: Order): object => ({ order_hash: order.hash, ...fillOf(order), fee: toFloat(order.fee) })

const settlementData = ({ match, detectedAt, block, mispriced }: Settlement): object => {
  const { market } = match
  const orders = mispriced ? match.orders.map(misprice) : match.orders
  const taker = orders.at(-1) as Order
  return {
    status: block === null ? "pending" : "confirmed",
    detected_at: detectedAt,
    condition_id: market.conditionId,
    market_slug: market.slug,
    event_slug: market.eventSlug,
    outcome: market.outcomes[taker.slot],
    outcomes: market.outcomes,
    token_ids: market.tokenIds,
    neg_risk: market.negRisk ?? false,
    taker_wallet: taker.owner,
    taker_side: taker.side,
    taker_token: taker.tokenId,
    taker_price: priceOf(taker),
    taker_size: toFloat(taker.shares),
    trades: orders.map((order) => ({ ...fillOf(order), signer: order.owner, outcome: market.outcomes[order.slot] }))
  }
}

const updateData = ({ match, detectedAt }: Settlement, confirmedAt: Millis): object => ({
  confirmed_at: confirmedAt,
  pending_detected_at: detectedAt,
  latency_ms: Math.max(0, confirmedAt - detectedAt),
  taker_wallet: match.taker.owner,
  maker_wallets: match.makers.map(({ owner }) => owner),
  confirmed_fills: match.orders.map(confirmedFill)
})

export const nodeEvents = (type: EventType, settlement: Settlement): ReadonlyArray<object> => {
  const { match, block, detectedAt } = settlement
  const timestamp = block === null ? detectedAt : block * BLOCK_MS
  const event = (data: object): object => ({
    type,
    timestamp,
    data: { event_type: type, tx_hash: match.tx, block_number: block, ...data }
  })
  if (type === "trade") return match.orders.map((order) => event(confirmedFill(order)))
  return [event(type === "settlement" ? settlementData(settlement) : updateData(settlement, timestamp))]
}
