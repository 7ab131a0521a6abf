import type { Millis } from "../domain/time.ts"
import type { FillLog } from "./order-filled.ts"
import { type FillId, type FillReport, keyOf } from "./source.ts"
import { Recent } from "./totals.ts"

export interface MinedFill {
  readonly block: number
  readonly blockHash: string
  readonly logIndexes: Set<number>
  readonly total: FillReport
}

const idOf = ({ wallet, tx, tokenId, side }: FillId): FillId => ({ wallet, tx, tokenId, side })

/** Adds up recent logs, each once, and follows their transactions from block to block through a reorganisation. */
export class MinedFills {
  private readonly fills = new Recent<MinedFill>(({ total }) => total.seenAt)
  private readonly orphans = new Recent<true>()

  /** Gives the new total, or null for a repeat. A final log outranks word that its block was removed. */
  add(log: FillLog, at: Millis, seenAt: Millis, isFinal: boolean): FillReport | null {
    const { block, blockHash, logIndex, conditionId } = log
    const key = keyOf(log)
    if (isFinal) this.orphans.delete(`${blockHash}/${key}`)
    else if (this.orphans.has(`${blockHash}/${key}`)) return null
    const known = this.fills.get(key)
    // A transaction is in one block only, so logs from another block replace these and do not add to them.
    const before = known?.blockHash === blockHash ? known : undefined
    if (before?.logIndexes.has(logIndex)) return null
    const [shares, value] = [(before?.total.shares ?? 0n) + log.shares, (before?.total.value ?? 0n) + log.value]
    const total: FillReport = { ...idOf(log), conditionId, shares, value, at, seenAt, firmness: "confirmed" }
    this.fills.set(key, {
      block,
      blockHash,
      logIndexes: (before?.logIndexes ?? new Set<number>()).add(logIndex),
      total
    })
    return total
  }

  /** Gives null if that has been said already, or the fill has since been mined in another block. */
  remove(fill: FillId, blockHash: string): FillId | null {
    const key = keyOf(fill)
    if (this.orphans.has(`${blockHash}/${key}`)) return null
    this.orphans.set(`${blockHash}/${key}`, true)
    if ((this.fills.get(key)?.blockHash ?? blockHash) !== blockHash) return null
    this.fills.delete(key)
    return idOf(fill)
  }

  /** The fills known in these blocks that a fresh read of them does not hold. */
  missingFrom(logs: ReadonlyArray<FillLog>, from: number, to: number): ReadonlyArray<MinedFill> {
    const present = new Set(logs.map(keyOf))
    const missing: Array<MinedFill> = []
    for (const [key, fill] of this.fills)
      if (fill.block >= from && fill.block <= to && !present.has(key)) missing.push(fill)
    return missing
  }
}
