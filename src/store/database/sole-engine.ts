import { SqlClient } from "@effect/sql/SqlClient"
import type { Connection } from "@effect/sql/SqlConnection"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect, Fiber, Schedule, type Scope, ScopedRef } from "effect"
import { Failure } from "../../domain/failure.ts"
import { Database } from "./database.ts"
import { describeSqlError } from "./errors.ts"
import { LOCK_SPACE } from "./migrations.ts"

export interface SoleEngine {
  /** Fails if the lock's connection broke and another daemon took over meanwhile. This one must then stop. */
  readonly lost: Effect.Effect<never, Failure>
}

const ENGINE_LOCK = [LOCK_SPACE, 2]

// Without these the server would keep the lock of a machine that lost power for two hours.
const NOTICE_DEAD_CLIENT = "set tcp_keepalives_idle = 15; set tcp_keepalives_interval = 5; set tcp_keepalives_count = 3"

const takeLock: Effect.Effect<Connection, Failure | SqlError, Scope.Scope | SqlClient> = Effect.gen(function* () {
  const connection = yield* (yield* SqlClient).reserve
  yield* connection.executeRaw(NOTICE_DEAD_CLIENT, [])
  // The server needs a moment to notice that a killed daemon is gone.
  const taken = yield* connection.executeValues("select pg_try_advisory_lock($1, $2)", ENGINE_LOCK).pipe(
    Effect.map((rows) => rows[0]?.[0] === true),
    Effect.repeat({ until: (won) => won, times: 10, schedule: Schedule.passthrough(Schedule.spaced("200 millis")) })
  )
  if (!taken) {
    return yield* new Failure({
      message: "Another Spyhop daemon is running on this database. Stop it, or set DATABASE_URL to another database."
    })
  }
  yield* Effect.addFinalizer(() =>
    connection
      .executeValues("select pg_advisory_unlock($1, $2)", ENGINE_LOCK)
      .pipe(Effect.interruptible, Effect.timeout("2 seconds"), Effect.ignore)
  )
  return connection
}).pipe(Effect.uninterruptible)

/** Makes this the only daemon on the database until the scope closes. On embedded, the lock on the home already does. */
export const soleEngine: Effect.Effect<SoleEngine, Failure, Scope.Scope | SqlClient | Database> = Effect.gen(
  function* () {
    if ((yield* Database).engine === "embedded") return { lost: Effect.never }
    const held = yield* ScopedRef.fromAcquire(takeLock).pipe(Effect.catchTag("SqlError", describeSqlError))
    // A restart of the server frees the lock without a word, so it is taken again once the server is back.
    const watcher = yield* ScopedRef.get(held).pipe(
      Effect.flatMap((connection) => connection.executeRaw("select 1", [])),
      Effect.catchAll(() => ScopedRef.set(held, takeLock)),
      Effect.catchTag("SqlError", () => Effect.void),
      Effect.delay("1 second"),
      Effect.forever,
      Effect.interruptible,
      Effect.forkScoped
    )
    return { lost: Fiber.join(watcher) }
  }
)
