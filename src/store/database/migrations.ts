import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import { Failure } from "../../domain/failure.ts"
import { describeFileError, describeSqlError } from "./errors.ts"
import { packageFile } from "./package-files.ts"
import { SCHEMA } from "./pool.ts"
import { claimForThisRelease } from "./release.ts"

export interface Migration {
  /** The file's name without `.sql`, such as `0001_events`. */
  readonly name: string
  readonly statements: string
}

export const MIGRATIONS_TABLE = "schema_migrations"

/** The first half of each advisory lock's key: "spyh" in ASCII. */
export const LOCK_SPACE = 0x73707968
const MIGRATION_LOCK = 1

/** This release's migrations, in order. */
export const shippedMigrations: Effect.Effect<ReadonlyArray<Migration>, Failure> = Effect.try({
  try: () => {
    const directory = packageFile("migrations")
    return readdirSync(directory)
      .filter((file) => /^\d{4}_\w+\.sql$/.test(file))
      .sort()
      .map((file) => ({ name: file.slice(0, -4), statements: readFileSync(join(directory, file), "utf8") }))
  },
  catch: (cause) =>
    new Failure({
      message: `Spyhop's migrations cannot be read: ${describeFileError(cause)}. Install it again.`,
      cause
    })
})

export const appliedMigrations: Effect.Effect<ReadonlyArray<string>, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const rows = yield* sql<{ name: string }>`select name from ${sql(MIGRATIONS_TABLE)} order by name`
  return rows.map((row) => row.name)
})

const prepareSchema = Effect.gen(function* () {
  const sql = yield* SqlClient
  const found = yield* sql`select 1 from pg_namespace where nspname = ${SCHEMA}`
  // `if not exists` would need the right to create schemas even where an administrator has made this one.
  if (found.length === 0) {
    yield* Effect.mapError(
      sql`create schema ${sql(SCHEMA)}`,
      (cause) =>
        new Failure({
          message: `${describeSqlError(cause).message} An administrator can create it: CREATE SCHEMA ${SCHEMA} AUTHORIZATION your_user.`,
          cause
        })
    )
  }
  yield* sql`create table if not exists ${sql(`${SCHEMA}.${MIGRATIONS_TABLE}`)} (name text primary key)`
})

/** Applies those of `migrations` that the database lacks, all or none, and one process at a time. */
export const migrate = (migrations: ReadonlyArray<Migration>): Effect.Effect<void, Failure, SqlClient> =>
  Effect.flatMap(SqlClient, (sql) =>
    Effect.gen(function* () {
      yield* sql`select pg_advisory_xact_lock(${LOCK_SPACE}, ${MIGRATION_LOCK})`
      yield* prepareSchema
      const applied = yield* appliedMigrations
      const unknown = applied.find((name) => !migrations.some((migration) => migration.name === name))
      yield* claimForThisRelease(unknown)
      for (const { name, statements } of migrations.filter((migration) => !applied.includes(migration.name))) {
        yield* Effect.mapError(
          sql.unsafe(statements),
          (cause) =>
            new Failure({
              message: `Migration ${name} failed, and nothing was changed. ${describeSqlError(cause).message}`,
              cause
            })
        )
        yield* sql`insert into ${sql(MIGRATIONS_TABLE)} (name) values (${name})`
      }
    }).pipe(sql.withTransaction, Effect.catchTag("SqlError", describeSqlError))
  )
