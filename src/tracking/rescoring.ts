import { Effect } from "effect"
import type { Address } from "../domain/ids.ts"
import { DAY, type Millis } from "../domain/time.ts"
import { identify } from "../engine/draft.ts"
import { buysToPrice, type Score, scoreOf } from "../scoring/score.ts"
import { describeReason } from "../scoring/wording.ts"
import { readHistories } from "../store/activity-reads.ts"
import { appendEvents } from "../store/events.ts"
import { transaction } from "../store/query.ts"
import { giveWay } from "../store/right-of-way.ts"
import { findScores, type StoredScore, saveScore } from "../store/scores.ts"
import { findWallet, type TrackedWallet } from "../store/wallets.ts"
import { Compute } from "./compute.ts"
import type { Measured } from "./compute-tasks.ts"
import { Config } from "./config.ts"
import { fetchLaterPrices, laterPrices } from "./later-prices.ts"
import { marketNow } from "./market-clock.ts"
import type { Work } from "./services.ts"

export const measureWallet = (wallet: TrackedWallet, asOf: Millis): Work<Measured> =>
  Effect.gen(function* () {
    const [{ settings, categoryRules }, compute, packed] = yield* Effect.all([Config, Compute, readHistories([wallet])])
    const { history, trackedAt } = wallet
    return yield* compute("measure", { packed, categoryRules, history, trackedAt, asOf, ...settings.scoring })
  })

/** A score stands until a row, a result or a setting changes, and for a day at most. */
export const isOutdated = (
  wallet: TrackedWallet,
  stored: StoredScore | undefined,
  rules: string,
  now: Millis
): boolean =>
  stored === undefined ||
  stored.restless ||
  stored.revision !== wallet.revision ||
  stored.rules !== rules ||
  now - stored.asOf >= DAY

const changeEvents = (
  wallet: TrackedWallet,
  before: StoredScore | undefined,
  { status, copyableIn, reasons, asOf }: Score
) => {
  const from = before?.summary.status ?? null
  const changed =
    from === null ? status === "COPYABLE" : from !== status || `${before?.summary.copyableIn}` !== `${copyableIn}`
  const data = {
    wallet: wallet.address,
    label: wallet.label,
    from,
    to: status,
    copyableIn,
    reasons: reasons.map(describeReason)
  }
  return changed && !wallet.removed ? [identify({ type: "wallet.changed", at: asOf, data })] : []
}

export interface Rescored {
  readonly wallet: TrackedWallet
  readonly score: Score
  /** Whether it became COPYABLE, stopped being so, or changed its categories. */
  readonly changesRoster: boolean
}

/** Scores a wallet if its score is outdated. `online` lets it fetch the price history that could change its status. */
export const rescoreWallet = (address: Address, online: boolean): Work<Rescored | null> =>
  Effect.gen(function* () {
    const [{ settings, scoringRules: rules, simulated }, asOf, wallet] = yield* Effect.all([
      Config,
      marketNow,
      findWallet(address)
    ])
    if (wallet === undefined || (wallet.rows === 0 && wallet.history === "partial")) return null
    const before = (yield* findScores([wallet.id])).get(wallet.id)
    if (!isOutdated(wallet, before, rules, asOf)) return null

    const { measures, moves } = yield* measureWallet(wallet, asOf)
    // The margin that keeps a wallet from flapping is no reason to keep a status won under other rules.
    const previous = before?.rules === rules ? before.summary : undefined
    const buys = buysToPrice(measures, settings, asOf, previous)
    if (online) yield* fetchLaterPrices(buys)
    yield* giveWay
    const score = scoreOf(measures, yield* laterPrices(wallet.id, buys), settings, asOf, previous)
    yield* transaction(
      Effect.zipRight(
        saveScore({ walletId: wallet.id, score, moves, rules, revision: wallet.revision, restless: buys.length > 0 }),
        appendEvents(changeEvents(wallet, before, score), { simulated })
      )
    )
    return { wallet, score, changesRoster: `${before?.summary.copyableIn ?? []}` !== `${score.copyableIn}` }
  })

/** From what is stored, without the network. Several at once let the database and the scoring thread work together. */
export const rescoreStored = (
  wallets: ReadonlyArray<Pick<TrackedWallet, "address">>,
  onScored: (done: number) => Effect.Effect<void> = () => Effect.void
): Work<void> => {
  let done = 0
  return Effect.forEach(
    wallets,
    ({ address }) => Effect.flatMap(rescoreWallet(address, false), () => onScored(++done)),
    {
      concurrency: 4,
      discard: true
    }
  )
}
