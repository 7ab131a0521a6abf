import { ONE, sumOf, toFloat } from "../domain/money.ts"
import { chanceOfAtLeast } from "./poisson-binomial.ts"
import { mean } from "./statistics.ts"
import type { Trial } from "./trials.ts"

/** A wallet's first bets against what their prices foretold. */
export interface Skill {
  /** Those with a known result. */
  readonly trials: number
  /** A 50/50 result is half a win. */
  readonly wins: number
  /** The sum of the prices paid. */
  readonly expectedWins: number
  /** Further trials, in closed markets whose winner is unknown. `pValue` takes them all as lost. */
  readonly unknown: number
  /** The chance that luck alone wins as often. */
  readonly pValue: number
  /** Mean squared gap between the price paid and the result. */
  readonly brier: number | null
}

export const skillOf = (trials: ReadonlyArray<Trial>): Skill => {
  const known = trials.filter(({ payout }) => payout !== null)
  const won = sumOf(known, ({ payout }) => payout ?? 0n)
  return {
    trials: known.length,
    wins: toFloat(won),
    expectedWins: toFloat(sumOf(known, ({ chance }) => chance)),
    unknown: trials.length - known.length,
    pValue: chanceOfAtLeast(
      Number(won / ONE),
      trials.map(({ chance }) => toFloat(chance))
    ),
    brier: mean(known.map(({ chance, payout }) => toFloat((payout ?? 0n) - chance) ** 2))
  }
}
