import type { Book, Level } from "../domain/book.ts"
import { isClosedAsOf, type Market } from "../domain/market.ts"
import { markTrade } from "./desk.ts"
import type { Draft } from "./draft.ts"
import { tryToFire } from "./entering.ts"
import { causeAtBid, closeSignal, sellInto, sharesToSell } from "./exits.ts"
import type { InputOf } from "./input.ts"
import { isReady, reviewVotes, scheduleMarket } from "./review.ts"
import { accountIdOf, type FiredSignal, hasFired, holdsShares, type Signal } from "./signal.ts"

const wasAskedFor = ({ waitingSince }: Signal, askedAt: number | null): boolean =>
  waitingSince !== null && askedAt !== null && askedAt >= waitingSince

const markAndJudge = (draft: Draft, before: FiredSignal, market: Market, book: Book): FiredSignal => {
  const signal = holdsShares(before) ? markTrade(draft, before, book) : before
  const bid = book.bids[0]?.price
  const cause =
    signal.status === "fired" && bid !== undefined ? causeAtBid(signal, draft.strategyOf(signal), bid) : null
  if (cause === null) return signal
  // The sale gets a book of its own: the one that set it off is gone by the time we could act.
  const closed = closeSignal(draft, { ...signal, exitPrice: null }, market, cause)
  if (sharesToSell(closed, draft.strategyOf(closed)) === 0n) return closed
  draft.askForBook(closed, { buyFloor: null, sellCeiling: null })
  return draft.saveSignal({ ...closed, waitingSince: draft.now })
}

export const onBook = (draft: Draft, { conditionId, tokenId, askedAt, book }: InputOf<"BookSeen">): void => {
  const { market } = draft.watch(conditionId)
  if (market === null || isClosedAsOf(market, draft.now)) return
  const onToken = (): ReadonlyArray<Signal> =>
    draft.signalsIn(conditionId).filter((signal) => signal.tokenId === tokenId)
  // Votes can lapse while a book is on its way.
  if (onToken().some((signal) => signal.status === "candidate" && wasAskedFor(signal, askedAt)))
    reviewVotes(draft, market, false)

  const takenByAccount = new Map<string, ReadonlyArray<Level>>()
  for (const before of onToken()) {
    const strategy = draft.strategyOf(before)
    if (!hasFired(before)) {
      if (wasAskedFor(before, askedAt) && isReady(draft, strategy)) tryToFire(draft, before, market, book)
    } else if (book !== null && draft.now - book.seenAt <= strategy.signals.maxBookAge) {
      const signal = markAndJudge(draft, before, market, book)
      if (holdsShares(signal) && wasAskedFor(before, askedAt)) {
        const taken = takenByAccount.get(accountIdOf(signal)) ?? []
        takenByAccount.set(accountIdOf(signal), [...taken, ...sellInto(draft, signal, market, book, taken)])
      }
    }
  }
  scheduleMarket(draft, conditionId)
}
