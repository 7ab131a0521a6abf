import { type Address, type ConditionId, compareText } from "../domain/ids.ts"
import { isClosedAsOf } from "../domain/market.ts"
import { type Micros, max, ONE, priceOf } from "../domain/money.ts"
import type { Draft } from "./draft.ts"
import { addFill, type Exposure, flowOf, NO_EXPOSURE, NO_FLOW, netHolding, withFlow } from "./flow.ts"
import type { InputOf } from "./input.ts"
import { forgetOldTrading, reviewMarket } from "./review.ts"
import type { Signal, Vote } from "./signal.ts"
import { exposureKey } from "./state.ts"
import type { Fill } from "./tape.ts"
import { reportMove } from "./whale-moves.ts"

const exposureOf = (draft: Draft, conditionId: ConditionId, wallet: Address): Exposure =>
  draft.get("exposures", exposureKey(conditionId, wallet)) ?? NO_EXPOSURE

const saveExposure = (
  draft: Draft,
  conditionId: ConditionId,
  wallet: Address,
  exposure: Exposure | undefined
): void => {
  draft.set("exposures", exposureKey(conditionId, wallet), exposure)
  const { wallets } = draft.watch(conditionId)
  if (wallets.includes(wallet) === (exposure !== undefined)) return
  draft.updateWatch(conditionId, {
    wallets: exposure ? [...wallets, wallet].sort() : wallets.filter((other) => other !== wallet)
  })
}

/** Selling the token and buying the other outcome both take a voter out. */
const followVoter = (vote: Vote, fill: Fill, onToken: boolean, holding: Micros): Vote => {
  const leaves = (fill.side === "SELL") === onToken
  if (!leaves)
    return onToken
      ? { ...vote, shares: vote.shares + fill.shares }
      : { ...vote, sold: max(0n, vote.sold - fill.shares) }
  const sold = vote.sold + fill.shares
  // A history that was cut short may show less than the wallet is known to have bought.
  const before = max(holding, vote.shares - vote.sold)
  const kept = before <= fill.shares ? 0n : (vote.kept * (before - fill.shares)) / before
  return { ...vote, sold, kept, withdrawnAt: vote.withdrawnAt ?? (sold * 2n >= vote.shares ? fill.at : null) }
}

const followSignal = (draft: Draft, signal: Signal, fill: Fill, before: Exposure): void => {
  if (signal.status !== "fired" || !signal.votes.some(({ wallet }) => wallet === fill.wallet)) return
  const onToken = fill.tokenId === signal.tokenId
  const holding = netHolding(before, signal.tokenId)
  const votes = signal.votes.map((vote) =>
    vote.wallet === fill.wallet ? followVoter(vote, fill, onToken, holding) : vote
  )
  const price = priceOf(fill.value, fill.shares)
  const leaves = (fill.side === "SELL") === onToken
  draft.saveSignal({ ...signal, votes, exitPrice: leaves ? (onToken ? price : ONE - price) : signal.exitPrice })
}

const fileFill = (draft: Draft, fill: Fill, isNews: boolean): void => {
  const { conditionId, wallet, tokenId } = fill
  const { market } = draft.watch(conditionId)
  if (fill.shares === 0n || (market !== null && isClosedAsOf(market, draft.now))) return
  const before = exposureOf(draft, conditionId, wallet)
  const after = withFlow(before, tokenId, addFill(flowOf(before, tokenId), fill, draft.now))
  saveExposure(draft, conditionId, wallet, isNews ? reportMove(draft, fill, before, after) : after)
  if (isNews && tokenId !== null)
    for (const signal of draft.signalsIn(conditionId)) followSignal(draft, signal, fill, before)
}

const inOrder = (fills: ReadonlyArray<Fill>): ReadonlyArray<Fill> =>
  fills.toSorted(
    (a, b) => a.at - b.at || compareText(a.side, b.side) || compareText(a.wallet, b.wallet) || compareText(a.tx, b.tx)
  )

/** All fills are filed before any vote is counted, so a buy that the same batch undoes never fires. */
export const onFills = (draft: Draft, { fills }: InputOf<"FillsSeen">): void => {
  const news = inOrder(fills.filter(({ wallet, at }) => at >= (draft.get("loaded", wallet) ?? Infinity)))
  for (const fill of news) fileFill(draft, fill, true)
  for (const conditionId of new Set(news.map((fill) => fill.conditionId))) reviewMarket(draft, conditionId, false)
}

const clearWallets = (draft: Draft, wallets: ReadonlyArray<Address>): ReadonlyArray<ConditionId> => {
  const loaded = wallets.filter((wallet) => draft.get("loaded", wallet) !== undefined)
  if (loaded.length === 0) return []
  const markets = draft.watchedMarkets((watch) => loaded.some((wallet) => watch.wallets.includes(wallet)))
  for (const wallet of loaded) {
    draft.set("loaded", wallet, undefined)
    for (const conditionId of markets) {
      if (draft.watch(conditionId).wallets.includes(wallet)) saveExposure(draft, conditionId, wallet, undefined)
    }
  }
  return markets
}

export const onWalletsDropped = (draft: Draft, { wallets }: InputOf<"WalletsDropped">): void => {
  for (const conditionId of clearWallets(draft, wallets)) reviewMarket(draft, conditionId, false)
}

export const onWalletLoaded = (draft: Draft, { wallet, since, holdings, fills }: InputOf<"WalletLoaded">): void => {
  const cleared = clearWallets(draft, [wallet])
  draft.set("loaded", wallet, since)
  for (const { conditionId, tokenId, shares } of holdings) {
    saveExposure(
      draft,
      conditionId,
      wallet,
      withFlow(exposureOf(draft, conditionId, wallet), tokenId, { ...NO_FLOW, held: shares })
    )
  }
  for (const fill of inOrder(fills)) fileFill(draft, fill, false)
  for (const conditionId of new Set([...cleared, ...fills.map((fill) => fill.conditionId)])) {
    forgetOldTrading(draft, conditionId)
    reviewMarket(draft, conditionId, false)
  }
}
