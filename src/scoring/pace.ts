import { DAY, MONTH } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"

const LOOK_BACK_MS = 90 * DAY
/** One busy afternoon is not a monthly rate. */
const SHORTEST_SPAN_MS = 7 * DAY

/** The entries of the wallet's last 90 active days, so that a quiet past cannot hide a machine. */
export const recentEntries = (entries: ReadonlyArray<Entry>): ReadonlyArray<Entry> => {
  const from = (entries.at(-1)?.startAt ?? 0) - LOOK_BACK_MS
  return entries.slice(entries.findLastIndex(({ startAt }) => startAt < from) + 1)
}

export const entriesPerMonth = (entries: ReadonlyArray<Entry>): number | null => {
  const [first, last] = [entries[0], entries.at(-1)]
  if (first === undefined || last === undefined) return null
  const span = Math.min(LOOK_BACK_MS, Math.max(SHORTEST_SPAN_MS, last.startAt - first.startAt))
  return (recentEntries(entries).length * MONTH) / span
}
