import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect, FiberMap, Schedule, type Stream } from "effect"
import { Agent, type Dispatcher } from "undici"
import type { PublishedEvent } from "../domain/events.ts"
import { type Millis, parseInstant, SECOND } from "../domain/time.ts"
import { describeSqlError } from "../store/database/errors.ts"
import {
  type Attempt,
  type Endpoint,
  enabledWebhookIds,
  pruneAttempts,
  recordAttempt,
  skipEventsThrough,
  webhookBacklog
} from "../store/webhooks.ts"
import { backoffMs, LONGEST_RETRY_AFTER_MS, retryAfterMs } from "./retry-delay.ts"
import { POLL_MS, subscribe } from "./wakeups.ts"
import { postEvent, type Reply } from "./webhook-request.ts"

export interface WebhookOptions {
  /** The strategies sent to an endpoint that names none of its own. */
  readonly alerts: ReadonlyArray<string>
  /** The market clock, which decides only whether a signal is stale. */
  readonly now: () => Millis
  /** Ticks after each commit. Every endpoint runs it separately. */
  readonly wakeups: Stream.Stream<void>
  readonly timeoutMs?: number
}

const TIMEOUT_MS = 10 * SECOND
const BATCH_SIZE = 100

/** Repeats the statement alone, so that a database that cannot record a delivery does not cause another. */
const untilStored = <A>(statement: Effect.Effect<A, SqlError, SqlClient>): Effect.Effect<A, never, SqlClient> =>
  Effect.catchAll(statement, (error) =>
    Effect.logWarning(`Webhooks are waiting for the database. ${describeSqlError(error).message}`).pipe(
      Effect.zipRight(Effect.eventually(Effect.delay(statement, POLL_MS)))
    )
  )

const isWanted = ({ data }: PublishedEvent, strategies: ReadonlyArray<string>): boolean =>
  typeof data.strategy !== "string" || strategies.includes(data.strategy)

const isStale = ({ type, data }: PublishedEvent, now: Millis): boolean =>
  type === "signal.fired" && typeof data.expiresAt === "string" && now > (parseInstant(data.expiresAt) ?? now)

const judge = (reply: Reply, failures: number): Pick<Attempt, "outcome" | "error" | "retryAt"> => {
  const now = Date.now()
  const backoff = backoffMs(failures + 1, Math.random())
  if (reply.status === null) return { outcome: "failed", error: reply.error, retryAt: now + backoff }
  if (reply.status >= 200 && reply.status < 300) return { outcome: "delivered", error: null, retryAt: null }
  const error = `HTTP ${reply.status}${reply.status < 400 ? ", a redirect, which is not followed" : ""}`
  if (reply.status === 410) return { outcome: "gone", error, retryAt: null }
  return { outcome: "failed", error, retryAt: now + Math.max(backoff, retryAfterMs(reply.retryAfter, now) ?? 0) }
}

const attemptEvent = (
  dispatcher: Dispatcher,
  endpoint: Endpoint,
  event: PublishedEvent,
  { now, timeoutMs = TIMEOUT_MS }: WebhookOptions
): Effect.Effect<Attempt> =>
  Effect.gen(function* () {
    const [seq, at] = [event.seq, Date.now()]
    if (isStale(event, now())) {
      return { seq, at, outcome: "stale", status: null, error: null, durationMs: null, retryAt: null }
    }
    const started = performance.now()
    const reply = yield* postEvent(dispatcher, endpoint, event, timeoutMs)
    const durationMs = Math.round(performance.now() - started)
    return { seq, at, status: reply.status, durationMs, ...judge(reply, endpoint.failures) }
  })

const logChange = ({ id, url, failures }: Endpoint, { outcome, error, seq }: Attempt): Effect.Effect<void> => {
  const name = `Webhook ${id} (${new URL(url).host})`
  switch (outcome) {
    case "delivered":
      return failures > 0 ? Effect.logInfo(`${name} is receiving again.`) : Effect.void
    case "failed":
      return failures > 0 ? Effect.void : Effect.logWarning(`${name} is failing: ${error}. Its events wait for it.`)
    case "stale":
      return Effect.logWarning(`${name} did not get event ${seq}: the signal expired before it could be delivered.`)
    case "gone":
      return Effect.logWarning(`${name} answered 410 Gone and is disabled. To use it again, remove it and add it.`)
  }
}

/** Sends events in order. It stops at the first attempt that changes the endpoint's state, which is then read anew. */
const sendBatch = (
  dispatcher: Dispatcher,
  endpoint: Endpoint,
  events: ReadonlyArray<PublishedEvent>,
  options: WebhookOptions
): Effect.Effect<void, never, SqlClient> =>
  Effect.gen(function* () {
    const wanted = events.filter((event) => isWanted(event, endpoint.strategies ?? options.alerts))
    for (const event of wanted) {
      const attempt = yield* attemptEvent(dispatcher, endpoint, event, options)
      if (!(yield* untilStored(recordAttempt(endpoint.id, attempt)))) return
      yield* logChange(endpoint, attempt)
      if (attempt.outcome !== "delivered" || endpoint.failures > 0) return
    }
    const last = events.at(-1)
    if (last !== undefined && last !== wanted.at(-1)) yield* untilStored(skipEventsThrough(endpoint.id, last.seq))
  })

/** Runs until the endpoint is removed or disabled. All its state is in the database, so a restart changes nothing. */
const serveEndpoint = (id: number, options: WebhookOptions): Effect.Effect<void, never, SqlClient> =>
  Effect.gen(function* () {
    const woken = yield* subscribe(options.wakeups)
    const dispatcher = yield* Effect.acquireRelease(
      Effect.sync(() => new Agent()),
      (agent) => Effect.promise(() => agent.destroy())
    )
    const read = untilStored(webhookBacklog(id, BATCH_SIZE))
    for (let backlog = yield* read; backlog !== null; backlog = yield* read) {
      const waitMs = (backlog.endpoint.retryAt ?? 0) - Date.now()
      // A wait longer than any that is ever stored means that the system clock was set back.
      if (waitMs > 0 && waitMs <= LONGEST_RETRY_AFTER_MS) yield* Effect.sleep(Math.min(waitMs, 5 * POLL_MS))
      else if (backlog.events.length === 0) yield* woken
      else yield* sendBatch(dispatcher, backlog.endpoint, backlog.events, options)
    }
  }).pipe(Effect.scoped)

/** Delivers the outbox to every endpoint, at least once and in order. Each has its own fiber, so none delays another. */
export const deliverWebhooks = (options: WebhookOptions): Effect.Effect<never, never, SqlClient> =>
  Effect.gen(function* () {
    const fibers = yield* FiberMap.make<number, void, never>()
    const serve = (id: number): Effect.Effect<unknown, never, SqlClient> =>
      FiberMap.run(fibers, id, serveEndpoint(id, options), { onlyIfMissing: true })
    const adopt = Effect.flatMap(untilStored(enabledWebhookIds), Effect.forEach(serve))
    yield* Effect.all(
      [
        Effect.repeat(adopt, Schedule.spaced(POLL_MS)),
        Effect.repeat(untilStored(pruneAttempts), Schedule.spaced("10 minutes")),
        // A defect in one endpoint's fiber stops the daemon instead of dying unseen.
        FiberMap.join(fibers)
      ],
      { concurrency: "unbounded" }
    )
    return yield* Effect.never
  }).pipe(Effect.scoped)
