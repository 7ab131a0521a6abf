import type { Address } from "../domain/ids.ts"
import { DUST, type Micros, max, min, ONE, times } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import type { Draft } from "./draft.ts"
import { type Exposure, flowOf, netHolding, priceBetween } from "./flow.ts"
import type { Signal, Vote } from "./signal.ts"
import { type Fill, fillPrice } from "./tape.ts"

const voteIn = ({ status, votes }: Signal, wallet: Address): Vote | undefined =>
  status === "fired" ? votes.find((vote) => vote.wallet === wallet && !vote.retracted) : undefined

const withVote = (signal: Signal, changed: Vote): Signal => ({
  ...signal,
  votes: signal.votes.map((vote) => (vote.wallet === changed.wallet ? changed : vote))
})

const afterLeaving = (vote: Vote, shares: Micros, holding: Micros, at: Millis): Vote => {
  const sold = vote.sold + shares
  // A history that was cut short may show less than the wallet is known to have bought.
  const before = max(holding, vote.shares - vote.sold)
  const kept = before <= shares ? 0n : (vote.kept * (before - shares)) / before
  return { ...vote, sold, kept, withdrawnAt: vote.withdrawnAt ?? (sold * 2n >= vote.shares ? at : null) }
}

/** Keeps a fired signal's vote in step with its wallet. Selling the token and buying the other both take a voter out. */
export const followFill = (draft: Draft, signal: Signal, fill: Fill, before: Exposure): void => {
  const vote = voteIn(signal, fill.wallet)
  if (vote === undefined || fill.tokenId === null) return
  const onToken = fill.tokenId === signal.tokenId
  if ((fill.side === "SELL") === onToken) {
    const left = afterLeaving(vote, fill.shares, netHolding(before, signal.tokenId), fill.at)
    draft.saveSignal({ ...withVote(signal, left), exitPrice: onToken ? fillPrice(fill) : ONE - fillPrice(fill) })
  } else {
    const added = onToken ? { shares: vote.shares + fill.shares } : { sold: max(0n, vote.sold - fill.shares) }
    draft.saveSignal(withVote(signal, { ...vote, ...added }))
  }
}

const withoutBuy = (draft: Draft, signal: Signal, vote: Vote, change: Fill, after: Exposure): Vote => {
  if (change.at < vote.firstAt) return vote
  const shares = vote.shares + change.shares
  const price = priceBetween(flowOf(after, signal.tokenId), vote.firstAt, vote.lastAt) ?? vote.price
  // The price is rounded down, which must not cost a vote of exactly the least size its place.
  if (times(shares, price + 1n) < draft.strategyOf(signal).signals.minVote)
    return { ...vote, kept: 0n, withdrawnAt: vote.withdrawnAt ?? draft.now, retracted: true }
  return { ...vote, shares, price, withdrawnAt: vote.withdrawnAt ?? (vote.sold * 2n >= shares ? draft.now : null) }
}

const withoutSale = (vote: Vote, undone: Micros, before: Micros, after: Micros): Vote => {
  if (undone === 0n || vote.sold === 0n) return vote
  const sold = max(0n, vote.sold - undone)
  const kept = before > 0n && vote.kept > 0n ? (vote.kept * after) / before : (after * ONE) / (after + sold + 1n)
  return {
    ...vote,
    sold,
    kept: sold === 0n ? ONE : min(ONE, kept),
    withdrawnAt: sold * 2n >= vote.shares ? vote.withdrawnAt : null
  }
}

/** Undoes what a fill that has been lowered or retracted did to a fired signal's vote. */
export const followCorrection = (
  draft: Draft,
  signal: Signal,
  change: Fill,
  before: Exposure,
  after: Exposure
): void => {
  const vote = voteIn(signal, change.wallet)
  if (vote === undefined || change.tokenId === null) return
  const onToken = change.tokenId === signal.tokenId
  const [held, holds] = [netHolding(before, signal.tokenId), netHolding(after, signal.tokenId)]
  const save = (changed: Vote): void => void draft.saveSignal(withVote(signal, changed))
  if ((change.side === "SELL") === onToken) save(withoutSale(vote, -change.shares, held, holds))
  else if (onToken) save(withoutBuy(draft, signal, vote, change, after))
  else if (holds < held) save(afterLeaving(vote, held - holds, held, draft.now))
}

/** A voter that is loaded afresh brings no news of its sales, so whatever it no longer holds counts as sold. */
export const followReload = (
  draft: Draft,
  signal: Signal,
  wallet: Address,
  before: Exposure | undefined,
  after: Exposure
): void => {
  const vote = voteIn(signal, wallet)
  if (vote === undefined) return
  const holding = before === undefined ? vote.shares - vote.sold : netHolding(before, signal.tokenId)
  const gone = holding - netHolding(after, signal.tokenId)
  if (gone >= DUST) draft.saveSignal(withVote(signal, afterLeaving(vote, gone, holding, draft.now)))
}
