import type { ActivityRecord } from "../domain/activity.ts"
import type { Address } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import { packCells } from "./activity-cells.ts"
import type { Keyed } from "./occurrences.ts"

/** Rows ready to be stored but for their ids, in a form that is cheap to pass between threads. */
export interface ActivityBatch {
  readonly wallets: ReadonlyArray<{ readonly address: Address; readonly newestAt: Millis }>
  /** One row for each instrument, which also tells something of its market. */
  readonly instruments: ReadonlyArray<ActivityRecord>
  /** Each row's place in `wallets`, and in `instruments` or -1. */
  readonly walletOf: ReadonlyArray<number>
  readonly instrumentOf: ReadonlyArray<number>
  /** The rows' other cells, one row after another, and how many bytes each row takes. */
  readonly cells: Uint8Array
  readonly sizes: ReadonlyArray<number>
}

export const instrumentKey = ({ conditionId, tokenId, outcomeIndex }: ActivityRecord): string =>
  `${conditionId}/${tokenId ?? ""}/${outcomeIndex ?? -1}`

const isSameInstrument = (a: ActivityRecord, b: ActivityRecord): boolean =>
  a.tokenId === b.tokenId && a.conditionId === b.conditionId && a.outcomeIndex === b.outcomeIndex

export class BatchPacker {
  private readonly wallets = new Map<Address, { readonly place: number; newestAt: Millis }>()
  private readonly places = new Map<string, number>()
  private readonly instruments: Array<ActivityRecord> = []
  private readonly walletOf: Array<number> = []
  private readonly instrumentOf: Array<number> = []
  private readonly packed: Array<ReturnType<typeof packCells>> = []

  /** Leaves out a copy of an earlier row. */
  add(keyed: ReadonlyArray<Keyed<ActivityRecord>>): this {
    const rows = keyed.filter(({ isCopy }) => !isCopy)
    for (const { row } of rows) {
      const wallet = this.wallets.get(row.wallet) ?? { place: this.wallets.size, newestAt: row.at }
      if (wallet.place === this.wallets.size) this.wallets.set(row.wallet, wallet)
      wallet.newestAt = Math.max(wallet.newestAt, row.at)
      this.walletOf.push(wallet.place)
      this.instrumentOf.push(row.conditionId === null ? -1 : this.placeOf(row))
    }
    this.packed.push(packCells(rows))
    return this
  }

  finish(): ActivityBatch {
    const { instruments, walletOf, instrumentOf } = this
    const wallets = [...this.wallets].map(([address, { newestAt }]) => ({ address, newestAt }))
    const cells = Buffer.concat(this.packed.map(({ cells }) => cells))
    return { wallets, instruments, walletOf, instrumentOf, cells, sizes: this.packed.flatMap(({ sizes }) => sizes) }
  }

  private placeOf(row: ActivityRecord): number {
    // Neighbours mostly share their instrument, and a new key of 150 characters is slow to look up.
    const last = this.instrumentOf.at(-1) ?? -1
    const neighbour = last === -1 ? undefined : this.instruments[last]
    if (neighbour !== undefined && isSameInstrument(neighbour, row)) return last
    const key = instrumentKey(row)
    if (!this.places.has(key)) this.places.set(key, this.instruments.push(row) - 1)
    return this.places.get(key) ?? -1
  }
}
