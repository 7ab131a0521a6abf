import { type Micros, max, toFloat } from "../domain/money.ts"
import type { Bet } from "../ledger/bets.ts"
import { costAtRisk, type Position } from "../ledger/position.ts"
import { mean, shareOf, standardDeviation } from "./statistics.ts"

export interface Performance {
  /** Over settled positions, so it can include part of an event that is not yet a bet. */
  readonly pnl: Micros
  /** The part of `pnl` that rests on cash flow alone. */
  readonly estimatedPnl: Micros
  readonly openPositions: number
  readonly openCost: Micros
  /** Positions in closed markets whose winner we do not know. Losers hide here. */
  readonly unknownResults: number
  readonly unknownCost: Micros
  readonly bets: number
  readonly winRate: number | null
  readonly returnOnStake: number | null
  readonly grossProfit: Micros
  readonly grossLoss: Micros
  /** Null also when no bet was lost. */
  readonly profitFactor: number | null
  /** Mean profit a bet. */
  readonly expectancy: Micros | null
  readonly maxDrawdown: Micros
  /** Mean over standard deviation of the bets' returns, not annualised. */
  readonly sharpe: number | null
  /** The best bet's share of gross profit. */
  readonly bestBetShare: number | null
}

const ratio = (a: Micros, b: Micros): number | null => (b === 0n ? null : toFloat(a) / toFloat(b))

const maxDrawdown = (bets: ReadonlyArray<Bet>): Micros => {
  let [total, peak, deepest] = [0n, 0n, 0n]
  for (const { pnl } of bets) {
    total += pnl
    peak = max(peak, total)
    deepest = max(deepest, peak - total)
  }
  return deepest
}

const sharpe = (bets: ReadonlyArray<Bet>): number | null => {
  const returns = bets.map(({ pnl, stake }) => ratio(pnl, stake)).filter((value) => value !== null)
  const [average, spread] = [mean(returns), standardDeviation(returns)]
  // Equal returns leave only rounding noise to divide by.
  return average === null || spread === null || spread < 1e-9 ? null : average / spread
}

// One pass over each list, since a backtest asks for every wallet and category every day.
const totalsOf = (positions: ReadonlyArray<Position>) => {
  const totals = { pnl: 0n, estimatedPnl: 0n, openPositions: 0, openCost: 0n, unknownResults: 0, unknownCost: 0n }
  for (const position of positions) {
    const { settlement } = position
    if (settlement !== null) {
      totals.pnl += settlement.pnl
      if (settlement.estimated) totals.estimatedPnl += settlement.pnl
    } else if (position.resultUnknown) {
      totals.unknownResults += 1
      totals.unknownCost += costAtRisk(position)
    } else {
      totals.openPositions += 1
      totals.openCost += costAtRisk(position)
    }
  }
  return totals
}

export const performanceOf = (positions: ReadonlyArray<Position>, bets: ReadonlyArray<Bet>): Performance => {
  const { pnl, estimatedPnl, openPositions, openCost, unknownResults, unknownCost } = totalsOf(positions)
  let [grossProfit, grossLoss, staked, best] = [0n, 0n, 0n, 0n]
  for (const bet of bets) {
    if (bet.pnl > 0n) grossProfit += bet.pnl
    else grossLoss -= bet.pnl
    staked += bet.stake
    best = max(best, bet.pnl)
  }
  return {
    pnl,
    estimatedPnl,
    openPositions,
    openCost,
    unknownResults,
    unknownCost,
    bets: bets.length,
    winRate: shareOf(bets, ({ pnl }) => pnl > 0n),
    returnOnStake: ratio(grossProfit - grossLoss, staked),
    grossProfit,
    grossLoss,
    profitFactor: ratio(grossProfit, grossLoss),
    expectancy: bets.length === 0 ? null : (grossProfit - grossLoss) / BigInt(bets.length),
    maxDrawdown: maxDrawdown(bets),
    sharpe: sharpe(bets),
    bestBetShare: ratio(best, grossProfit)
  }
}
