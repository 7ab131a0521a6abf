import * as Reactivity from "@effect/experimental/Reactivity"
import { SqlClient } from "@effect/sql/SqlClient"
import { SqlError } from "@effect/sql/SqlError"
import * as PgClient from "@effect/sql-pg/PgClient"
import { Cause, Context, Effect, Layer, type Redacted } from "effect"
import type { Failure } from "../../domain/failure.ts"
import { embeddedPool } from "./embedded.ts"
import { describeSqlError } from "./errors.ts"
import { keepMaintained, maintainEverything } from "./maintenance.ts"
import { migrate, shippedMigrations } from "./migrations.ts"
import { postgresPool } from "./postgres.ts"

export class Database extends Context.Tag("spyhop/Database")<
  Database,
  {
    readonly engine: "embedded" | "postgres"
    /** Vacuums, analyses and checkpoints the embedded engine now. A server does that by itself. Not for transactions. */
    readonly maintain: Effect.Effect<void, SqlError>
  }
>() {}

export interface DatabaseOptions {
  readonly home: string
  /** Null means the embedded database in `home`. */
  readonly databaseUrl: Redacted.Redacted | null
}

/** The library makes a failed COMMIT or ROLLBACK a defect, though a lost connection or a full disk is no bug. */
const failOnLostCommit = (client: PgClient.PgClient): PgClient.PgClient => {
  const transact = client.withTransaction
  const withTransaction: typeof transact = (effect) =>
    Effect.mapErrorCause(transact(effect), (cause) =>
      Cause.isDieType(cause) && cause.defect instanceof SqlError ? Cause.fail(cause.defect) : cause
    )
  return Object.assign(client, { withTransaction })
}

/** An open, migrated database. The driver, the SQL and the decoders are the same on both engines. */
export const databaseLayer = ({
  home,
  databaseUrl
}: DatabaseOptions): Layer.Layer<SqlClient | PgClient.PgClient | Database, Failure> =>
  Effect.gen(function* () {
    const pool = yield* databaseUrl === null ? embeddedPool(home) : postgresPool(databaseUrl)
    const client = yield* PgClient.fromPool({ acquire: Effect.succeed(pool) }).pipe(
      Effect.mapBoth({ onFailure: describeSqlError, onSuccess: failOnLostCommit })
    )
    const clients = Context.make(PgClient.PgClient, client).pipe(Context.add(SqlClient, client))
    yield* Effect.provide(Effect.flatMap(shippedMigrations, migrate), clients)
    if (databaseUrl !== null) return Context.add(clients, Database, { engine: "postgres", maintain: Effect.void })
    yield* Effect.provide(keepMaintained, clients)
    return Context.add(clients, Database, { engine: "embedded", maintain: Effect.provide(maintainEverything, clients) })
  }).pipe(Layer.scopedContext, Layer.provide(Reactivity.layer))
