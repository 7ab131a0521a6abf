import type { Activity } from "../domain/activity.ts"
import { compareText } from "../domain/ids.ts"

const RANK: Readonly<Record<string, number>> = { BUY: 0, SPLIT: 1, CONVERSION: 2, MERGE: 3, SELL: 4, REDEEM: 5 }

const rankOf = (row: Activity): number => RANK[row.kind] ?? 6

/**
 * One order for any set of rows, however they were read. Sources do not agree on the order within a second, so there
 * shares are gained before they are given up.
 */
export const compareActivity = (a: Activity, b: Activity): number =>
  a.at - b.at ||
  rankOf(a) - rankOf(b) ||
  compareText(a.tx, b.tx) ||
  compareText(b.tokenId ?? "", a.tokenId ?? "") ||
  compareText(a.wallet, b.wallet) ||
  compareText(a.conditionId ?? "", b.conditionId ?? "") ||
  Number(a.shares - b.shares) ||
  Number(a.cash - b.cash) ||
  Number(a.price - b.price) ||
  (a.outcomeIndex ?? 2) - (b.outcomeIndex ?? 2) ||
  compareText(a.kind, b.kind)
