import { type Receipt, secondsOfBlock } from "./chain.ts"
import { exchanged, type Order } from "./match.ts"

const ORDER_FILLED = "0xd543adfd945773f1a62f74f0ee55a5e3b9b1a28262980ba90b1a89f2ea84d8ee"
const ORDERS_MATCHED = "0x174b3811690657c217184f89418266767c87e4805d09680c39fc9c031c0cab7c"

/** In lower case. An empty set takes anything. */
export interface LogFilter {
  readonly addresses: ReadonlySet<string>
  readonly topics: ReadonlyArray<ReadonlySet<string>>
}

export interface LogStyle {
  readonly hashOf: (block: number) => string
  readonly blockTimestamps: boolean
}

export const quantity = (value: number): string => `0x${value.toString(16)}`

const word = (value: bigint): string => value.toString(16).padStart(64, "0")
const addressTopic = (address: string): string => `0x${address.slice(2).padStart(64, "0")}`

const topicsOf = (order: Order): ReadonlyArray<ReadonlyArray<string>> => {
  const named = [order.hash, addressTopic(order.owner)]
  const filled = [ORDER_FILLED, ...named, addressTopic(order.facing)]
  return order.taker ? [filled, [ORDERS_MATCHED, ...named]] : [filled]
}

const dataOf = (order: Order, event: string | undefined): string => {
  const traded = [order.side === "BUY" ? 0n : 1n, BigInt(order.tokenId), ...exchanged(order)]
  const [builder, metadata] = [0n, 0n]
  return `0x${(event === ORDER_FILLED ? [...traded, order.fee, builder, metadata] : traded).map(word).join("")}`
}

const takes = (wanted: ReadonlySet<string>, value: string | undefined): boolean =>
  value !== undefined && (wanted.size === 0 || wanted.has(value))

/** Only the logs that pass the filter are encoded. */
export const logsOf = (receipt: Receipt, filter: LogFilter, style: LogStyle, removed = false): Array<object> => {
  const { match, block, transactionIndex, firstLogIndex } = receipt
  const logs: Array<object> = []
  if (!takes(filter.addresses, match.exchange)) return logs
  let next = firstLogIndex
  for (const order of match.orders) {
    for (const topics of topicsOf(order)) {
      const logIndex = next++
      if (!filter.topics.every((wanted, place) => takes(wanted, topics[place]))) continue
      logs.push({
        address: match.exchange,
        blockHash: style.hashOf(block),
        blockNumber: quantity(block),
        blockTimestamp: style.blockTimestamps ? quantity(secondsOfBlock(block)) : undefined,
        data: dataOf(order, topics[0]),
        logIndex: quantity(logIndex),
        removed,
        topics,
        transactionHash: match.tx,
        transactionIndex: quantity(transactionIndex)
      })
    }
  }
  return logs
}
