import type { Micros } from "../domain/money.ts"
import type { Settings } from "../domain/settings.ts"
import type { Millis } from "../domain/time.ts"
import type { Followability } from "./followability.ts"
import { isMachineSign } from "./machines.ts"
import type { CategoryMeasures, Measures } from "./measures.ts"

export type ScoringRules = Pick<Settings, "strict" | "scoring"> & {
  readonly categories: Pick<Settings["categories"], "followed">
  readonly signals: Pick<Settings["signals"], "maxSlippage" | "minPrice" | "maxPrice">
}

export type CheckName =
  | "machine"
  | "history"
  | "pnl"
  | "unknown_results"
  | "conviction"
  | "entries_per_month"
  | "idle"
  | "category"
  | "bets"
  | "win_rate"
  | "profit_factor"
  | "followability"

export interface Check {
  readonly name: CheckName
  readonly outcome: "pass" | "fail" | "unknown"
  readonly value: Micros | number | string | null
  readonly limit: Micros | number | null
}

const MARGIN_PERCENT = 5

/** The limits for keeping a standing, a little easier than those for gaining it, so that no wallet flaps at one. */
export const rulesForStaying = (rules: ScoringRules): ScoringRules => {
  const { scoring } = rules
  const eased = (limit: number, sign: 1 | -1): number => Math.round(limit * (100 + sign * MARGIN_PERCENT) * 1e4) / 1e6
  const lessDollars = (limit: Micros): Micros => (limit * BigInt(100 - MARGIN_PERCENT)) / 100n
  return {
    ...rules,
    scoring: {
      ...scoring,
      minPnl: lessDollars(scoring.minPnl),
      watchPnl: lessDollars(scoring.watchPnl),
      minConviction: eased(scoring.minConviction, -1),
      maxEntriesPerMonth: eased(scoring.maxEntriesPerMonth, 1),
      minWinRate: eased(scoring.minWinRate, -1),
      minProfitFactor: eased(scoring.minProfitFactor, -1),
      minFollowability: eased(scoring.minFollowability, -1)
    }
  }
}

export const holds = (check: Check, strict: boolean): boolean =>
  check.outcome === "pass" || (check.outcome === "unknown" && !strict)

const outcomeOf = (passed: boolean): Check["outcome"] => (passed ? "pass" : "fail")

const atLeast = <A extends Micros | number>(name: CheckName, value: A | null, limit: A): Check => ({
  name,
  outcome: value === null ? "unknown" : outcomeOf(value >= limit),
  value,
  limit
})

/** A wallet that has never traded has not kept to any limit: it fails. */
const atMost = (name: CheckName, value: number | null, limit: number): Check => ({
  name,
  outcome: outcomeOf(value !== null && value <= limit),
  value,
  limit
})

export const overallChecks = (measures: Measures, { scoring }: ScoringRules, asOf: Millis): ReadonlyArray<Check> => {
  const { performance, conviction, flags, history, lastEntryAt } = measures
  const machine = flags.find(isMachineSign)
  const worstCase = performance.pnl - performance.unknownCost
  const hangsOnUnknowns = performance.pnl >= scoring.minPnl && worstCase < scoring.minPnl
  return [
    { name: "machine", outcome: outcomeOf(machine === undefined), value: machine?.name ?? null, limit: null },
    { name: "history", outcome: history === "complete" ? "pass" : "unknown", value: history, limit: null },
    atLeast("pnl", performance.pnl, scoring.minPnl),
    ...(hangsOnUnknowns
      ? [{ name: "unknown_results", outcome: "unknown", value: worstCase, limit: scoring.minPnl } as const]
      : []),
    atLeast("conviction", conviction.score, scoring.minConviction),
    atMost("entries_per_month", conviction.entriesPerMonth.value, scoring.maxEntriesPerMonth),
    atMost("idle", lastEntryAt === null ? null : Math.max(0, asOf - lastEntryAt), scoring.activeWithin)
  ]
}

export const recordChecks = (
  { category, performance }: CategoryMeasures,
  rules: ScoringRules
): ReadonlyArray<Check> => {
  const { minBets, minWinRate, minProfitFactor } = rules.scoring
  const neverLost = performance.grossLoss === 0n && performance.grossProfit > 0n
  return [
    {
      name: "category",
      outcome: outcomeOf(rules.categories.followed.includes(category)),
      value: category,
      limit: null
    },
    atLeast("bets", performance.bets, minBets),
    atLeast("win_rate", performance.winRate, minWinRate),
    neverLost
      ? { name: "profit_factor", outcome: "pass", value: "no losses", limit: minProfitFactor }
      : atLeast("profit_factor", performance.profitFactor, minProfitFactor)
  ]
}

export const followabilityCheck = (followability: Followability, { scoring }: ScoringRules): Check =>
  atLeast("followability", followability.value, scoring.minFollowability)
