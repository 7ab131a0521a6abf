import type { Category } from "../domain/category.ts"
import { type Address, compareText } from "../domain/ids.ts"
import type { Evidence, Finding } from "./evidence.ts"
import { type Edge, type Prior, priorOf, shrink } from "./shrinkage.ts"

export const FALSE_DISCOVERY_RATE = 0.1
/** A shorter record is not tested, so it neither passes nor raises the bar for others. */
export const LEAST_TRIALS = 10

export interface CategoryMerit {
  readonly category: Category
  readonly skilled: boolean
  readonly pValue: number
  readonly edge: Edge | null
}

/** A wallet's skill and copier's edge, judged beside every other wallet of the same date. */
export interface Merit {
  /** It passes the skill test, overall or in some category. */
  readonly skilled: boolean
  readonly skilledOverall: boolean
  /** Of the overall test, which passes at `pValueLimit` or less. */
  readonly pValue: number
  readonly pValueLimit: number
  readonly edge: Edge | null
  readonly categories: ReadonlyArray<CategoryMerit>
  /** Where it passes the skill test, overall or there, with a positive copier's edge there. */
  readonly provenIn: ReadonlyArray<Category>
}

const isTested = ({ trials }: Finding): boolean => trials >= LEAST_TRIALS

/**
 * A wallet has one allowance of error: half for its overall test, and half shared by its categories. Pooling all tests
 * instead would let each skilled wallet's several passes pay for more lucky wallets.
 */
const allowancesOf = (evidence: Evidence): { readonly overall: number; readonly category: number } => {
  const tested = evidence.categories.filter(isTested)
  if (tested.length === 0) return { overall: 1, category: 0 }
  const isSameTest = tested.length === 1 && tested[0]?.trials === evidence.trials
  return isSameTest ? { overall: 1, category: 1 } : { overall: 0.5, category: 0.5 / tested.length }
}

const walletPValue = (evidence: Evidence): number => {
  const { overall, category } = allowancesOf(evidence)
  const own = evidence.categories.filter(isTested).map(({ pValue }) => pValue / category)
  return Math.min(evidence.pValue / overall, ...own)
}

/** Benjamini and Hochberg's cut. With no discovery it is the bar that a first one would have to clear. */
const discoveryLimit = (pValues: ReadonlyArray<number>): number => {
  const limitAt = (rank: number): number => (FALSE_DISCOVERY_RATE * rank) / Math.max(1, pValues.length)
  const found = Float64Array.from(pValues)
    .sort()
    .findLastIndex((pValue, index) => pValue <= limitAt(index + 1))
  return limitAt(Math.max(1, found + 1))
}

/** All that judging one wallet needs of the others. */
export interface Population {
  readonly size: number
  readonly limit: number
  readonly overall: Prior
  readonly byCategory: Prior
}

export const populationOf = (evidence: ReadonlyMap<Address, Evidence>): Population => {
  // Sums of floats depend on their order, and a replay must give the same figures.
  const all = [...evidence].sort(([a], [b]) => compareText(a, b)).map(([, own]) => own)
  return {
    size: all.length,
    limit: discoveryLimit(all.filter(isTested).map(walletPValue)),
    overall: priorOf(all.flatMap(({ edge }) => edge ?? [])),
    byCategory: priorOf(all.flatMap(({ categories }) => categories.flatMap(({ edge }) => edge ?? [])))
  }
}

export const meritIn = ({ limit, overall, byCategory }: Population, own: Evidence): Merit => {
  const allowances = allowancesOf(own)
  const passes = (finding: Finding, allowance: number): boolean =>
    isTested(finding) && finding.pValue / allowance <= limit
  const skilledOverall = passes(own, allowances.overall)
  const categories = own.categories.map(
    (finding): CategoryMerit => ({
      category: finding.category,
      skilled: passes(finding, allowances.category),
      pValue: finding.pValue,
      edge: finding.edge && shrink(byCategory, finding.edge)
    })
  )
  return {
    skilled: skilledOverall || categories.some(({ skilled }) => skilled),
    skilledOverall,
    pValue: own.pValue,
    pValueLimit: limit * allowances.overall,
    edge: own.edge && shrink(overall, own.edge),
    categories,
    provenIn: categories
      .filter(({ skilled, edge }) => (skilled || skilledOverall) && edge !== null && edge.mean > 0)
      .map(({ category }) => category)
      .sort()
  }
}

export const judgePopulation = (evidence: ReadonlyMap<Address, Evidence>): ReadonlyMap<Address, Merit> => {
  const population = populationOf(evidence)
  return new Map([...evidence].map(([address, own]) => [address, meritIn(population, own)]))
}
