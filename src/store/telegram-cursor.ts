import { Effect } from "effect"
import type { Millis } from "../domain/time.ts"
import { type Query, query } from "./query.ts"

export interface TelegramCursor {
  /** Every event up to this number has been sent, filtered out or found stale. */
  readonly doneSeq: number
  /** The wall time until which Telegram last asked for silence. */
  readonly retryAt: Millis | null
}

/** The stored cursor. The first call puts it at `firstSeq`, so that a new chat gets no history. */
export const openTelegramCursor = (firstSeq: number): Query<TelegramCursor> =>
  query(
    (sql) => sql<{ done_seq: string; retry_at: Date | null }>`
      insert into telegram_cursor (done_seq) values (${firstSeq})
      on conflict (only_row) do update set only_row = true returning done_seq, retry_at`
  ).pipe(
    Effect.map(([row]) => ({ doneSeq: Number(row?.done_seq ?? firstSeq), retryAt: row?.retry_at?.getTime() ?? null }))
  )

export const moveTelegramCursor = (seq: number): Query<void> =>
  query((sql) => sql`update telegram_cursor set done_seq = ${seq}`)

export const holdTelegramUntil = (at: Millis): Query<void> =>
  query((sql) => sql`update telegram_cursor set retry_at = ${new Date(at)}`)
