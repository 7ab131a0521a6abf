import type { Book, Level } from "../domain/book.ts"
import { sumOf } from "../domain/money.ts"
import { HOUR } from "../domain/time.ts"
import type { Draft } from "./draft.ts"
import { accountIdOf, type Signal } from "./signal.ts"
import type { Watch } from "./state.ts"

type Side = "bids" | "asks"

/** How long the market is assumed to need to replace what a paper order took. */
const REFILL_MS = HOUR

const takenLately = (draft: Draft, { conditionId }: Signal): Watch["taken"] =>
  draft.watch(conditionId).taken.filter(({ at }) => draft.now - at < REFILL_MS)

/** One side of the book without what the signal's account has already taken. Seeing it again is not new liquidity. */
export const levelsLeft = (draft: Draft, signal: Signal, book: Book, side: Side): ReadonlyArray<Level> => {
  const gone = takenLately(draft, signal).filter(
    (taken) => taken.side === side && taken.tokenId === signal.tokenId && taken.account === accountIdOf(signal)
  )
  return book[side]
    .map(({ price, size }) => ({
      price,
      size: size - sumOf(gone, (taken) => (taken.price === price ? taken.size : 0n))
    }))
    .filter(({ size }) => size > 0n)
}

export const noteTaken = (draft: Draft, signal: Signal, side: Side, levels: ReadonlyArray<Level>): void => {
  const taker = { account: accountIdOf(signal), tokenId: signal.tokenId, side, at: draft.now }
  draft.updateWatch(signal.conditionId, {
    taken: [...takenLately(draft, signal), ...levels.map((level) => ({ ...taker, ...level }))]
  })
}
