import { formatPercent, formatPrice, plural } from "../domain/format.ts"
import type { CalibrationBand } from "../research/execution.ts"
import type { Html } from "./html.ts"
import { axisOver, type Look, plot } from "./plot.ts"

export const calibrationChart = (bands: ReadonlyArray<CalibrationBand>, look: Look): Html => {
  const points = bands.map(({ price, payout, low, high, trades }) => ({
    x: price,
    y: payout,
    range: [low, high] as const,
    note: `${plural(trades, "trade")} at ${formatPrice(price)} won ${formatPercent(payout)}`
  }))
  return plot({
    summary: `How often trades won, by the price paid. ${points.map(({ note }) => note).join("; ")}`,
    x: axisOver([0, 1], 1, (price) => `${Math.round(price * 100)}¢`),
    y: axisOver([0, 1], 1, (share) => formatPercent(share)),
    series: [{ ...look, points, joined: false }],
    reference: [
      { x: 0, y: 0 },
      { x: 1, y: 1 }
    ]
  })
}
