import { Effect } from "effect"
import type { Strategy } from "../../domain/strategy.ts"
import { CONTROL_NOTE } from "../../research/wording.ts"
import type { Work } from "../../tracking/services.ts"
import { type Content, html } from "../../web/html.ts"
import { cautions, type Tab } from "../../web/parts.ts"
import { paperAccounts } from "../operations/accounts.ts"
import { linkTo } from "./page.ts"

type Named = Pick<Strategy, "name" | "control">

export interface Strategies {
  readonly current: ReadonlyArray<Named>
  /** Past ones too, whose signals are still listed. */
  readonly controls: ReadonlyArray<string>
}

export const knownStrategies: Work<Strategies> = Effect.map(paperAccounts, ({ current, retired }) => ({
  current: current.map(({ strategy }) => strategy),
  controls: [...current, ...retired].flatMap(({ strategy }) => (strategy.control ? strategy.name : []))
}))

export const strategyTabs = (
  path: string,
  query: URLSearchParams,
  strategies: ReadonlyArray<Named>,
  chosen: string | null | undefined
): ReadonlyArray<Tab> =>
  strategies.map(({ name, control }) => ({
    text: control ? html`<i title="A control">${name}</i>` : name,
    href: linkTo(path, query, { strategy: name }),
    current: name === chosen?.toLowerCase()
  }))

/** Nobody may take a placebo's signal for a real one. */
export const controlCaution = (name: string | null | undefined, controls: ReadonlyArray<string>): Content =>
  controls.includes(name?.toLowerCase() ?? "") &&
  cautions("control", [`\`${name}\` is a control, and not for following. ${CONTROL_NOTE}`])
