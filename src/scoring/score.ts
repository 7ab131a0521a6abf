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
  rulesForStaying,
  type ScoringRules
} from "./checks.ts"
import { type CopierEdge, type Copying, copierEdgeOf, copyingOf } from "./copier-edge.ts"
import { type Evidence, findingOf } from "./evidence.ts"
import { type Followability, followabilityOf, type PriceLookup, type SampledBuy } from "./followability.ts"
import { isMachine } from "./machines.ts"
import type { CategoryMeasures, Measures } from "./measures.ts"
import type { Performance } from "./performance.ts"
import type { Skill } from "./skill.ts"
import { dormantFlags } from "./warnings.ts"

export interface CategoryScore {
  readonly category: Category
  readonly performance: Performance
  readonly skill: Skill
  readonly copierEdge: CopierEdge | null
  readonly followability: Followability
  readonly checks: ReadonlyArray<Check>
}

export interface Score extends Omit<Measures, "categories"> {
  readonly asOf: Millis
  readonly status: WalletStatus
  readonly copyableIn: ReadonlyArray<Category>
  /** Over the categories in which later prices are known. */
  readonly copierEdge: CopierEdge | null
  readonly evidence: Evidence
  readonly checks: ReadonlyArray<Check>
  /** The nearest to COPYABLE first. */
  readonly categories: ReadonlyArray<CategoryScore>
  /** Why it is not COPYABLE: the checks that it misses, overall and in its nearest category. */
  readonly reasons: ReadonlyArray<Check>
  /** Checks that a COPYABLE wallet passed only because `strict` is off. */
  readonly unknown: ReadonlyArray<CheckName>
}

/** What a wallet was at its last scoring. */
export type Previous = Pick<Score, "status" | "copyableIn">

const NEW_FOR_MS = 90 * DAY

const rulesIn = (category: Category, rules: ScoringRules, previous: Previous | undefined): ScoringRules =>
  previous?.copyableIn.includes(category) ? rulesForStaying(rules) : rules

const passesUnpriced = (
  measures: Measures,
  measured: CategoryMeasures,
  rules: ScoringRules,
  asOf: Millis,
  previous: Previous | undefined
): boolean => {
  const own = rulesIn(measured.category, rules, previous)
  const passes = (check: Check): boolean => holds(check, rules.strict)
  return recordChecks(measured, own).every(passes) && overallChecks(measures, own, asOf).every(passes)
}

/** Whether some category passes every check that needs no prices. */
export const mayQualify = (measures: Measures, rules: ScoringRules, asOf: Millis, previous?: Previous): boolean =>
  measures.categories.some((measured) => passesUnpriced(measures, measured, rules, asOf, previous))

/**
 * The buys whose later prices could change the verdict. Nothing else is worth the requests. Give it the same `previous`
 * as `scoreOf`, or a wallet that stays by the margin goes unpriced.
 */
export const buysToPrice = (
  measures: Measures,
  rules: ScoringRules,
  asOf: Millis,
  previous?: Previous
): ReadonlyArray<SampledBuy> =>
  measures.categories.flatMap((measured) =>
    passesUnpriced(measures, measured, rules, asOf, previous) ? measured.newestBuys : []
  )

const lesserStatus = (
  { flags, performance, firstAt }: Measures,
  { scoring }: ScoringRules,
  asOf: Millis
): WalletStatus => {
  if (isMachine(flags)) return "REJECT"
  const tooNew = performance.bets < scoring.minBets && (firstAt === null || asOf - firstAt < NEW_FOR_MS)
  return tooNew || performance.pnl >= scoring.watchPnl ? "WATCH" : "REJECT"
}

/** Only a wallet that passes every other check is priced, so for the rest an unknown followability is no reason. */
const withoutUnpriced = (misses: ReadonlyArray<Check>): ReadonlyArray<Check> =>
  misses.length > 1 ? misses.filter(({ name, outcome }) => name !== "followability" || outcome !== "unknown") : misses

const scoreCategory = (
  measured: CategoryMeasures,
  prices: PriceLookup,
  rules: ScoringRules,
  asOf: Millis
): { readonly score: CategoryScore; readonly copyings: ReadonlyArray<Copying> } => {
  const { category, performance, skill, newestBuys, trials } = measured
  const followability = followabilityOf(newestBuys, prices, rules.signals.maxSlippage, asOf)
  const checks = [...recordChecks(measured, rules), followabilityCheck(followability, rules)]
  const copying = copyingOf(trials, newestBuys, prices, rules.signals, asOf)
  const copyings = copying === null ? [] : [copying]
  return {
    score: { category, performance, skill, copierEdge: copierEdgeOf(copyings), followability, checks },
    copyings
  }
}

export const scoreOf = (
  measures: Measures,
  prices: PriceLookup,
  rules: ScoringRules,
  asOf: Millis,
  previous?: Previous
): Score => {
  const missed = (checks: ReadonlyArray<Check>): ReadonlyArray<Check> =>
    checks.filter((check) => !holds(check, rules.strict))
  const scored = measures.categories.map((measured) =>
    scoreCategory(measured, prices, rulesIn(measured.category, rules, previous), asOf)
  )
  const categories = scored
    .map(({ score }) => score)
    .sort((a, b) => missed(a.checks).length - missed(b.checks).length || b.performance.bets - a.performance.bets)
  const sound = categories.filter((own) => missed(own.checks).length === 0)
  const staying = sound.filter(({ category }) => previous?.copyableIn.includes(category))
  const entryChecks = overallChecks(measures, rules, asOf)
  const checks = staying.length > 0 ? overallChecks(measures, rulesForStaying(rules), asOf) : entryChecks
  const kept = missed(checks).length === 0 ? staying : []
  const passed = missed(entryChecks).length === 0 ? sound : kept
  const watchRules = previous === undefined || previous.status === "REJECT" ? rules : rulesForStaying(rules)
  const noBets: Check = { name: "bets", outcome: "fail", value: 0, limit: rules.scoring.minBets }
  const unknown = [checks, ...passed.map((own) => own.checks)].flat().filter(({ outcome }) => outcome === "unknown")
  const copierEdge = copierEdgeOf(scored.flatMap(({ copyings }) => copyings))
  const { trials, pValue, edge } = findingOf(measures.skill, copierEdge)
  // Spelled out, since after a spread Node 20 would give each score a hidden class of its own.
  return {
    history: measures.history,
    rows: measures.rows,
    firstAt: measures.firstAt,
    lastEntryAt: measures.lastEntryAt,
    positions: measures.positions,
    unexplainedPositions: measures.unexplainedPositions,
    income: measures.income,
    performance: measures.performance,
    conviction: measures.conviction,
    skill: measures.skill,
    sinceTracked: measures.sinceTracked,
    equity: measures.equity,
    flags: [...measures.flags, ...dormantFlags(measures.lastEntryAt, rules.scoring.activeWithin, asOf)],
    categories,
    asOf,
    status: passed.length > 0 ? "COPYABLE" : lesserStatus(measures, watchRules, asOf),
    copyableIn: passed.map(({ category }) => category).sort(),
    copierEdge,
    evidence: {
      trials,
      pValue,
      edge,
      categories: scored.map(({ score }) => ({ category: score.category, ...findingOf(score.skill, score.copierEdge) }))
    },
    checks,
    reasons: withoutUnpriced(missed([...checks, ...(categories[0]?.checks ?? [noBets])])),
    unknown: passed.length > 0 ? [...new Set(unknown.map(({ name }) => name))] : []
  }
}
