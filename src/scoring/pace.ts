import { DAY, MONTH } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"

const LOOK_BACK_MS = 90 * DAY
/** One busy afternoon is not a monthly rate. */
const SHORTEST_SPAN_MS = 7 * DAY

/** Where the entries of the wallet's last 90 active days begin. Only they count, so that a quiet past cannot hide a machine. */
const firstRecent = (entries: ReadonlyArray<Entry>): number => {
  const from = (entries.at(-1)?.startAt ?? 0) - LOOK_BACK_MS
  let [low, high] = [0, entries.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((entries[middle]?.startAt ?? from) < from) low = middle + 1
    else high = middle
  }
  return low
}

export const recentEntries = (entries: ReadonlyArray<Entry>): ReadonlyArray<Entry> =>
  entries.slice(firstRecent(entries))

export const entriesPerMonth = (entries: ReadonlyArray<Entry>): number | null => {
  const [first, last] = [entries[0], entries.at(-1)]
  if (first === undefined || last === undefined) return null
  const span = Math.min(LOOK_BACK_MS, Math.max(SHORTEST_SPAN_MS, last.startAt - first.startAt))
  return ((entries.length - firstRecent(entries)) * MONTH) / span
}
