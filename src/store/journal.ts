import { Effect } from "effect"
import type { Input } from "../engine/input.ts"
import { allPages, type Query, query } from "./query.ts"

/** A journal entry whose input is still the stored JSON, to be decoded off the main thread. */
export type PackedInput = readonly [seenAt: number, input: string]

const PAGE = 1_000

/** Oldest first, up to and including `through`: all inputs, or those of some kinds. */
export const readJournal = (through: number, tags?: ReadonlyArray<Input["_tag"]>): Query<ReadonlyArray<PackedInput>> =>
  allPages<{ seq: string; seen_ms: string; input: string }>(
    (sql, last) => sql`
      select seq, seen_ms, input::text from journal
      where seq > ${last?.seq ?? 0} and seq <= ${through} ${tags === undefined ? sql`` : sql`and tag = any(${tags}::text[])`}
      order by seq limit ${PAGE}`
  ).pipe(Effect.map((rows) => rows.map(({ seen_ms, input }) => [Number(seen_ms), input])))

/** The ends of the journal and of the events, from one snapshot, so that each matches the other. */
export const journalEnds: Query<{ readonly journal: number; readonly events: number }> = query(
  (sql) => sql<{ journal: string | null; events: string | null }>`
    select (select max(seq) from journal) as journal, (select last_seq from event_counter) as events`
).pipe(Effect.map(([row]) => ({ journal: Number(row?.journal), events: Number(row?.events) })))

/** The daemon adds a few events of its own, which no input accounts for. */
export const engineEventIds = (through: number): Query<ReadonlyArray<string>> =>
  query(
    (sql) => sql<{ id: string }>`
      select id from events where seq <= ${through} and type not in ('wallet.changed', 'feed.stalled', 'feed.recovered') order by seq`
  ).pipe(Effect.map((rows) => rows.map(({ id }) => id)))
