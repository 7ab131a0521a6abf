import { FastCheck as fc } from "effect"
import { describe, expect, it } from "vitest"
import { DAY, HOUR } from "../../src/domain/time.ts"
import { type EventBet, Evidence, verdictOf } from "../../src/research/verdict.ts"
import { Random } from "../../src/venue/simulation/random.ts"
import { NO_EDGE, settledBet, shareSaying, TEN_CENT_EDGE, TEN_CENT_LOSS } from "./betting-worlds.ts"

const many = (count: number, bet: (index: number) => EventBet) => Array.from({ length: count }, (_, i) => bet(i))
const stillOpen = (bet: EventBet): EventBet => ({
  ...bet,
  pnl: 0,
  worst: -bet.stake,
  best: bet.mostGain,
  settled: false
})

describe("looked at after every bet", () => {
  it.each(Object.entries(NO_EDGE))("it rarely says pays with no edge: %s", (_, world) => {
    expect(shareSaying("pays", world, 200, 300)).toBeLessThanOrEqual(0.05)
  })

  it("it rarely says loses of fair long shots, though most of them do lose", () => {
    expect(shareSaying("loses", NO_EDGE["long shots"], 200, 300)).toBeLessThanOrEqual(0.05)
  })

  it("it finds ten cents either way within 500 bets", () => {
    expect(shareSaying("pays", TEN_CENT_EDGE, 100, 500)).toBeGreaterThanOrEqual(0.8)
    expect(shareSaying("loses", TEN_CENT_LOSS, 100, 500)).toBeGreaterThanOrEqual(0.8)
  })
})

it("holds the true return in its interval", () => {
  const covered = Array.from({ length: 60 }, (_, seed) => {
    const random = new Random(`cover ${seed}`)
    const { interval } = verdictOf(
      many(150, (i) => settledBet(i, 0.25, random.chance(0.3))),
      0
    )
    return interval !== null && interval.low <= 0.2 && interval.high >= 0.2
  })
  expect(covered.filter(Boolean).length).toBeGreaterThanOrEqual(57)
})

it("is not flattered by winners that settle before losers", () => {
  const bets = many(200, (i) => (i % 2 === 0 ? settledBet(i, 0.5, true) : stillOpen(settledBet(i, 0.5, false))))
  expect(
    verdictOf(
      bets.filter(({ settled }) => settled),
      0
    ).call
  ).toBe("pays")
  expect(verdictOf(bets, 200 * HOUR)).toMatchObject({ call: "too_early", bets: 1, waiting: 199 })
  expect(verdictOf(bets, 90 * DAY)).toMatchObject({ call: "too_early", bets: 200, overdue: 100 })
})

it("is not held up for ever by one bet that never settles", () => {
  const bets = [stillOpen(settledBet(0, 0.5, true)), ...many(100, (i) => settledBet(i + 1, 0.5, i % 5 > 0))]
  expect(verdictOf(bets, 29 * DAY)).toMatchObject({ call: "too_early", interval: null })
  expect(verdictOf(bets, 30 * DAY)).toMatchObject({ call: "pays", overdue: 1, needs: null })
})

it("is not won by one long shot, or by small wins beside large fair bets", () => {
  expect(verdictOf([settledBet(0, 0.05, true)], 0).call).toBe("too_early")
  const small = many(100, (i) => settledBet(i, 0.5, true, 5))
  const large = many(20, (i) => settledBet(100 + i, 0.5, i % 2 === 0, 450))
  expect(verdictOf([...small, ...large], 0).call).toBe("too_early")
})

it("takes back pays when the money goes again", () => {
  const wins = many(40, (i) => settledBet(i, 0.5, true))
  expect(verdictOf(wins, 0).call).toBe("pays")
  expect(verdictOf([...wins, ...many(35, (i) => settledBet(40 + i, 0.5, false))], 0).call).toBe("too_early")
})

it("says about how many more bets a steady return needs", () => {
  const steady = (count: number) => many(count, (i) => settledBet(i, 0.5, i % 5 < 3))
  const needed = verdictOf(steady(50), 0).needs?.bets ?? 0
  expect(verdictOf(steady(50 + needed * 0.7), 0).call).toBe("too_early")
  expect(verdictOf(steady(50 + needed * 1.3), 0).call).toBe("pays")
  expect(
    verdictOf(
      many(50, (i) => settledBet(i, 0.5, i % 2 === 0)),
      0
    ).needs
  ).toMatchObject({ bets: null })
})

it("keeps its call, interval and estimate consistent on any bets", () => {
  const bet = fc.tuple(
    fc.integer({ min: 5, max: 95 }),
    fc.integer({ min: 0, max: 9 }),
    fc.integer({ min: 1, max: 900 })
  )
  const bets = fc.array(bet, { minLength: 1, maxLength: 60, size: "max" })
  const property = fc.property(bets, fc.integer({ min: 0, max: 10 }), (drawn, luck) => {
    const all = drawn.map(([cents, roll, stake], i) => settledBet(i, cents / 100, roll < luck, stake))
    const verdict = verdictOf(all, 0)
    const { low, high } = verdict.interval
    expect([-1 <= low, low <= verdict.estimate + 1e-9, verdict.estimate <= high + 1e-9]).toEqual([true, true, true])
    if (verdict.call !== "too_early") {
      const evidence = new Evidence(verdict.call === "pays" ? "above" : "below", 0)
      expect(all.reduce((sum, one) => sum.add(one), evidence).convinces).toBe(true)
    }
    expect(verdictOf(all.toReversed(), 0)).toEqual(verdict)
  })
  fc.assert(property, { seed: 7, numRuns: 100 })
})
