import { CENT, ONE } from "../domain/money.ts"
import { SECOND, type TimeSource } from "../domain/time.ts"
import { cashFor, type Row, rowsOf } from "./fills.ts"
import { inventAddress } from "./invented-ids.ts"
import { marketSpec } from "./market-spec.ts"
import { TAGS_BY_CATEGORY } from "./tags.ts"
import { Tape } from "./tape.ts"
import { toAction, type World } from "./world.ts"

const SHORTEST_PAUSE_MS = 10
const PASSERS_BY = 500

/**
 * Small trades by strangers, so that a healthy socket is never silent. They are in no history, so they cost no memory
 * and put nobody on a board. The result stops them.
 */
export const startBackgroundTrades = (
  world: World,
  clock: TimeSource,
  perSecond: number,
  announce: (row: Row) => void
): (() => void) => {
  if (!(perSecond > 0)) return () => {}
  const spec = marketSpec("background", {
    title: "Simulated friendly: Quillmoor Herons vs. Tarnwick Otters",
    outcomes: ["Quillmoor Herons", "Tarnwick Otters"],
    tags: TAGS_BY_CATEGORY.sports,
    archived: true,
    path: () => ONE / 2n
  })
  const market = world.markets.get(spec.conditionId) ?? world.addMarket(spec)
  const perBatch = Math.ceil((perSecond * SHORTEST_PAUSE_MS) / SECOND)
  let count = 0

  const trade = (): void => {
    count++
    const wallet = { address: inventAddress(`passer-by ${count % PASSERS_BY}`), name: "", actions: new Tape<never>() }
    const terms = { market, side: count % 4 ? "BUY" : "SELL", price: BigInt(49 + (count % 3)) * CENT, taker: true }
    const shares = BigInt(5 + ((count * 37) % 200)) * ONE
    const fill = { ...terms, wallet, shares, cash: cashFor(terms, shares), type: "TRADE", at: clock.now() }
    for (const row of rowsOf(toAction({ ...fill, slot: count % 2 ? 1 : 0 }, count))) announce(row)
  }

  const timer = setInterval(
    () => {
      for (let made = 0; made < perBatch; made++) trade()
    },
    (perBatch * SECOND) / perSecond
  )
  return () => clearInterval(timer)
}
