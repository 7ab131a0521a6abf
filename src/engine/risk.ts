import { type Micros, over, sumOf, times } from "../domain/money.ts"
import { type Account, equityOf } from "./account.ts"
import type { Refusal } from "./refusal.ts"
import type { FiredSignal, TradedSignal } from "./signal.ts"

/** The loss limit that the account has reached, if any. A day's or a week's holds until that period ends. */
export const haltOf = (account: Account): Refusal | null => {
  const { strategy, peak, week, day } = account
  const limits = [
    ["drawdown", peak, equityOf(account), strategy.risk.drawdown],
    ["weekly_loss", week.equity, week.low, strategy.risk.weeklyLoss],
    ["daily_loss", day.equity, day.low, strategy.risk.dailyLoss]
  ] as const
  for (const [code, from, to, limit] of limits) {
    if (to < from && over(from - to, from) >= limit) return { code, value: over(from - to, from), limit }
  }
  return null
}

/** Why the account may not trade this signal, or null if it may. Exposure is counted at cost. */
export const riskRefusal = (
  account: Account,
  open: ReadonlyArray<TradedSignal>,
  signal: FiredSignal
): Refusal | null => {
  const halt = haltOf(account)
  if (halt !== null) return halt
  if (open.some(({ conditionId, tokenId }) => conditionId === signal.conditionId && tokenId !== signal.tokenId)) {
    return { code: "holds_other_side" }
  }
  const { cost } = signal.order
  const { risk } = account.strategy
  const exposure = (shared: (other: TradedSignal) => boolean): Micros =>
    cost + sumOf(open.filter(shared), ({ trade }) => trade.heldCost)
  const limits = [
    ["event_limit", exposure(({ event }) => event === signal.event), risk.perEvent],
    ["category_limit", exposure(({ category }) => category === signal.category), risk.perCategory],
    ["total_limit", exposure(() => true), risk.total]
  ] as const
  for (const [code, value, share] of limits) {
    const limit = times(equityOf(account), share)
    if (value > limit) return { code, value, limit }
  }
  return cost > account.cash ? { code: "no_cash", value: cost, limit: account.cash } : null
}
