import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"

export type Move = Pick<Entry, "conditionId" | "tokenId" | "side" | "startAt">

/** A move among the others of its market. */
export interface Placed {
  readonly wallet: Address
  readonly at: Millis
  /** Buying one outcome and selling the other lean the same way. */
  readonly leansFirst: boolean
  readonly market: MarketMoves
  index: number
}

export interface MarketMoves {
  readonly firstToken: TokenId
  readonly firstWallet: Address
  /** Oldest first, if `isShared`. */
  readonly moves: Array<Placed>
  isShared: boolean
}

/** With more moves than this nearby it is a rush, and nobody in it is looked at. That bounds the cost of a move. */
const MOST_NEARBY = 16
const NOBODY: ReadonlyArray<Placed> = []

/** Each wallet's moves up to `asOf`, in the order given. */
export const placeMoves = (
  movesByWallet: ReadonlyMap<Address, ReadonlyArray<Move>>,
  asOf: Millis
): ReadonlyMap<Address, Array<Placed>> => {
  const markets = new Map<ConditionId, MarketMoves>()
  const placed = new Map<Address, Array<Placed>>()
  for (const [wallet, moves] of movesByWallet) {
    const own: Array<Placed> = []
    for (const { conditionId, tokenId, side, startAt } of moves) {
      if (startAt > asOf) continue
      let market = markets.get(conditionId)
      if (market === undefined) {
        market = { firstToken: tokenId, firstWallet: wallet, moves: [], isShared: false }
        markets.set(conditionId, market)
      }
      const leansFirst = (tokenId === market.firstToken) === (side === "BUY")
      const move = { wallet, at: startAt, leansFirst, market, index: 0 }
      market.isShared ||= wallet !== market.firstWallet
      market.moves.push(move)
      own.push(move)
    }
    placed.set(wallet, own)
  }
  for (const { moves, isShared } of markets.values()) {
    if (!isShared) continue
    moves.sort((a, b) => a.at - b.at)
    moves.forEach((move, index) => {
      move.index = index
    })
  }
  return placed
}

/** Other wallets' moves in the same market within `windowMs` either way. Null in a rush. */
export const companyOf = ({ wallet, at, market, index }: Placed, windowMs: number): ReadonlyArray<Placed> | null => {
  if (!market.isShared) return NOBODY
  const { moves } = market
  let [from, to] = [index, index]
  while (from > 0 && at - (moves[from - 1]?.at ?? 0) <= windowMs && to - from <= MOST_NEARBY) from -= 1
  while ((moves[to + 1]?.at ?? Infinity) - at <= windowMs && to - from <= MOST_NEARBY) to += 1
  if (to === from) return NOBODY
  return to - from > MOST_NEARBY ? null : moves.slice(from, to + 1).filter((move) => move.wallet !== wallet)
}
