import { randomBytes } from "node:crypto"
import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect, Either } from "effect"
import type { PublishedEvent } from "../domain/events.ts"
import { Failure, Misuse } from "../domain/failure.ts"
import { type Millis, toIsoOrNull } from "../domain/time.ts"
import { type EventRow, eventOfRow } from "./events.ts"

export interface NewWebhook {
  readonly url: string
  readonly secret?: string | undefined
  /** Replaces the `alerts` setting for this endpoint. The caller checks the names, as the settings define them. */
  readonly strategies?: ReadonlyArray<string> | undefined
}

/** Safe to print: it has no secret, and its URL has none either. */
export interface WebhookSummary {
  readonly id: number
  readonly url: string
  readonly strategies: ReadonlyArray<string> | null
  readonly status: "active" | "retrying" | "disabled"
  /** Events not dealt with yet, including any that will be filtered out. */
  readonly backlog: number
  readonly retryAt: string | null
  readonly lastError: string | null
}

export interface Endpoint {
  readonly id: number
  readonly url: string
  readonly secret: string
  readonly strategies: ReadonlyArray<string> | null
  readonly failures: number
  readonly retryAt: Millis | null
}

/** What became of one event at one endpoint. Its times are wall time. */
export interface Attempt {
  readonly seq: number
  readonly at: Millis
  readonly outcome: "delivered" | "failed" | "gone" | "stale"
  readonly status: number | null
  readonly error: string | null
  readonly durationMs: number | null
  readonly retryAt: Millis | null
}

const SECRET_PREFIX = "whsec_"
const LONGEST_URL = 2_000
const LONGEST_SECRET = 512
const ATTEMPTS_KEPT = 1_000

const parseUrl = (text: string): Either.Either<string, Misuse> => {
  const url = /^https?:\/\//i.test(text.trim()) ? URL.parse(text) : null
  if (url === null || url.port === "0" || url.href.length > LONGEST_URL) {
    const message = `A webhook's URL starts with http:// or https:// and has at most ${LONGEST_URL} characters, such as https://example.com/hook.`
    return Either.left(new Misuse({ message }))
  }
  url.hash = ""
  return Either.right(url.href)
}

const parseSecret = (text: string): Either.Either<string, Misuse> => {
  const key = text.trim().replace(new RegExp(`^${SECRET_PREFIX}`), "")
  if (key !== "" && key.length <= LONGEST_SECRET && Buffer.from(key, "base64").toString("base64") === key) {
    return Either.right(SECRET_PREFIX + key)
  }
  const message = `A webhook's secret is base64 of at most ${LONGEST_SECRET} characters, with or without "${SECRET_PREFIX}" in front. Make one with "openssl rand -base64 32", or leave it out and Spyhop makes one.`
  return Either.left(new Misuse({ message }))
}

// Many services put a token in the path, and no rule tells a token from a name, so only these words are shown.
const HARMLESS_SEGMENT = /^(|api|v\d|(web)?hooks?|spyhop|events?|signals?|alerts?)$/i

const shownUrl = (href: string): string => {
  const { origin, pathname } = new URL(href)
  const segments = pathname.split("/").map((segment) => (HARMLESS_SEGMENT.test(segment) ? segment : "***"))
  return origin + segments.join("/")
}

/** Adds an endpoint, which starts at the next event. The URL comes back as `listWebhooks` shows it. */
export const addWebhook = (
  webhook: NewWebhook
): Effect.Effect<{ id: number; url: string; secret: string }, Misuse | Failure | SqlError, SqlClient> =>
  Effect.gen(function* () {
    const url = yield* parseUrl(webhook.url)
    const secret = yield* parseSecret(webhook.secret ?? randomBytes(32).toString("base64"))
    const sql = yield* SqlClient
    const [added] = yield* sql<{ id: number }>`
      insert into webhooks (url, secret, strategies, done_seq)
      values (${url}, ${secret}, ${webhook.strategies ?? null}, coalesce((select last_seq from event_counter), 0))
      on conflict (url) do nothing returning id`
    if (added !== undefined) return { id: added.id, url: shownUrl(url), secret }
    const [twin] = yield* sql<{ id: number }>`select id from webhooks where url = ${url}`
    return yield* new Failure({
      message: `That URL is already webhook ${twin?.id}. To replace it, first run "spyhop webhook remove ${twin?.id}".`
    })
  })

export const listWebhooks: Effect.Effect<ReadonlyArray<WebhookSummary>, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const rows = yield* sql<Omit<WebhookSummary, "retryAt"> & { retryAt: Date | null }>`
    select id, url, strategies,
      case when disabled then 'disabled' when failures > 0 then 'retrying' else 'active' end as status,
      (coalesce((select last_seq from event_counter), 0) - done_seq)::float8 as backlog,
      retry_at as "retryAt", last_error as "lastError"
    from webhooks order by id`
  return rows.map((row) => ({ ...row, url: shownUrl(row.url), retryAt: toIsoOrNull(row.retryAt?.getTime() ?? null) }))
})

/** Removes an endpoint with its backlog and its attempt log. The id may be given as the user typed it. */
export const removeWebhook = (id: number | string): Effect.Effect<void, Failure | SqlError, SqlClient> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const removed = yield* sql`delete from webhooks where id::text = ${String(id)} returning id`
    if (removed.length === 0) {
      return yield* new Failure({ message: 'No webhook has that id. "spyhop webhook list" shows the ids.' })
    }
  })

export const enabledWebhookIds: Effect.Effect<ReadonlyArray<number>, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  return (yield* sql<{ id: number }>`select id from webhooks where not disabled`).map((row) => row.id)
})

/** An endpoint and the next events it has not dealt with, in one round trip. Null once it is removed or disabled. */
export const webhookBacklog = (
  id: number,
  limit: number
): Effect.Effect<{ endpoint: Endpoint; events: ReadonlyArray<PublishedEvent> } | null, SqlError, SqlClient> =>
  Effect.gen(function* () {
    type Row = Omit<Endpoint, "id" | "retryAt"> & { retry_at: Date | null } & (EventRow | { seq: null })
    const sql = yield* SqlClient
    const rows = yield* sql<Row>`
      select url, secret, strategies, failures, retry_at, due.*
      from webhooks
      left join lateral (select * from events where seq > done_seq order by seq limit ${limit}) as due on true
      where webhooks.id = ${id} and not disabled order by seq`
    if (rows[0] === undefined) return null
    const { url, secret, strategies, failures, retry_at } = rows[0]
    return {
      endpoint: { id, url, secret, strategies, failures, retryAt: retry_at?.getTime() ?? null },
      events: rows.flatMap((row) => (row.seq === null ? [] : [eventOfRow(row)]))
    }
  })

/** Moves an endpoint past events that are not for it. */
export const skipEventsThrough = (id: number, seq: number): Effect.Effect<void, SqlError, SqlClient> =>
  Effect.flatMap(SqlClient, (sql) => sql`update webhooks set done_seq = greatest(done_seq, ${seq}) where id = ${id}`)

/** Logs an attempt and moves the endpoint's cursor, together. False if the endpoint has been removed. */
export const recordAttempt = (id: number, attempt: Attempt): Effect.Effect<boolean, SqlError, SqlClient> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const { seq, outcome, error } = attempt
    const changes = {
      delivered: sql`done_seq = ${seq}, failures = 0, last_error = null`,
      stale: sql`done_seq = ${seq}`,
      failed: sql`done_seq = ${seq - 1}, failures = failures + 1, last_error = ${error}`,
      gone: sql`done_seq = ${seq - 1}, disabled = true, last_error = ${error}`
    }[outcome]
    const logged = yield* sql`
      with changed as (
        update webhooks set ${changes}, retry_at = ${toIsoOrNull(attempt.retryAt)} where id = ${id} returning id
      )
      insert into webhook_attempts (webhook_id, event_seq, at, outcome, status, error, duration_ms)
      select id, ${seq}, ${new Date(attempt.at)}, ${outcome}, ${attempt.status}, ${error}, ${attempt.durationMs}
      from changed returning id`
    return logged.length > 0
  })

/** Keeps each endpoint's newest attempts, so that a dead receiver cannot fill the disk. */
export const pruneAttempts: Effect.Effect<void, SqlError, SqlClient> = Effect.flatMap(
  SqlClient,
  (sql) => sql`
    delete from webhook_attempts where id in (
      select id from (
        select id, row_number() over (partition by webhook_id order by id desc) as age from webhook_attempts
      ) as ranked where age > ${ATTEMPTS_KEPT}
    )`
)
