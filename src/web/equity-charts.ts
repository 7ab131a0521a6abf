import { formatUsd, numberOf } from "../domain/format.ts"
import type { Plain } from "../domain/json.ts"
import { drawdownsOf } from "../research/results.ts"
import type { SnapshotView } from "../research/views.ts"
import { formatReturn } from "../research/wording.ts"
import type { Html } from "./html.ts"
import { axisOver, type Look, levelAt, type Point, plot, type Series, timeAxis } from "./plot.ts"

export interface EquityCurve extends Look {
  readonly from: string
  readonly startingCapital: string
  readonly snapshots: ReadonlyArray<Pick<Plain<SnapshotView>, "at" | "equity">>
}

const pointsOf = ({ from, startingCapital, snapshots }: EquityCurve): ReadonlyArray<Point> =>
  [{ at: from, equity: startingCapital }, ...snapshots]
    .map(({ at, equity }) => ({ x: Date.parse(at), y: numberOf(equity) }))
    .sort((a, b) => a.x - b.x)

const shortDollars = (value: number): string => {
  const [unit, suffix] = Math.abs(value) >= 1e6 ? [1e6, "M"] : Math.abs(value) >= 1e3 ? [1e3, "k"] : [1, ""]
  return formatUsd(value / unit).replace(/\.?0?0$/, "") + suffix
}

const overTime = (
  summary: string,
  series: ReadonlyArray<Series>,
  leastSpan: number,
  label: (value: number) => string
): Html => {
  const first = Math.min(...series.map(({ points }) => points[0]?.x ?? Infinity))
  const x = timeAxis(first, Math.max(...series.map(({ points }) => points.at(-1)?.x ?? first)))
  const values = series.flatMap(({ points }) => points.map(({ y }) => y))
  return plot({ summary, x, y: axisOver([0, ...values], leastSpan, label), series, reference: levelAt(x, 0) })
}

/** Dollars gained over time, against breaking even. */
export const gainChart = (summary: string, series: ReadonlyArray<Series>): Html =>
  overTime(summary, series, 10, shortDollars)

/** Gain since the start, so that accounts of different sizes share a baseline. */
export const equityChart = (curves: ReadonlyArray<EquityCurve>): Html => {
  const series = curves.map((curve) => {
    const points = pointsOf(curve).map(({ x, y }) => ({ x, y: y - numberOf(curve.startingCapital) }))
    return { ...curve, points, joined: true }
  })
  return gainChart("Each strategy's gain over time", series)
}

export const drawdownChart = (curves: ReadonlyArray<EquityCurve>): Html => {
  const series = curves.map((curve) => {
    const points = pointsOf(curve)
    const falls = drawdownsOf(
      points.map(({ y }) => y),
      numberOf(curve.startingCapital)
    )
    return { ...curve, points: points.map(({ x }, index) => ({ x, y: -(falls[index] ?? 0) })), joined: true }
  })
  return overTime("How far each strategy stood below its peak", series, 0.01, (value) => formatReturn(value))
}
