import { plural } from "../domain/format.ts"
import { describeDuration } from "../domain/time.ts"
import type { Horizon } from "../scoring/followability.ts"
import type { Html } from "./html.ts"
import { axisOver, levelAt, plot } from "./plot.ts"

/** How far the price had moved at each horizon after a wallet's buys. One with too few prices to judge by is left out. */
export const driftChart = (horizons: ReadonlyArray<Horizon>, describe: (drift: number) => string): Html => {
  const points = horizons.flatMap(({ afterMs, drift, priced, share }, x) =>
    drift === null || share === null
      ? []
      : {
          x,
          y: drift,
          note: `${describe(drift)} after ${describeDuration(afterMs)}, over ${plural(priced, "entry", "entries")}`
        }
  )
  const ticks = horizons.map(({ afterMs }, value) => ({ value, label: describeDuration(afterMs) }))
  const x = { min: -0.25, max: horizons.length - 0.75, ticks }
  return plot({
    summary: `The mean move of the price after its buys. ${points.map(({ note }) => note).join("; ")}`,
    x,
    y: axisOver([0, ...points.map(({ y }) => y)], 0.02, describe),
    series: [{ name: "Mean move", colour: 0, dashed: false, joined: true, points }],
    reference: levelAt(x, 0)
  })
}
