import { Either } from "effect"
import type { Book } from "../domain/book.ts"
import type { ConditionId } from "../domain/ids.ts"
import { abs, CENT } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { isStoppedByPrice } from "../engine/candidates.ts"
import { causeOnBook, sharesToSell } from "../engine/exits.ts"
import { checkEntry } from "../engine/gates.ts"
import { accountIdOf, hasFired, holdsShares, votersEntry } from "../engine/signal.ts"
import { stakeFor } from "../engine/sizing.ts"
import type { EngineState } from "../engine/state.ts"

/**
 * What a book from the socket is worth telling the engine: that it hits a stop, that a stopped entry or a waiting sale
 * may go through now, or that a mark has moved. A busy token changes many times a second, and every input is stored.
 */
export type Trigger = "stop" | "recheck" | "mark"

export const triggersOf = (
  state: EngineState,
  conditionId: ConditionId,
  book: Book,
  now: Millis
): ReadonlySet<Trigger> => {
  const triggers = new Set<Trigger>()
  const { market = null, signals = [] } = state.watches.get(conditionId) ?? {}
  for (const signal of signals.flatMap((id) => state.signals.get(id) ?? [])) {
    const account = state.accounts.get(accountIdOf(signal))
    if (market === null || account === undefined || signal.tokenId !== book.tokenId || signal.waitingSince !== null)
      continue
    const { strategy } = account
    if (isStoppedByPrice(signal)) {
      const intent = { stake: stakeFor(account, signal.votes), entry: votersEntry(signal.votes), since: now }
      // The socket lacks some terms. They are for the real check, on a book read afresh.
      if (Either.isRight(checkEntry({ ...strategy, strict: false }, market, { ...book, seenAt: now }, intent, now)))
        triggers.add("recheck")
    }
    if (hasFired(signal) && signal.status === "fired" && causeOnBook(signal, strategy, book) !== null)
      triggers.add("stop")
    if (sharesToSell(signal, strategy) > 0n && book.bids.length > 0) triggers.add("recheck")
    if (holdsShares(signal) && abs((book.bids[0]?.price ?? 0n) - signal.trade.mark) >= CENT) triggers.add("mark")
  }
  return triggers
}
