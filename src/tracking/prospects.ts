import { Effect } from "effect"
import type { Category } from "../domain/category.ts"
import { formatUsd } from "../domain/format.ts"
import type { Address } from "../domain/ids.ts"
import { ONE } from "../domain/money.ts"
import type { LeaderboardCategory, LeaderboardPeriod } from "../polymarket/leaderboard.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import { recentLargeFills } from "../store/prospects.ts"
import type { NewWallet } from "../store/wallets.ts"
import { Config } from "./config.ts"
import { marketNow } from "./market-clock.ts"
import type { Work } from "./services.ts"

export type Prospect = Required<NewWallet>

export const BOARDS: Readonly<Record<Category, ReadonlyArray<LeaderboardCategory>>> = {
  politics: ["politics"],
  geopolitics: ["politics"],
  macro: ["economics", "finance"],
  crypto_weekly: ["crypto"],
  crypto_monthly: ["crypto"],
  crypto_short: ["crypto"],
  sports: ["sports"],
  weather: ["weather"],
  culture: ["culture"],
  other: ["tech"]
}

/** The overall and crypto boards are mostly sports bettors and bots. */
const BOARD_WEIGHTS: Partial<Record<LeaderboardCategory, number>> = { overall: 0.25, crypto: 0.4, finance: 0.5 }

/** COPYABLE takes a long record and a recent entry, so a wallet on both the all-time and the monthly board ranks first. */
const PERIOD_WEIGHTS: ReadonlyArray<readonly [LeaderboardPeriod, number]> = [
  ["all", 1],
  ["month", 1],
  ["week", 0.3]
]

/** Falls slowly with rank, so that being on two boards beats leading one. */
const worthOfRank = (rank: number): number => 1 / Math.sqrt(rank + 20)

const fromBoard = (
  category: LeaderboardCategory,
  period: LeaderboardPeriod,
  weight: number,
  limit: number
): Work<ReadonlyArray<Prospect>> =>
  Effect.flatMap(Polymarket, (polymarket) => polymarket.leaderboard({ category, period, limit }, "backfill")).pipe(
    Effect.tap(
      ({ rejected }) =>
        rejected[0] &&
        Effect.logWarning(`Set aside ${rejected.length} rows of the ${category} board: ${rejected[0].reason}`)
    ),
    Effect.map(({ rows }) =>
      rows.map(({ wallet, name, rank, pnl, volume }) => {
        // A machine earns a sliver of a huge turnover.
        const isThin = pnl * 100n < volume
        const promise = weight * (BOARD_WEIGHTS[category] ?? 1) * worthOfRank(rank) * (isThin ? 0.3 : 1)
        return {
          address: wallet,
          label: name,
          origin: "leaderboard",
          note: `rank ${rank} in ${category} (${period})`,
          promise
        }
      })
    )
  )

const BUSY_MARKETS = 10
const HOLDERS_AN_OUTCOME = 10
const LEAST_HOLDING = 5_000n * ONE

const fromHolders: Work<ReadonlyArray<Prospect>> = Effect.gen(function* () {
  const [polymarket, { settings, categorize }] = yield* Effect.all([Polymarket, Config])
  const busy = (yield* polymarket.busyMarkets("backfill")).rows.map(categorize)
  const followed = busy.filter(({ category }) => settings.categories.followed.includes(category)).slice(0, BUSY_MARKETS)
  const found = yield* Effect.forEach(followed, ({ conditionId, title }) =>
    Effect.map(polymarket.holders(conditionId, HOLDERS_AN_OUTCOME, "backfill"), ({ rows }) =>
      rows
        .filter(({ shares }) => shares >= LEAST_HOLDING)
        .map(
          ({ wallet, name }): Prospect => ({
            address: wallet,
            label: name,
            origin: "holders",
            note: `a top holder in "${title ?? conditionId}"`,
            promise: worthOfRank(150)
          })
        )
    )
  )
  return found.flat()
})

const fromLargeFills: Work<ReadonlyArray<Prospect>> = Effect.flatMap(marketNow, (now) =>
  recentLargeFills(now, 100)
).pipe(
  Effect.map((fills) =>
    fills.map(({ address, value, title }) => ({
      address,
      label: null,
      origin: "large_fill",
      note: `bought ${formatUsd(value)} in "${title ?? "a market"}"`,
      promise: worthOfRank(150)
    }))
  )
)

/** A wallet's promise adds up over its sightings, and the best of them says why it was found. */
const combine = (sightings: ReadonlyArray<Prospect>): ReadonlyArray<Prospect> => {
  const byWallet = new Map<Address, Prospect>()
  for (const sighting of sightings.toSorted((a, b) => b.promise - a.promise)) {
    const best = byWallet.get(sighting.address)
    byWallet.set(
      sighting.address,
      best ? { ...best, label: best.label ?? sighting.label, promise: best.promise + sighting.promise } : sighting
    )
  }
  return [...byWallet.values()].sort((a, b) => b.promise - a.promise)
}

export interface Prospects {
  /** The most promising first. */
  readonly prospects: ReadonlyArray<Prospect>
  /** Why some sources could not be read. If no board could, the search fails instead. */
  readonly problems: ReadonlyArray<string>
}

export const findProspects = (depth: number): Work<Prospects> =>
  Effect.gen(function* () {
    const { followed } = (yield* Config).settings.categories
    const categories = new Set<LeaderboardCategory>([...followed.flatMap((category) => BOARDS[category]), "overall"])
    const boards = [...categories].flatMap((category) =>
      PERIOD_WEIGHTS.map(([period, weight]) => fromBoard(category, period, weight, depth))
    )
    const [boardErrors, ranked] = yield* Effect.partition(boards, (board) => board, { concurrency: "unbounded" })
    if (ranked.length === 0 && boardErrors[0] !== undefined) return yield* Effect.fail(boardErrors[0])
    const [otherErrors, others] = yield* Effect.partition([fromHolders, fromLargeFills], (source) => source)
    const problems = [...new Set([...boardErrors, ...otherErrors].map(({ message }) => message))]
    return { prospects: combine([...ranked, ...others].flat()), problems }
  })
