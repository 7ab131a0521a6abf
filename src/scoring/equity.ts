import type { Micros } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { isSettled, type Position } from "../ledger/position.ts"

const MOST_POINTS = 40

export interface EquityPoint {
  readonly at: Millis
  /** Of all positions settled by then. */
  readonly pnl: Micros
}

/** Evenly spaced in time from the first opening to the last settlement, so it ends at the wallet's P&L. */
export const equityOf = (positions: ReadonlyArray<Position>): ReadonlyArray<EquityPoint> => {
  const settled = positions.filter(isSettled).sort((a, b) => a.settlement.at - b.settlement.at)
  const to = settled.at(-1)?.settlement.at
  if (to === undefined) return []
  const from = settled.reduce((first, { openedAt }) => Math.min(first, openedAt), to)
  const steps = Math.min(MOST_POINTS - 1, to - from)
  let [next, pnl] = [0, 0n]
  return Array.from({ length: steps + 1 }, (_, step) => {
    const at = step === steps ? to : from + Math.floor(((to - from) * step) / steps)
    for (let position = settled[next]; position && position.settlement.at <= at; position = settled[++next]) {
      pnl += position.settlement.pnl
    }
    return { at, pnl }
  })
}
