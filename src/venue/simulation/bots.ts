import { otherSlot, type Slot } from "../../domain/market.ts"
import { MINUTE, SECOND } from "../../domain/time.ts"
import { orderIn, redemption } from "./bettors.ts"
import { type MarketMaker, ROUND } from "./markets.ts"
import type { Random } from "./random.ts"
import { hundredths, ORDER_SPAN, type Step } from "./steps.ts"

const MOST_ROUNDS = 800
const LEAST_ROWS_A_ROUND = 5
const ROUNDS_A_REBATE = 60

/** A market maker: it buys both sides of most up-or-down rounds, merges the pairs and redeems what is left. */
export const stepsOfBot = (maker: MarketMaker, rows: number, random: Random): ReadonlyArray<Step> => {
  const size = random.between(10_000, 70_000)
  const steps: Array<Step> = []
  let opensAt = (Math.floor(maker.now / ROUND) - 1) * ROUND
  for (let count = 0; count < Math.min(MOST_ROUNDS, Math.floor(rows / LEAST_ROWS_A_ROUND)); count++) {
    opensAt -= random.pick([1, 1, 1, 2]) * ROUND
    const round = maker.round(opensAt)
    const at = opensAt + random.between(10 * SECOND, 5 * MINUTE)
    const heavy = random.pick<Slot>([0, 1])
    const paired = hundredths(size * random.between(0.5, 1.5))
    const spare = hundredths(size * random.between(0.01, 0.1))
    steps.push(
      orderIn(round, { side: "BUY", slot: heavy, shares: paired + spare, at, taker: random.chance(0.05) }),
      orderIn(round, { side: "BUY", slot: otherSlot(heavy), shares: paired, at, taker: false }),
      { type: "MERGE", at: at + 2 * ORDER_SPAN, market: round.market, shares: paired, cash: paired },
      ...redemption(round, heavy, spare, round.closesAt + MINUTE, random)
    )
    if (count % ROUNDS_A_REBATE === 0) {
      const rebate = hundredths(size * random.between(0.005, 0.02))
      steps.push({ type: "MAKER_REBATE", at: opensAt, shares: rebate, cash: rebate })
    }
  }
  return steps
}
