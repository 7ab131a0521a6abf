import { Array as Arr } from "effect"
import type { Category } from "../domain/category.ts"
import { compareText } from "../domain/ids.ts"
import { eventKey } from "../domain/market.ts"
import { type Micros, sumOf } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { isSettled, type Position, type SettledPosition } from "./position.ts"

/** A wallet's positions in one event, once all have settled. Ten markets on one election are one bet. */
export interface Bet {
  readonly event: string
  /** That of its largest position. */
  readonly category: Category
  readonly openedAt: Millis
  readonly settledAt: Millis
  readonly stake: Micros
  readonly pnl: Micros
}

const betOn = (event: string, positions: Arr.NonEmptyReadonlyArray<SettledPosition>): Bet => ({
  event,
  category: positions.reduce((a, b) => (b.cashOut > a.cashOut ? b : a)).market.category,
  openedAt: positions.reduce((at, position) => Math.min(at, position.openedAt), Infinity),
  settledAt: positions.reduce((at, position) => Math.max(at, position.settlement.at), 0),
  stake: sumOf(positions, (position) => position.cashOut),
  pnl: sumOf(positions, (position) => position.settlement.pnl)
})

/** In the order in which they settled. */
export const betsOf = (positions: ReadonlyArray<Position>): ReadonlyArray<Bet> => {
  const byEvent = new Map<string, Array<Position>>()
  for (const position of positions) {
    const key = eventKey(position.market)
    const group = byEvent.get(key)
    if (group === undefined) byEvent.set(key, [position])
    else group.push(position)
  }
  const bets: Array<Bet> = []
  for (const [event, group] of byEvent) {
    if (group.every(isSettled) && Arr.isNonEmptyReadonlyArray(group)) bets.push(betOn(event, group))
  }
  return bets.sort((a, b) => a.settledAt - b.settledAt || compareText(a.event, b.event))
}
