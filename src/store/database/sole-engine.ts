import { SqlClient } from "@effect/sql/SqlClient"
import { Effect, type Scope } from "effect"
import { Failure } from "../../domain/failure.ts"
import { Database } from "./database.ts"
import { describeSqlError } from "./errors.ts"
import { LOCK_SPACE } from "./migrations.ts"

const ENGINE_LOCK = [LOCK_SPACE, 2]

/** Makes this the only daemon on the database until the scope closes. On embedded, the lock on the home already does. */
export const soleEngine: Effect.Effect<void, Failure, Scope.Scope | SqlClient | Database> = Effect.gen(function* () {
  if ((yield* Database).engine === "embedded") return
  const connection = yield* (yield* SqlClient).reserve
  const [row] = yield* connection.executeValues("select pg_try_advisory_lock($1, $2)", ENGINE_LOCK)
  if (row?.[0] !== true) {
    return yield* new Failure({
      message: "Another Spyhop daemon is running on this database. Stop it, or set DATABASE_URL to another database."
    })
  }
  yield* Effect.addFinalizer(() =>
    Effect.ignore(connection.executeValues("select pg_advisory_unlock($1, $2)", ENGINE_LOCK))
  )
}).pipe(Effect.catchTag("SqlError", describeSqlError), Effect.uninterruptible)
