import { type Content, type Html, html } from "./html.ts"

export interface Tick {
  readonly value: number
  readonly label: string
}

export interface Axis {
  readonly min: number
  readonly max: number
  readonly ticks: ReadonlyArray<Tick>
}

export interface Point {
  readonly x: number
  readonly y: number
  /** Gives the point a dot, with this tooltip. */
  readonly note?: string
  readonly range?: readonly [low: number, high: number]
}

/** A strategy keeps its colour in every chart, and a control is dashed. */
export interface Look {
  readonly name: string
  readonly colour: number
  readonly dashed: boolean
}

export interface Series extends Look {
  readonly points: ReadonlyArray<Point>
  readonly joined: boolean
}

const COLOURS = 6

/** Round ticks that cover the values. `leastSpan` keeps a flat line from being magnified into noise. */
export const axisOver = (values: ReadonlyArray<number>, leastSpan: number, label: (value: number) => string): Axis => {
  const low = values.reduce((a, b) => Math.min(a, b))
  const high = values.reduce((a, b) => Math.max(a, b))
  const rough = Math.max(high - low, leastSpan) / 5
  const power = 10 ** Math.floor(Math.log10(rough))
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10)
  const last = Math.ceil(high / step)
  const first = Math.min(Math.floor(low / step), last - 1)
  const ticks = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step)
  return { min: first * step, max: last * step, ticks: ticks.map((value) => ({ value, label: label(value) })) }
}

const share = ({ min, max }: Axis, value: number): number => (100 * (value - min)) / (max - min || 1)

const lookClass = ({ colour, dashed }: Look): string => `colour-${colour % COLOURS}${dashed ? " dashed" : ""}`

const legendOf = (series: ReadonlyArray<Series>): Html =>
  html`<ul class="legend">${series.map((one) => html`<li><i class="${lookClass(one)}"></i>${one.name}</li>`)}</ul>`

export interface Plot {
  /** What a screen reader says. */
  readonly summary: string
  readonly x: Axis
  readonly y: Axis
  readonly series: ReadonlyArray<Series>
  /** A line to judge the others by, such as breaking even. */
  readonly reference: readonly [Point, Point]
}

/** Everything is placed in percentages, so the plot fills any width while its text keeps its size. */
export const plot = ({ summary, x, y, series, reference }: Plot): Html => {
  const across = (value: number): number => share(x, value)
  const down = (value: number): number => 100 - share(y, value)
  const path = (points: ReadonlyArray<Point>, classes: string): Html =>
    html`<svg viewBox="0 0 100 100" preserveAspectRatio="none"><polyline class="${classes}" points="${points.map(
      (point) => html`${across(point.x)},${down(point.y)} `
    )}"/></svg>`
  const marks = ({ x: at, y: value, note, range }: Point): Content => [
    range && html`<line x1="${across(at)}%" x2="${across(at)}%" y1="${down(range[0])}%" y2="${down(range[1])}%"/>`,
    note !== undefined && html`<circle cx="${across(at)}%" cy="${down(value)}%" r="4"><title>${note}</title></circle>`
  ]
  const rows = y.ticks.map(
    ({ value, label }) =>
      html`<line class="grid" x2="100%" y1="${down(value)}%" y2="${down(value)}%"/><text class="row" dx="-8" dy="4" y="${down(value)}%">${label}</text>`
  )
  const columns = x.ticks.map(({ value, label }) => html`<text x="${across(value)}%" y="100%" dy="20">${label}</text>`)
  // The first strategy is drawn last, on top.
  const drawn = series
    .toReversed()
    .map(
      (one) =>
        html`<g class="${lookClass(one)}">${one.joined && path(one.points, "series")}${one.points.map(marks)}</g>`
    )
  return html`<div class="plot"><svg role="img" aria-label="${summary}">${rows}${columns}${path(reference, "reference")}${drawn}</svg></div>${series.length > 1 && legendOf(series)}`
}

export const levelAt = (x: Axis, y: number): Plot["reference"] => [
  { x: x.min, y },
  { x: x.max, y }
]
