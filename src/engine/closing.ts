import { type Market, payoutOf, resultAsOf } from "../domain/market.ts"
import { times } from "../domain/money.ts"
import { toIso } from "../domain/time.ts"
import { expireCandidate } from "./candidates.ts"
import { bookDisposal } from "./desk.ts"
import type { Draft } from "./draft.ts"
import { marketData } from "./event-data.ts"
import { closeSignal } from "./exits.ts"
import { type FiredSignal, hasFired, holdsShares } from "./signal.ts"

const settle = (draft: Draft, open: FiredSignal, market: Market): void => {
  const payout = payoutOf(market, open.tokenId)
  if (payout === undefined) return
  const known = { ...open, resultBasis: market.result?.basis ?? null, waitingSince: null }
  const signal = known.status === "fired" ? closeSignal(draft, known, market, "resolution", payout) : known
  if (!holdsShares(signal)) return
  const shares = signal.trade.held
  bookDisposal(draft, signal, market, {
    shares,
    value: times(shares, payout),
    fee: 0n,
    cause: "resolution",
    grade: null
  })
}

/** Ends all that can be ended in a closed market. Fired signals wait for a result that names their token. */
export const closeMarket = (draft: Draft, market: Market): void => {
  const { conditionId } = market
  const result = resultAsOf(market, draft.now)
  const signals = draft.signalsIn(conditionId)
  const paid = signals.filter(({ tokenId }) => payoutOf(market, tokenId) !== undefined)
  if (result !== null && paid.some((signal) => !draft.strategyOf(signal).control)) {
    const outcomes = market.outcomes.map(({ tokenId, label }, slot) => ({
      tokenId,
      outcome: label,
      payout: result.payouts[slot]
    }))
    draft.emit("market.resolved", { ...marketData(market), outcomes, resolvedAt: toIso(result.knownAt) })
  }
  for (const signal of signals) {
    if (!hasFired(signal)) expireCandidate(draft, signal, market)
    else if (result !== null) settle(draft, signal, market)
  }
  for (const wallet of draft.watch(conditionId).wallets.toReversed()) draft.saveExposure(conditionId, wallet, undefined)
  draft.updateWatch(conditionId, { tradedAt: null, spent: [] })
}
