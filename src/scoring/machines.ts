import type { ConditionId } from "../domain/ids.ts"
import { MINUTE } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"
import type { Statement } from "../ledger/ledger.ts"
import { isSettled } from "../ledger/position.ts"
import { timeHeld } from "./conviction.ts"
import { entriesPerMonth, recentEntries } from "./pace.ts"

/** A named warning: `value` is over `limit`, on the evidence of `sample` entries or positions. */
export interface Flag<Name extends string = MachineSign> {
  readonly name: Name
  readonly value: number
  readonly limit: number
  readonly sample: number
}

export type MachineSign = "high_frequency" | "market_maker" | "wash_trader"

const QUICK_MS = 10 * MINUTE

/** Raises the flag when there is evidence enough and the value is past the limit. */
export const flagOver = <Name extends string>(flag: Flag<Name>, leastSample: number): ReadonlyArray<Flag<Name>> =>
  flag.sample >= leastSample && flag.value > flag.limit ? [flag] : []

const oppose = (a: Entry, b: Entry): boolean => (a.tokenId === b.tokenId) !== (a.side === b.side)

/** Entries during or right beside one that takes the other side of the same market. */
const countTwoSided = (entries: ReadonlyArray<Entry>): number => {
  const running = new Map<ConditionId, ReadonlyArray<Entry>>()
  const twoSided = new Set<Entry>()
  for (const entry of entries) {
    const near = (running.get(entry.conditionId) ?? []).filter(({ endAt }) => entry.startAt - endAt <= QUICK_MS)
    for (const other of near) if (oppose(entry, other)) twoSided.add(entry).add(other)
    running.set(entry.conditionId, [...near, entry])
  }
  return twoSided.size
}

const paceFlags = (entries: ReadonlyArray<Entry>, limit: number): ReadonlyArray<Flag> =>
  flagOver(
    {
      name: "high_frequency",
      value: entriesPerMonth(entries) ?? 0,
      limit: 3 * limit,
      sample: recentEntries(entries).length
    },
    1.5 * limit
  )

const quotingFlags = (entries: ReadonlyArray<Entry>, leastSample: number): ReadonlyArray<Flag> => {
  const recent = recentEntries(entries)
  const value = countTwoSided(recent) / recent.length
  return flagOver({ name: "market_maker", value, limit: 0.6, sample: recent.length }, leastSample)
}

/** What the newest rows alone can prove. It asks for more evidence than `machineFlags`, and never says otherwise. */
export const plainMachineFlags = (entries: ReadonlyArray<Entry>, maxEntriesPerMonth: number): ReadonlyArray<Flag> => [
  ...paceFlags(entries, maxEntriesPerMonth),
  ...quotingFlags(entries, 200)
]

export const machineFlags = ({ entries, positions }: Statement, maxEntriesPerMonth: number): ReadonlyArray<Flag> => {
  const settled = positions.filter(isSettled)
  const roundTrips = settled.filter(
    (position) => position.sharesExited * 2n > position.sharesGained && timeHeld(position) <= QUICK_MS
  )
  return [
    ...paceFlags(entries, maxEntriesPerMonth),
    ...quotingFlags(entries, 30),
    ...flagOver(
      { name: "wash_trader", value: roundTrips.length / settled.length, limit: 0.5, sample: settled.length },
      20
    )
  ]
}
