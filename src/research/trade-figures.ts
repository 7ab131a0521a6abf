import { groupBy } from "../domain/grouping.ts"
import { type Micros, priceOf, sumOf, toFloat } from "../domain/money.ts"
import { markedValue, realisedPnl, type TradedSignal } from "../engine/signal.ts"
import type { EventBet } from "./verdict.ts"

export const isSettled = ({ trade }: TradedSignal): boolean => trade.closedAt !== null

/** What selling the shares still held at the last bid would add, before fees. */
export const unrealisedPnl = ({ trade }: TradedSignal): Micros => markedValue(trade) - trade.heldCost

export const markedPnl = (signal: TradedSignal): Micros => realisedPnl(signal) + unrealisedPnl(signal)

/** The average price paid, without the fee. */
export const fillPrice = ({ order }: TradedSignal): Micros => priceOf(order.cost - order.fee, order.shares)

export const feesPaid = ({ order, trade }: TradedSignal): Micros => order.fee + sumOf(trade.sales, ({ fee }) => fee)

/** Groups come in the order of their first item. */

/** Ten markets on one election win or lose together, so they are one bet. */
export const eventBetsOf = (trades: ReadonlyArray<TradedSignal>): ReadonlyArray<EventBet> =>
  [...groupBy(trades, ({ event }) => event).values()].map((group) => {
    const dollars = (amount: (signal: TradedSignal) => Micros): number => toFloat(sumOf(group, amount))
    return {
      enteredAt: group.reduce((first, { firedAt }) => Math.min(first, firedAt), Infinity),
      stake: dollars(({ order }) => order.cost),
      mostGain: dollars(({ order }) => order.shares - order.cost),
      pnl: dollars(markedPnl),
      worst: dollars((signal) => realisedPnl(signal) - signal.trade.heldCost),
      best: dollars((signal) => realisedPnl(signal) - signal.trade.heldCost + signal.trade.held),
      settled: group.every(isSettled)
    }
  })
