import type { Category } from "../domain/category.ts"
import { DAY, type Millis } from "../domain/time.ts"
import type { WalletStatus } from "../domain/wallet.ts"
import {
  type Check,
  type CheckName,
  followabilityCheck,
  holds,
  overallChecks,
  recordChecks,
  type ScoringRules
} from "./checks.ts"
import { type Followability, followabilityOf, type PriceLookup, type SampledBuy } from "./followability.ts"
import type { Measures } from "./measures.ts"
import type { Performance } from "./performance.ts"

export interface CategoryScore {
  readonly category: Category
  readonly performance: Performance
  readonly followability: Followability
  readonly checks: ReadonlyArray<Check>
}

export interface Score extends Omit<Measures, "categories"> {
  readonly asOf: Millis
  readonly status: WalletStatus
  readonly copyableIn: ReadonlyArray<Category>
  readonly checks: ReadonlyArray<Check>
  /** The nearest to COPYABLE first. */
  readonly categories: ReadonlyArray<CategoryScore>
  /** Why it is not COPYABLE: the checks that it misses, overall and in its nearest category. */
  readonly reasons: ReadonlyArray<Check>
  /** Checks that a COPYABLE wallet passed only because `strict` is off. */
  readonly unknown: ReadonlyArray<CheckName>
}

const NEW_FOR_MS = 90 * DAY

/** The buys whose later prices could change the verdict. Nothing else is worth the requests. */
export const buysToPrice = (measures: Measures, rules: ScoringRules, asOf: Millis): ReadonlyArray<SampledBuy> => {
  const allHold = (checks: ReadonlyArray<Check>): boolean => checks.every((check) => holds(check, rules.strict))
  if (!allHold(overallChecks(measures, rules, asOf))) return []
  return measures.categories.flatMap((category) => (allHold(recordChecks(category, rules)) ? category.newestBuys : []))
}

const lesserStatus = (
  { flags, performance, firstAt }: Measures,
  { scoring }: ScoringRules,
  asOf: Millis
): WalletStatus => {
  if (flags.length > 0) return "REJECT"
  const tooNew = performance.bets < scoring.minBets && (firstAt === null || asOf - firstAt < NEW_FOR_MS)
  return tooNew || performance.pnl >= scoring.watchPnl ? "WATCH" : "REJECT"
}

export const scoreOf = (measures: Measures, prices: PriceLookup, rules: ScoringRules, asOf: Millis): Score => {
  const missed = (checks: ReadonlyArray<Check>): ReadonlyArray<Check> =>
    checks.filter((check) => !holds(check, rules.strict))
  const checks = overallChecks(measures, rules, asOf)
  const categories = measures.categories
    .map((measured): CategoryScore => {
      const { category, performance, newestBuys } = measured
      const followability = followabilityOf(newestBuys, prices, rules.signals.maxSlippage, asOf)
      const own = [...recordChecks(measured, rules), followabilityCheck(followability, rules)]
      return { category, performance, followability, checks: own }
    })
    .sort((a, b) => missed(a.checks).length - missed(b.checks).length || b.performance.bets - a.performance.bets)
  const passed = missed(checks).length === 0 ? categories.filter((own) => missed(own.checks).length === 0) : []
  const noBets: Check = { name: "bets", outcome: "fail", value: 0, limit: rules.scoring.minBets }
  const unknown = [checks, ...passed.map((own) => own.checks)].flat().filter(({ outcome }) => outcome === "unknown")
  return {
    ...measures,
    asOf,
    status: passed.length > 0 ? "COPYABLE" : lesserStatus(measures, rules, asOf),
    copyableIn: passed.map(({ category }) => category).sort(),
    checks,
    categories,
    reasons: missed([...checks, ...(categories[0]?.checks ?? [noBets])]),
    unknown: passed.length > 0 ? [...new Set(unknown.map(({ name }) => name))] : []
  }
}
