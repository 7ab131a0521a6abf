import { Array as Arr, Effect } from "effect"
import type { Millis } from "../domain/time.ts"
import type { TableName } from "../engine/state.ts"
import { allPages, type Query, query } from "./query.ts"
import { giveWay } from "./right-of-way.ts"

/** The engine's state just after one input of the journal. */
export interface Checkpoint {
  readonly journalSeq: number
  /** The last event that was stored by then. */
  readonly eventSeq: number
  readonly at: Millis
  readonly isStart: boolean
}

/** A record of the engine's state whose value is still the stored JSON. */
export interface PackedRecord {
  readonly kind: TableName
  readonly key: string
  readonly value: string
}

const AT_A_TIME = 500

/** Oldest first. */
export const allCheckpoints: Query<ReadonlyArray<Checkpoint>> = query(
  (sql) => sql<Checkpoint>`
    select journal_seq::float8 as "journalSeq", event_seq::float8 as "eventSeq", at_ms::float8 as at, is_start as "isStart"
    from checkpoints order by journal_seq`
)

/** Where the journal starts, or null while it is whole. */
export const journalStart: Query<Checkpoint | null> = Effect.map(
  allCheckpoints,
  (checkpoints) => checkpoints.findLast(({ isStart }) => isStart) ?? null
)

export const checkpointRecords = ({ journalSeq }: Checkpoint): Query<ReadonlyArray<PackedRecord>> =>
  allPages<PackedRecord>(
    (sql, last) => sql`
      select kind, key, value::text from checkpoint_records
      where journal_seq = ${journalSeq} and (kind, key) > (${last?.kind ?? ""}, ${last?.key ?? ""})
      order by kind, key limit ${AT_A_TIME}`
  )

/** One statement, so that the state matches both ends. It gives no row unless an input has come since the last checkpoint. */
const readPresent = query(
  (sql) => sql<{ seq: string; seen_ms: string; event_seq: string; records: string | null }>`
    select seq, seen_ms, coalesce((select last_seq from event_counter), 0) as event_seq,
      (select string_agg(kind || chr(31) || key || chr(31) || value::text, chr(30)) from engine_state) as records
    from journal where seq > coalesce((select max(journal_seq) from checkpoints), 0) order by seq desc limit 1`
)

/** Copies the stored state. A replay could work it out too, but a later release may not decide as this one did. */
export const takeCheckpoint = (now: Millis): Query<void> =>
  query((sql) =>
    Effect.gen(function* () {
      const [present] = yield* Effect.zipRight(giveWay, readPresent)
      if (present === undefined) return
      const { seq, seen_ms, event_seq } = present
      // JSON holds no bare control character.
      const records = present.records?.split("\x1e") ?? []
      for (const batch of Arr.chunksOf(records, AT_A_TIME)) {
        yield* giveWay
        yield* sql`
          insert into checkpoint_records (journal_seq, kind, key, value)
          select ${seq}, fields[1], fields[2], fields[3]::json
          from string_to_table(${batch.join("\x1e")}, chr(30)) as record, string_to_array(record, chr(31)) as fields
          on conflict do nothing`
      }
      // An engine that took over meanwhile may have swept these records away as an unfinished checkpoint's.
      yield* sql`
        insert into checkpoints (journal_seq, event_seq, at_ms)
        select ${seq}, ${event_seq}, ${Math.max(now, Number(seen_ms))}
        where (select count(*) from checkpoint_records where journal_seq = ${seq}) = ${records.length} on conflict do nothing`
    })
  )

/** From now on replays start here, so the inputs up to it and the checkpoints before it may go. */
export const startJournalAt = ({ journalSeq }: Checkpoint): Query<void> =>
  query(
    (sql) => sql`
      with passed as (delete from checkpoints where journal_seq < ${journalSeq})
      update checkpoints set is_start = true where journal_seq = ${journalSeq}`
  )

/** Drops some records of checkpoints that were passed, or never finished, and gives their number. */
export const dropStrayRecords: Query<number> = query(
  (sql) => sql<{ count: number }>`
    with spans as (
      select after, lead(after, 1, ${Number.MAX_SAFE_INTEGER}::bigint) over (order by after) as before
      from (select journal_seq from checkpoints union all select 0) as ends (after)
    ), gone as (
      delete from checkpoint_records where ctid = any(array(
        select stray.ctid from spans, lateral (
          select ctid from checkpoint_records where journal_seq > after and journal_seq < before
          order by journal_seq limit ${AT_A_TIME}
        ) as stray limit ${AT_A_TIME}
      )) returning 1
    )
    select count(*)::int from gone`
).pipe(Effect.map(([row]) => row?.count ?? 0))
