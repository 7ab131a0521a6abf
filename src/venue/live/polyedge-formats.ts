import { type Millis, toIso, toIsoOrNull } from "../../domain/time.ts"
import type { Match, Order } from "./match.ts"

export type EdgeFormat = "october" | "april-array" | "april-json"

const spacedTime = (at: Millis): string => `${toIso(at).slice(0, 19).replace("T", " ")}Z`

/** The amounts inside `order` are those of the whole order, of which this fill is a part. */
const WHOLE_ORDER_FACTOR = 3n

const octoberOrder = ({ owner, name, side, slot, shares, value, fee, hash }: Order, { market }: Match): object => ({
  user: { address: owner, name },
  side,
  outcome: market.outcomes[slot],
  // The vendor's encoder leaves out a zero.
  token_ids_index: slot || undefined,
  shares: String(shares),
  usdc: String(value),
  fee: String(fee),
  order: { order_hash: hash, shares: String(shares * WHOLE_ORDER_FACTOR), usdc: String(value * WHOLE_ORDER_FACTOR) }
})

const october = (match: Match, seenAt: Millis): object => {
  const { market } = match
  return {
    tx_hash: match.tx,
    timestamp: toIso(seenAt),
    market: {
      id: market.id,
      condition_id: market.conditionId,
      question: market.title,
      slug: market.slug,
      event_slug: market.eventSlug,
      series_slug: "",
      neg_risk: market.negRisk ?? false,
      outcomes: market.outcomes,
      token_ids: market.tokenIds,
      tags_slug: market.tags ?? [],
      start_date: toIsoOrNull(market.startsAt)
    },
    taker: octoberOrder(match.taker, match),
    makers: match.makers.map((order) => octoberOrder(order, match))
  }
}

/** The keys are in the order of the array form, which `shape` makes by dropping them. */
const april = (match: Match, seenAt: Millis, shape: (fields: object) => object): object => {
  const { market } = match
  const orderOf = ({ side, owner, name, slot, tokenId, value, shares, fee }: Order): object =>
    shape({
      side,
      trader: shape({ address: owner, name, xUsername: null, profileImage: null, createdAt: null }),
      outcome: market.outcomes[slot],
      tokenId,
      usdc: String(value),
      shares: String(shares),
      fee: String(fee),
      feeRateBps: fee === 0n ? 0 : 1_000
    })
  return shape({
    txHash: match.tx,
    timestamp: spacedTime(seenAt),
    market: shape({
      id: market.id,
      question: market.title,
      slug: market.slug,
      startDate: market.startsAt && spacedTime(market.startsAt),
      endDate: market.endsAt && spacedTime(market.endsAt),
      icon: "",
      negRisk: market.negRisk ?? false,
      eventSlug: market.eventSlug,
      seriesSlug: "",
      tags: market.tags ?? [],
      firstOutcome: market.outcomes[0],
      secondOutcome: market.outcomes[1],
      groupItemTitle: "",
      eventTitle: market.title,
      eventIcon: ""
    }),
    takerOrder: orderOf(match.taker),
    makerOrders: match.makers.map(orderOf)
  })
}

export interface Sighting {
  readonly id: number
  readonly match: Match
  readonly seenAt: Millis
}

export const edgeEvent = (format: EdgeFormat, { id, match, seenAt }: Sighting): string => {
  if (format === "october") return `id: ${id}\nevent: tx\ndata: ${JSON.stringify(october(match, seenAt))}\n\n`
  const data = april(match, seenAt, format === "april-array" ? Object.values : (fields) => fields)
  return `event: order\ndata: ${JSON.stringify(data)}\n\n`
}
