import type { Address } from "../domain/ids.ts"
import { DUST, type Micros, max, ONE } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import type { Draft } from "./draft.ts"
import { type Exposure, netHolding } from "./flow.ts"
import type { Signal, Vote } from "./signal.ts"
import { type Fill, fillPrice } from "./tape.ts"

const voteIn = ({ status, votes }: Signal, wallet: Address): Vote | undefined =>
  status === "fired" ? votes.find((vote) => vote.wallet === wallet) : undefined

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
