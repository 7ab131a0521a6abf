import { describe, expect, it } from "vitest"
import { DAY, MINUTE } from "../../src/domain/time.ts"
import { compareActivity } from "../../src/ledger/order.ts"
import { runBacktest } from "../../src/research/backtest.ts"
import { printsOfRow } from "../../src/research/past-prices.ts"
import { NO_PRICES, type Print, pricesApartFrom, seriesOf } from "../../src/scoring/price-series.ts"
import { buysToPrice, type Score, scoreOf } from "../../src/scoring/score.ts"
import { DEFAULTS, measure } from "../scoring/support.ts"
import { informedWorld } from "../support/populations/informed.ts"
import { createRandom } from "../support/populations/random.ts"
import { ALL_STYLES, unskilledWorld } from "../support/populations/unskilled.ts"
import { START, type World } from "../support/populations/world.ts"
import { history, tracked } from "./stories.ts"

const whatDecides = ({ status, copyableIn, unknown, reasons, checks, evidence }: Score) => ({
  status,
  copyableIn,
  unknown,
  reasons,
  checks,
  evidence
})

/** Compares each score of the walk with one made from nothing on that day, and gives the statuses seen. */
const walkThrough = (world: World, prices: ReadonlyArray<Print>, days: number) => {
  const rows = [...world.rows.values()].flat().sort(compareActivity)
  const series = seriesOf([...prices, ...rows.flatMap((row) => printsOfRow(row, world.marketOf))])
  const wallets = [...world.rows.keys()].map((address) => tracked(address))
  const latest = new Map<string, Score>()
  const statuses = new Set<string>()
  runBacktest(history({ wallets, rows, prices, markets: [...world.markets.values()] }), {
    settings: DEFAULTS,
    from: START,
    to: START + days * DAY,
    onRescore: (at, { scores }) => {
      for (const [wallet, score] of scores) {
        const [measures, previous] = [measure(world, wallet, at), latest.get(wallet)]
        const isPriced = previous?.status === "COPYABLE" || buysToPrice(measures, DEFAULTS, at, previous).length > 0
        const anew = scoreOf(measures, isPriced ? pricesApartFrom(series, wallet) : NO_PRICES, DEFAULTS, at, previous)
        expect(whatDecides(score)).toEqual(whatDecides(anew))
        latest.set(wallet, anew)
        statuses.add(score.status)
      }
    }
  })
  return statuses
}

describe("the daily walk gives the scores of a full rescoring", () => {
  it("for every style of unskilled trading", () => {
    expect(walkThrough(unskilledWorld(createRandom(1), ALL_STYLES, 15), [], 200)).toContain("REJECT")
  })

  it("for a wallet that becomes COPYABLE", () => {
    const { world, quotes } = informedWorld(createRandom(1), 10_000 * MINUTE)
    expect(walkThrough(world, quotes, 120)).toContain("COPYABLE")
  })
})
