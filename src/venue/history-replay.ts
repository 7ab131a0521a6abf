import type { Millis } from "../domain/time.ts"
import { type Row, rowsOf } from "./fills.ts"
import type { Action } from "./model.ts"
import type { World } from "./world.ts"

/** Lets a test step through a world's history as if it were happening. `from` is left out and `to` is included. */
export interface HistoryReplay {
  /** Sends the trade rows of that span on the live sources, in time order, and counts them. */
  readonly announceRecorded: (from: Millis, to: Millis) => number
  /** The distinct times of those rows, rising: of everyone's, or only of `wallets`'. */
  readonly tradeTimes: (from: Millis, to: Millis, wallets?: Iterable<string>) => ReadonlyArray<Millis>
}

export const createHistoryReplay = (world: World, announce: (rows: ReadonlyArray<Row>) => void): HistoryReplay => {
  const tradesIn = (from: Millis, to: Millis): ReadonlyArray<Action> =>
    [...world.fills.between(from, to)].filter(({ at }) => at > from)

  return {
    announceRecorded: (from, to) => {
      const rows = tradesIn(from, to).flatMap(rowsOf)
      announce(rows)
      return rows.length
    },
    tradeTimes: (from, to, wallets) => {
      const wanted = wallets && new Set(Array.from(wallets, (wallet) => wallet.toLowerCase()))
      const trades = tradesIn(from, to).filter(({ wallet }) => wanted?.has(wallet.address) ?? true)
      return [...new Set(trades.map(({ at }) => at))]
    }
  }
}
