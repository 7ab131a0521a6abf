import type { Slot } from "../../domain/market.ts"
import type { Micros } from "../../domain/money.ts"
import type { Millis } from "../../domain/time.ts"
import type { Random } from "./random.ts"

const STEPS = 96
/** With this slope the logistic curve is within 0.01 of the normal distribution. */
const LOGISTIC_SLOPE = 1.702

export interface PricePath {
  readonly path: (at: Millis) => Micros
  readonly winner: Slot
}

/**
 * News is a random walk, and the first outcome wins if the walk ends above zero. The price is the chance of that, so
 * it is fair at every moment, converges on the result, and gives a wallet without foresight no edge.
 */
export const pricePath = (random: Random, opensAt: Millis, closesAt: Millis): PricePath => {
  let reached = random.between(-0.5, 0.5)
  const walk = Float32Array.from({ length: STEPS + 1 }, () => {
    reached += random.normal() / Math.sqrt(STEPS)
    return reached
  })
  const path = (at: Millis): Micros => {
    const elapsed = Math.min(Math.max((at - opensAt) / (closesAt - opensAt), 0), 1 - 1e-9)
    const step = Math.floor(elapsed * STEPS)
    const [before, after] = [walk[step] ?? 0, walk[step + 1] ?? 0]
    const news = before + (after - before) * (elapsed * STEPS - step)
    const chance = 1 / (1 + Math.exp((-LOGISTIC_SLOPE * news) / Math.sqrt(1 - elapsed)))
    return BigInt(Math.min(Math.max(Math.round(chance * 1_000), 2), 998) * 1_000)
  }
  return { path, winner: (walk[STEPS] ?? 0) > 0 ? 0 : 1 }
}
