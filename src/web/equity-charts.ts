import { formatUsd, numberOf } from "../domain/format.ts"
import type { Plain } from "../domain/json.ts"
import { DAY, type Millis, toIso } from "../domain/time.ts"
import { drawdownsOf } from "../research/results.ts"
import type { SnapshotView } from "../research/views.ts"
import { formatReturn } from "../research/wording.ts"
import type { Html } from "./html.ts"
import { type Axis, axisOver, type Look, levelAt, type Point, plot, type Series } from "./plot.ts"

export interface EquityCurve extends Look {
  readonly from: string
  readonly startingCapital: string
  readonly snapshots: ReadonlyArray<Pick<Plain<SnapshotView>, "at" | "equity">>
}

const timeAxis = (series: ReadonlyArray<Series>): Axis => {
  const min = Math.min(...series.map(({ points }) => points[0]?.x ?? Infinity))
  const max = Math.max(...series.map(({ points }) => points.at(-1)?.x ?? min))
  const label = (at: Millis): string =>
    max - min < 4 * DAY ? toIso(at).slice(5, 16).replace("T", " ") : toIso(at).slice(0, 10)
  const ticks = [1 / 6, 1 / 2, 5 / 6].map((part) => min + part * (max - min))
  return { min, max, ticks: ticks.map((value) => ({ value, label: label(value) })) }
}

const pointsOf = ({ from, startingCapital, snapshots }: EquityCurve): ReadonlyArray<Point> =>
  [{ at: from, equity: startingCapital }, ...snapshots]
    .map(({ at, equity }) => ({ x: Date.parse(at), y: numberOf(equity) }))
    .sort((a, b) => a.x - b.x)

const overTime = (
  summary: string,
  series: ReadonlyArray<Series>,
  leastSpan: number,
  label: (value: number) => string
): Html => {
  const x = timeAxis(series)
  const values = series.flatMap(({ points }) => points.map(({ y }) => y))
  return plot({ summary, x, y: axisOver([0, ...values], leastSpan, label), series, reference: levelAt(x, 0) })
}

/** Gain since the start, so that accounts of different sizes share a baseline. */
export const equityChart = (curves: ReadonlyArray<EquityCurve>): Html => {
  const series = curves.map((curve) => {
    const points = pointsOf(curve).map(({ x, y }) => ({ x, y: y - numberOf(curve.startingCapital) }))
    return { ...curve, points, joined: true }
  })
  return overTime("Each strategy's gain over time", series, 10, (value) => formatUsd(value).replace(/\.00$/, ""))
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
