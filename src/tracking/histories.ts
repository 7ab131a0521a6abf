import { Effect, Stream } from "effect"
import type { ActivityRecord } from "../domain/activity.ts"
import { entriesOf } from "../ledger/entries.ts"
import type { Priority } from "../polymarket/budget.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import type { Rows } from "../polymarket/rows.ts"
import { COMBO_ROW } from "../polymarket/wire/activity.ts"
import { plainMachineFlags } from "../scoring/machines.ts"
import { BatchPacker } from "../store/activity-batch.ts"
import { ActivityWriter, storeBadRows } from "../store/activity-writes.ts"
import { cover, noteStopped } from "../store/coverage.ts"
import { keyRows } from "../store/occurrences.ts"
import type { Query } from "../store/query.ts"
import type { TrackedWallet } from "../store/wallets.ts"
import { Config } from "./config.ts"
import { IndexTime, OVERLAP_MS } from "./index-time.ts"
import { marketNow } from "./market-clock.ts"
import type { Work } from "./services.ts"

/** If this many rows have not shown a machine, the whole history decides. */
const PROBE_ROWS = 5_000
const FULL_BATCH_ROWS = 500

/** A batch holds whole seconds, so it is a complete read of them. */
export const storeBatch = ({ id, address }: TrackedWallet, { rows, rejected }: Rows<ActivityRecord>): Query<number> => {
  const bad = rejected.map((row) => ({ ...row, lost: row.reason !== COMBO_ROW }))
  return Effect.zipRight(
    bad.length > 0 ? storeBadRows(id, bad) : Effect.void,
    Effect.suspend(() =>
      new ActivityWriter(new Map([[address, id]])).store(new BatchPacker().add(keyRows(rows)).finish())
    )
  )
}

/** Fetches what has happened since the stored history ends. */
export const fetchNewer = (wallet: TrackedWallet, priority: Priority): Work<void> =>
  Effect.gen(function* () {
    if (wallet.coveredThrough === null) return
    const through = yield* Effect.flatten(IndexTime)
    const from = Math.max(wallet.coveredFrom ?? 0, wallet.coveredThrough - OVERLAP_MS)
    const batches = (yield* Polymarket).activity(
      { wallet: wallet.address, from, to: yield* marketNow, order: "oldest" },
      priority
    )
    yield* Stream.runForEach(batches, (batch) => {
      const last = batch.rows.reduce((latest, { at }) => Math.max(latest, at), from)
      return Effect.zipRight(storeBatch(wallet, batch), cover([wallet.id], { from, through: Math.min(last, through) }))
    })
    yield* cover([wallet.id], { from, through })
  })

export interface WalkLimits {
  readonly earlyRejection: boolean
  readonly maxRows: number
}

/** A machine that the user follows is fetched all the same. */
const rejectsEarly = (wallet: TrackedWallet, limits: WalkLimits): boolean =>
  limits.earlyRejection && wallet.mark !== "follow"

export const hasOlderToFetch = (wallet: TrackedWallet, limits: WalkLimits): boolean =>
  wallet.coveredFrom !== 0 &&
  !(wallet.stopped === "machine" && rejectsEarly(wallet, limits)) &&
  !(wallet.stopped === "too_long" && wallet.rows >= limits.maxRows)

/**
 * Walks a history back to its start. Newest first, because the newest rows show a machine at once, and because what
 * is stored is then always one span from which an interrupted walk can go on.
 */
export const fetchOlder = (wallet: TrackedWallet, limits: WalkLimits, priority: Priority): Work<void> =>
  Effect.gen(function* () {
    if (!hasOlderToFetch(wallet, limits)) return
    const { maxEntriesPerMonth } = (yield* Config).settings.scoring
    const through = wallet.coveredFrom ?? (yield* Effect.flatten(IndexTime))
    const to = wallet.coveredFrom ?? (yield* marketNow)
    const newest: Array<ActivityRecord> = []
    let probing = wallet.coveredFrom === null && rejectsEarly(wallet, limits)
    let rows = wallet.rows
    let cause: TrackedWallet["stopped"] = null
    let stopped: TrackedWallet["stopped"] = null

    const batches = (yield* Polymarket).activity({ wallet: wallet.address, from: 0, to, order: "newest" }, priority)
    yield* Stream.runForEachWhile(batches, (batch) =>
      Effect.gen(function* () {
        rows += yield* storeBatch(wallet, batch)
        const oldest = batch.rows.reduce((first, { at }) => Math.min(first, at), Infinity)
        if (oldest <= through) yield* cover([wallet.id], { from: oldest, through })
        if (probing) newest.push(...batch.rows)
        const wasDue = cause !== null
        if (probing && plainMachineFlags(entriesOf(newest), maxEntriesPerMonth).length > 0) cause ??= "machine"
        if (rows >= limits.maxRows) cause ??= "too_long"
        probing &&= newest.length < PROBE_ROWS
        // A short batch is most likely the last, and stopping on it would leave a whole history marked partial.
        stopped = wasDue || batch.rows.length >= FULL_BATCH_ROWS ? cause : null
        return stopped === null
      })
    )
    yield* stopped === null ? cover([wallet.id], { from: 0, through }) : noteStopped(wallet.id, stopped)
  })
