import type { ConditionId } from "../domain/ids.ts"
import { isClosedAsOf, type Market } from "../domain/market.ts"
import { abs, DUST } from "../domain/money.ts"
import type { Strategy } from "../domain/strategy.ts"
import type { Millis } from "../domain/time.ts"
import { isStoppedByPrice, reviewCandidates } from "./candidates.ts"
import type { Draft } from "./draft.ts"
import { causeToLeave, closeSignal, holdEndsAt, sharesToSell } from "./exits.ts"
import { type Exposure, type Flow, forgetBefore } from "./flow.ts"
import { hasFired, type Signal } from "./signal.ts"
import { exposureKey } from "./state.ts"
import { type Buyer, leavesWindowAt, longestWindow } from "./votes.ts"

/** Nothing is decided on votes that may be missing a sale. */
export const isReady = (draft: Draft, strategy: Strategy): boolean =>
  draft.desk.readiness === "all" || (draft.desk.readiness === "whales" && strategy.voters !== "unqualified")

const flowsOf = (exposure: Exposure): ReadonlyArray<Flow> => [exposure.sets, ...exposure.tokens.map(({ flow }) => flow)]

/** Drops trading that no window reaches any more, and wallets that have nothing left here. */
export const forgetOldTrading = (draft: Draft, conditionId: ConditionId): void => {
  const { market, wallets } = draft.watch(conditionId)
  const from = draft.now - longestWindow(draft.strategies, market?.category)
  const remaining = wallets.filter((wallet) => {
    const key = exposureKey(conditionId, wallet)
    const before = draft.get("exposures", key)
    if (before === undefined) return false
    if (flowsOf(before).every(({ minutes }) => (minutes[0]?.firstAt ?? from) >= from)) return true
    const tokens = before.tokens.map(({ tokenId, flow }) => ({ tokenId, flow: forgetBefore(flow, from) }))
    const after = { tokens, sets: forgetBefore(before.sets, from) }
    const matters = flowsOf(after).some(({ minutes, held }) => minutes.length > 0 || abs(held) >= DUST)
    draft.set("exposures", key, matters ? after : undefined)
    return matters
  })
  if (remaining.length < wallets.length) draft.updateWatch(conditionId, { wallets: remaining })
}

const reviewOpenSignal = (draft: Draft, before: Signal, market: Market, retry: boolean): void => {
  if (!hasFired(before)) return
  const strategy = draft.strategyOf(before)
  const cause = before.status === "fired" ? causeToLeave(before, strategy, draft.now) : null
  const signal = cause === null ? before : closeSignal(draft, before, market, cause)
  if (sharesToSell(signal, strategy) === 0n || isClosedAsOf(market, draft.now)) return
  if (retry || signal.waitingSince === null) {
    draft.askForBook(signal, { buyFloor: null, sellCeiling: signal.exitPrice })
    draft.saveSignal({ ...signal, waitingSince: signal.waitingSince ?? draft.now })
  }
}

const nextChangeOf = (draft: Draft, signal: Signal, market: Market): Millis => {
  const strategy = draft.strategyOf(signal)
  if (hasFired(signal)) return (signal.status === "fired" ? holdEndsAt(signal, strategy) : null) ?? Infinity
  return Math.min(...signal.votes.map(({ firstAt }) => leavesWindowAt(strategy, market, firstAt)))
}

const awaitsPrice = (draft: Draft, signal: Signal): boolean =>
  signal.waitingSince !== null || isStoppedByPrice(signal) || sharesToSell(signal, draft.strategyOf(signal)) > 0n

/** Notes when this market next needs a look, or forgets it if nothing in it matters any more. */
export const scheduleMarket = (draft: Draft, conditionId: ConditionId): void => {
  const watch = draft.watch(conditionId)
  const { market } = watch
  if (watch.wallets.length === 0 && watch.signals.length === 0) {
    draft.set("watches", conditionId, undefined)
    return
  }
  const exposures = watch.wallets.flatMap((wallet) => draft.get("exposures", exposureKey(conditionId, wallet)) ?? [])
  const lastTradeAt = exposures
    .flatMap(flowsOf)
    .reduce((at, { minutes }) => Math.max(at, minutes.at(-1)?.firstAt ?? 0), 0)
  const signals = draft.signalsIn(conditionId)
  const next = Math.min(
    lastTradeAt === 0 ? Infinity : lastTradeAt + longestWindow(draft.strategies, market?.category) + 1,
    ...(market === null ? [] : signals.map((signal) => nextChangeOf(draft, signal, market)))
  )
  const dueAt = next === Infinity ? null : next
  const retrying =
    market === null
      ? lastTradeAt > 0
      : !isClosedAsOf(market, draft.now) && signals.some((signal) => awaitsPrice(draft, signal))
  if (dueAt !== watch.dueAt || retrying !== watch.retrying) draft.updateWatch(conditionId, { dueAt, retrying })
}

const buyersIn = (draft: Draft, conditionId: ConditionId): ReadonlyArray<Buyer> =>
  draft.watch(conditionId).wallets.flatMap((wallet) => {
    const [member, exposure] = [draft.get("roster", wallet), draft.get("exposures", exposureKey(conditionId, wallet))]
    return member === undefined || exposure === undefined ? [] : { member, exposure }
  })

export const reviewVotes = (draft: Draft, market: Market, retry: boolean): void => {
  if (isClosedAsOf(market, draft.now)) return
  const buyers = buyersIn(draft, market.conditionId)
  for (const strategy of draft.strategies) {
    if (isReady(draft, strategy)) reviewCandidates(draft, strategy, market, buyers, retry)
  }
}

/** Brings every signal in a market up to date. With `retry`, whatever waits for an answer or a price asks again. */
export const reviewMarket = (draft: Draft, conditionId: ConditionId, retry: boolean): void => {
  const { market, retrying: wasAsked } = draft.watch(conditionId)
  if (market !== null) {
    for (const signal of draft.signalsIn(conditionId)) reviewOpenSignal(draft, signal, market, retry)
    reviewVotes(draft, market, retry)
  }
  scheduleMarket(draft, conditionId)
  if (market === null && draft.watch(conditionId).retrying && (retry || !wasAsked)) draft.askForMarket(conditionId)
}
