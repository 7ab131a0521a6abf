import type { ConditionId } from "../domain/ids.ts"
import { MINUTE } from "../domain/time.ts"
import type { Entry } from "../ledger/entries.ts"
import type { Statement } from "../ledger/ledger.ts"
import { isSettled } from "../ledger/position.ts"
import { timeHeld } from "./conviction.ts"
import { type Flag, type FlagName, flagOver, type MachineSign } from "./flag.ts"
import { entriesPerMonth, recentEntries } from "./pace.ts"

export type { Flag }

const QUICK_MS = 10 * MINUTE
export const MACHINE_SIGNS: ReadonlySet<FlagName> = new Set<MachineSign>([
  "high_frequency",
  "market_maker",
  "wash_trader"
])

export const isMachineSign = ({ name }: Pick<Flag, "name">): boolean => MACHINE_SIGNS.has(name)

export const isMachine = (flags: ReadonlyArray<Pick<Flag, "name">>): boolean => flags.some(isMachineSign)

const oppose = (a: Entry, b: Entry): boolean => (a.tokenId === b.tokenId) !== (a.side === b.side)

/** Entries during or right beside one that takes the other side of the same market. */
const countTwoSided = (entries: ReadonlyArray<Entry>): number => {
  const running = new Map<ConditionId, Array<Entry>>()
  const twoSided = new Set<Entry>()
  for (const entry of entries) {
    const near = running.get(entry.conditionId)?.filter(({ endAt }) => entry.startAt - endAt <= QUICK_MS) ?? []
    for (const other of near) if (oppose(entry, other)) twoSided.add(entry).add(other)
    near.push(entry)
    running.set(entry.conditionId, near)
  }
  return twoSided.size
}

/** Resting orders fill in dribs, so a busy person can pass a thousand entries a month. */
const paceFlags = (entries: ReadonlyArray<Entry>, limit: number): ReadonlyArray<Flag> =>
  flagOver(
    {
      name: "high_frequency",
      value: entriesPerMonth(entries) ?? 0,
      limit: 6 * limit,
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
