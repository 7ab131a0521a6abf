import { HOUR } from "../../src/domain/time.ts"
import { type EventBet, Evidence, verdictOf } from "../../src/research/verdict.ts"
import { Random } from "../../src/venue/simulation/random.ts"

export const settledBet = (index: number, price: number, won: boolean, stake = 100): EventBet => {
  const mostGain = stake / price - stake
  const pnl = won ? mostGain : -stake
  return { enteredAt: index * HOUR, stake, mostGain, pnl, worst: pnl, best: pnl, settled: true }
}

/** Simulated bets. `price` includes every cost, and `edge` is how much likelier a win is than that. */
export type World = (random: Random, index: number, profitSoFar: number) => EventBet

const betting =
  (least: number, most: number, edge: number, stakeOf = (_: Random, __: number) => 100): World =>
  (random, index, profit) => {
    const price = random.between(least, most)
    return settledBet(index, price, random.chance(price + edge), stakeOf(random, profit))
  }

export const NO_EDGE: Readonly<Record<string, World>> = {
  "even odds": betting(0.45, 0.55, 0),
  "long shots": betting(0.05, 0.1, 0),
  favourites: betting(0.9, 0.95, 0),
  "any price, stakes from 5 to 450 dollars": betting(0.05, 0.95, 0, (random) => 5 * 90 ** random.next()),
  "larger stakes after losses": betting(0.3, 0.7, 0, (_, profit) => Math.min(750, 50 + Math.max(0, -profit)))
}
export const TEN_CENT_EDGE = betting(0.45, 0.55, 0.1)
export const TEN_CENT_LOSS = betting(0.45, 0.55, -0.1)

/** Looks after every bet. A call needs convincing evidence, so the costly interval is worked out only then. */
const everSays = (call: "pays" | "loses", world: World, random: Random, length: number): boolean => {
  const evidence = new Evidence(call === "pays" ? "above" : "below", 0)
  const bets: Array<EventBet> = []
  let profit = 0
  for (let index = 0; index < length; index++) {
    const bet = world(random, index, profit)
    bets.push(bet)
    profit += bet.pnl
    if (evidence.add(bet).convinces && verdictOf(bets, bet.enteredAt).call === call) return true
  }
  return false
}

export const shareSaying = (call: "pays" | "loses", world: World, worlds: number, length: number): number => {
  const seeds = Array.from({ length: worlds }, (_, index) => new Random(`world ${index}`))
  return seeds.filter((random) => everSays(call, world, random, length)).length / worlds
}
