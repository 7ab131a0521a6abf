import { compareText } from "../../domain/ids.ts"
import { toFloat } from "../../domain/money.ts"
import type { Standing } from "../boards.ts"
import type { Call } from "../http/exchange.ts"
import type { DataQuery } from "./data-query.ts"

type Measure = "pnl" | "volume"

/** Ties share a rank. */
const ranked = (board: ReadonlyArray<Standing>, measure: Measure): ReadonlyArray<Standing & { rank: number }> => {
  let rank = 0
  return board
    .toSorted((a, b) => Number(b[measure] - a[measure]) || compareText(a.wallet.address, b.wallet.address))
    .map((standing, index, sorted) => {
      if (sorted[index - 1]?.[measure] !== standing[measure]) rank = index + 1
      return { ...standing, rank }
    })
}

const standingRow = ({ wallet, pnl, volume }: Standing): object => ({
  user_id: wallet.address,
  user_name: wallet.name,
  pnl: toFloat(pnl),
  volume: toFloat(volume),
  profile_image: "",
  x_username: "",
  verified: false
})

export const leaderboard = (query: DataQuery, { boards, indexedTo }: Call): object => {
  const period = query.choice("time_period", ["day", "week", "month", "all"]) ?? "day"
  const measure = query.choice("sort_by", ["PNL", "VOLUME"]) === "VOLUME" ? "volume" : "pnl"
  const board = boards(query.text("category") ?? "overall", period, indexedTo)
  const user = query.user()
  if (user === undefined) {
    return query.pageOf(ranked(board, measure), query.limit(), (entry) => ({ rank: entry.rank, ...standingRow(entry) }))
  }
  const [byPnl, byVolume] = (["pnl", "volume"] as const).map((by) =>
    ranked(board, by).find(({ wallet }) => wallet.address === user)
  )
  return { data: byPnl ? { ...standingRow(byPnl), rank_pnl: byPnl.rank, rank_volume: byVolume?.rank } : null }
}
