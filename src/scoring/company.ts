import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"

/** The start of an entry. Ids are only compared, so numbers may stand in for them. */
export interface Move extends Pick<Entry, "side" | "startAt"> {
  readonly conditionId: ConditionId | number
  readonly tokenId: TokenId | number
}

export interface Trader {
  readonly address: Address
  /** Oldest first. */
  readonly moves: Array<Placed>
  /** For each window, by other trader, how many of these moves it matched. */
  readonly matches: ReadonlyMap<number, Map<Trader, number>>
}

/** A move among the others of its market. */
export interface Placed {
  readonly trader: Trader
  readonly at: Millis
  /** Buying one outcome and selling the other lean the same way. */
  readonly leansFirst: boolean
  readonly market: MarketMoves
  index: number
}

export interface MarketMoves {
  readonly firstToken: Move["tokenId"]
  /** Oldest first. */
  readonly moves: Array<Placed>
}

/** With more moves than this nearby it is a rush, and nobody in it is looked at. That bounds the cost of a move. */
const MOST_NEARBY = 16
const NOBODY: ReadonlyArray<Placed> = []

/** Other wallets' moves in the same market within `windowMs` either way. Null in a rush. */
export const companyOf = ({ trader, at, market, index }: Placed, windowMs: number): ReadonlyArray<Placed> | null => {
  const { moves } = market
  let [from, to] = [index, index]
  while (from > 0 && at - (moves[from - 1]?.at ?? 0) <= windowMs && to - from <= MOST_NEARBY) from -= 1
  while ((moves[to + 1]?.at ?? Infinity) - at <= windowMs && to - from <= MOST_NEARBY) to += 1
  if (to === from) return NOBODY
  return to - from > MOST_NEARBY ? null : moves.slice(from, to + 1).filter((move) => move.trader !== trader)
}

export const matchesBetween = (trader: Trader, other: Trader, windowMs: number): number =>
  trader.matches.get(windowMs)?.get(other) ?? 0
