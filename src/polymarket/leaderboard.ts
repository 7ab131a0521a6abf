import { Effect, Stream } from "effect"
import type { Address } from "../domain/ids.ts"
import type { Priority } from "./budget.ts"
import type { VenueError } from "./errors.ts"
import { pages } from "./pages.ts"
import { ROUTES } from "./routes.ts"
import { decodeRows, type Rejected, type Rows } from "./rows.ts"
import type { Transport } from "./transport.ts"
import { decodeLeader, type Leader } from "./wire/data-api.ts"

/** The API answers any other name with an empty board rather than an error. */
export const LEADERBOARD_CATEGORIES = [
  "overall",
  "politics",
  "economics",
  "finance",
  "crypto",
  "tech",
  "culture",
  "mentions",
  "weather",
  "sports",
  "esports",
  "combos"
] as const
export type LeaderboardCategory = (typeof LEADERBOARD_CATEGORIES)[number]

export type LeaderboardPeriod = "day" | "week" | "month" | "all"

export interface LeaderboardQuery {
  readonly category: LeaderboardCategory
  readonly period: LeaderboardPeriod
  readonly limit: number
}

const PAGE_SIZE = 1_000
const MOST_PAGES = 200

/** The top of a board by profit. A board that is refreshed between pages repeats wallets. */
export const readLeaderboard = (
  transport: Transport,
  { category, period, limit }: LeaderboardQuery,
  priority: Priority
): Effect.Effect<Rows<Leader>, VenueError> =>
  Effect.gen(function* () {
    const leaders = new Map<Address, Leader>()
    const rejected: Array<Rejected> = []
    const query = { category, time_period: period, sort_by: "PNL", limit: Math.min(limit, PAGE_SIZE) }
    const walk = pages(transport, { route: ROUTES.leaderboard, priority, query }, MOST_PAGES)
    yield* Stream.runForEachWhile(limit > 0 ? walk : Stream.empty, (page) => {
      const read = decodeRows(page.rows, decodeLeader)
      for (const leader of read.rows) if (!leaders.has(leader.wallet)) leaders.set(leader.wallet, leader)
      for (const row of read.rejected) rejected.push(row)
      return Effect.succeed(leaders.size < limit && rejected.length < Math.max(limit, PAGE_SIZE))
    })
    return { rows: [...leaders.values()].slice(0, limit), rejected }
  })
