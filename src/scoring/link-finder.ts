import type { Address } from "../domain/ids.ts"
import { companyOf, type MarketMoves, type Move, type Placed, type Trader } from "./company.ts"
import { compareLinks, LEAST_EVENTS, type Link, linksBetween, SCALES } from "./links.ts"
import { countBefore } from "./statistics.ts"

export type { Move }

const MOST_P_VALUE = 1e-5
const LONGEST_WINDOW_MS = Math.max(...SCALES.map(({ windowMs }) => windowMs))

const byTime = (a: Placed, b: Placed): number => a.at - b.at

/** Two wallets that have met often enough to be examined. */
interface Pair {
  readonly traders: readonly [Trader, Trader]
  /** The best proved. */
  link: Link | undefined
}

/**
 * Finds links among the moves that it has been given. It never looks at all pairs of wallets, only at each move's
 * neighbours in time, and when asked again it redoes only what the new moves can have changed.
 */
export class LinkFinder {
  private readonly traders = new Map<Address, Trader>()
  private readonly markets = new Map<Move["conditionId"], MarketMoves>()
  private readonly pairs = new Map<string, Pair>()
  private readonly arrivals = new Map<MarketMoves, Array<Placed>>()
  /** Those whose moves, or the company of whose moves, may differ from the last time. */
  private readonly changed = new Set<Trader>()

  constructor(private readonly mostPValue = MOST_P_VALUE) {}

  /** A wallet's moves must come oldest first. */
  add(wallet: Address, { conditionId, tokenId, side, startAt }: Move): void {
    let trader = this.traders.get(wallet)
    if (trader === undefined) {
      trader = { address: wallet, moves: [], matches: new Map(SCALES.map(({ windowMs }) => [windowMs, new Map()])) }
      this.traders.set(wallet, trader)
    }
    let market = this.markets.get(conditionId)
    if (market === undefined) {
      market = { firstToken: tokenId, moves: [] }
      this.markets.set(conditionId, market)
    }
    const leansFirst = (tokenId === market.firstToken) === (side === "BUY")
    const move = { trader, at: startAt, leansFirst, market, index: 0 }
    trader.moves.push(move)
    const arrivals = this.arrivals.get(market)
    if (arrivals === undefined) this.arrivals.set(market, [move])
    else arrivals.push(move)
  }

  /** One link a pair at most, the better proved first. */
  links(): ReadonlyArray<Link> {
    for (const [market, arrivals] of this.arrivals) this.place(market, arrivals)
    for (const pair of this.pairs.values()) {
      if (!pair.traders.some((trader) => this.changed.has(trader))) continue
      const proved = linksBetween(...pair.traders).filter(({ pValue }) => pValue <= this.mostPValue)
      pair.link = proved.sort(compareLinks)[0]
    }
    this.arrivals.clear()
    this.changed.clear()
    return [...this.pairs.values()].flatMap(({ link }) => link ?? []).sort(compareLinks)
  }

  /** Moves near the arrivals get new company, so their matches are taken back and counted again. */
  private place({ moves }: MarketMoves, arrivals: ReadonlyArray<Placed>): void {
    const earliest = arrivals.reduce((first, { at }) => Math.min(first, at), Infinity)
    const unaffected = countBefore(moves, earliest - LONGEST_WINDOW_MS)
    for (const move of moves.slice(unaffected)) this.count(move, -1)
    const affected = moves.splice(unaffected).concat(arrivals).sort(byTime)
    for (const move of affected) move.index = moves.push(move) - 1
    for (const move of affected) this.count(move, 1)
  }

  private count(move: Placed, change: 1 | -1): void {
    const { trader, leansFirst } = move
    this.changed.add(trader)
    for (const [windowMs, matches] of trader.matches) {
      const company = companyOf(move, windowMs)
      if (company === null || company.length === 0) continue
      const alike = company.filter((near) => near.leansFirst === leansFirst)
      for (const other of new Set(alike.map((near) => near.trader))) {
        const count = (matches.get(other) ?? 0) + change
        matches.set(other, count)
        if (count === LEAST_EVENTS) this.notePair(trader, other)
      }
    }
  }

  private notePair(a: Trader, b: Trader): void {
    const key = [a.address, b.address].sort().join()
    if (!this.pairs.has(key)) this.pairs.set(key, { traders: [a, b], link: undefined })
  }
}
