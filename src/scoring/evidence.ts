import type { Category } from "../domain/category.ts"
import type { CopierEdge } from "./copier-edge.ts"
import type { Skill } from "./skill.ts"

export interface Finding {
  /** With those whose result is unknown. */
  readonly trials: number
  readonly pValue: number
  readonly edge: Pick<CopierEdge, "mean" | "standardError"> | null
}

/** What `judgePopulation` needs of one wallet. It passes through JSON unchanged. */
export interface Evidence extends Finding {
  readonly categories: ReadonlyArray<Finding & { readonly category: Category }>
}

export const findingOf = ({ trials, unknown, pValue }: Skill, edge: CopierEdge | null): Finding => ({
  trials: trials + unknown,
  pValue,
  edge: edge && { mean: edge.mean, standardError: edge.standardError }
})
