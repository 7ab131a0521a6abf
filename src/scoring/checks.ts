import type { Micros } from "../domain/money.ts"
import type { Settings } from "../domain/settings.ts"
import type { Millis } from "../domain/time.ts"
import type { Followability } from "./followability.ts"
import type { CategoryMeasures, Measures } from "./measures.ts"

export type ScoringRules = Pick<Settings, "strict" | "scoring"> & {
  readonly categories: Pick<Settings["categories"], "followed">
  readonly signals: Pick<Settings["signals"], "maxSlippage">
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
  const worstCase = performance.pnl - performance.unknownCost
  const hangsOnUnknowns = performance.pnl >= scoring.minPnl && worstCase < scoring.minPnl
  return [
    { name: "machine", outcome: outcomeOf(flags.length === 0), value: flags[0]?.name ?? null, limit: null },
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
