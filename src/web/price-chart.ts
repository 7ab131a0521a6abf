import { formatPrice, numberOf } from "../domain/format.ts"
import type { Plain } from "../domain/json.ts"
import type { PriceMark, PricePath } from "../research/price-path.ts"
import type { Html } from "./html.ts"
import { utcMinute } from "./parts.ts"
import { axisOver, levelAt, plot, type Series, timeAxis } from "./plot.ts"

/** The first is drawn on top. */
const LOOKS: Readonly<Record<PriceMark["kind"], Pick<Series, "name" | "colour" | "shape">>> = {
  fill: { name: "our paper fill", colour: 1, shape: "diamond" },
  order: { name: "the order, not traded", colour: 3, shape: "diamond" },
  entry: { name: "a whale's entry", colour: 0, shape: "up" },
  stop: { name: "stopped by a gate", colour: 4, shape: "cross" },
  exit: { name: "our sale or payout", colour: 2, shape: "down" },
  bid: { name: "the latest bid", colour: 3, shape: "ring" },
  ask: { name: "a sampled ask", colour: 5, shape: "ring" },
  trade: { name: "a tracked wallet's trade", colour: 5, shape: "speck" },
  history: { name: "price history", colour: 2, shape: "speck" }
}

const LONGEST_LABEL = 14
/** Labels nearer to each other than this share of the width would overlap on a phone. */
const LABEL_ROOM = 0.45

const clip = (text: string): string => {
  const letters = [...text]
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : text
}

const noteOn = ({ at, price, what }: Plain<PriceMark>): string => `${what} ${formatPrice(price)}, ${utcMinute(at)} UTC`

/** The points are not joined: a line would claim prices between them that nobody saw. */
export const priceChart = ({ from, to, marks }: Plain<PricePath>, votersPrice: string, withLabels: boolean): Html => {
  const x = timeAxis(Date.parse(from), Date.parse(to))
  const prices = [votersPrice, ...marks.map(({ price }) => price)].map(numberOf)
  const room = prices.flatMap((price) => [Math.max(0, price - 0.015), Math.min(1, price + 0.015)])
  const series = Object.entries(LOOKS).map(([kind, look]): Series => {
    // Where each of two lines of labels has room again.
    const freeFrom = [-Infinity, -Infinity]
    const points = marks
      .filter((mark) => mark.kind === kind)
      .map((mark) => {
        const { at, price, who } = mark
        const point = { x: Date.parse(at), y: numberOf(price), note: noteOn(mark) }
        const line = freeFrom.findIndex((from) => from <= point.x)
        if (!withLabels || who === null || line === -1) return point
        freeFrom[line] = point.x + LABEL_ROOM * (x.max - x.min)
        return { ...point, label: { text: clip(who), line } }
      })
    return { ...look, dashed: false, joined: false, points }
  })
  const drawn = series.filter(({ points }) => points.length > 0)
  const told = marks.filter(({ kind }) => LOOKS[kind].shape !== "speck").map(noteOn)
  return plot({
    summary: `The outcome's price. ${told.join("; ")}`,
    x,
    y: axisOver(room, 0.05, (price) => price.toFixed(2)),
    series: drawn,
    reference: levelAt(x, numberOf(votersPrice))
  })
}
