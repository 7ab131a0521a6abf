import { plural } from "../domain/format.ts"
import type { Plain } from "../domain/json.ts"
import type { DelayResult } from "../research/study.ts"
import { describeDelay, formatReturn } from "../research/wording.ts"
import type { Html } from "./html.ts"
import { axisOver, type Look, levelAt, plot } from "./plot.ts"

/** Delays run from seconds to a day, so they are spaced evenly rather than to scale. Null if nothing traded. */
export const delayChart = (delays: ReadonlyArray<Plain<DelayResult>>, looks: ReadonlyArray<Look>): Html | null => {
  const series = looks
    .map((look) => {
      const points = delays.flatMap(({ strategies }, x) => {
        const result = strategies.find(({ name }) => name === look.name)
        if (result === undefined || result.returnOnStake === null) return []
        const y = result.returnOnStake
        return { x, y, note: `${look.name}: ${formatReturn(y)} on ${plural(result.trades, "trade")}` }
      })
      return { ...look, points, joined: true }
    })
    .filter(({ points }) => points.length > 0)
  if (series.length === 0) return null
  const ticks = delays.map(({ delayMs }, value) => ({ value, label: describeDelay(delayMs) }))
  const x = { min: -0.25, max: delays.length - 0.75, ticks }
  const returns = series.flatMap(({ points }) => points.map(({ y }) => y))
  const y = axisOver([0, ...returns], 0.05, (value) => formatReturn(value, 0))
  return plot({ summary: "Return on the money staked at each delay", x, y, series, reference: levelAt(x, 0) })
}
