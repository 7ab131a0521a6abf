import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import { MIGRATIONS_TABLE } from "./migrations.ts"
import { SCHEMA } from "./pool.ts"
import { RELEASE_TABLE } from "./release.ts"

export interface Table {
  readonly name: string
  /** The stored columns, each with its type as SQL. Computed ones are left out. */
  readonly columns: ReadonlyArray<{ readonly name: string; readonly type: string }>
}

/** Every table that holds the user's data. Unlogged ones hold only what can be worked out again. */
export const dataTables: Effect.Effect<ReadonlyArray<Table>, SqlError, SqlClient> = Effect.flatMap(
  SqlClient,
  (sql) => sql<Table>`
    select relname as name,
      json_agg(json_build_object('name', attname, 'type', format_type(atttypid, atttypmod)) order by attnum) as columns
    from pg_class join pg_attribute on attrelid = pg_class.oid
    where relnamespace = ${SCHEMA}::regnamespace and relkind = 'r' and relpersistence = 'p'
      and relname not in (${MIGRATIONS_TABLE}, ${RELEASE_TABLE}) and attnum > 0 and not attisdropped and attgenerated = ''
    group by relname order by relname`
)

/** The last value of each sequence that has been used. */
export const sequenceValues: Effect.Effect<Record<string, string>, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const rows = yield* sql<{ name: string; value: string }>`
    select sequencename as name, last_value as value from pg_sequences
    where schemaname = ${SCHEMA} and last_value is not null`
  return Object.fromEntries(rows.map(({ name, value }) => [name, value]))
})

/**
 * Runs `load` with the foreign keys removed, then puts them back, which checks every row. Unlike loading parents first,
 * this also suits tables that refer to themselves or to each other. It must run in a transaction.
 */
export const withoutForeignKeys = <A, E, R>(
  load: Effect.Effect<A, E, R>
): Effect.Effect<A, E | SqlError, R | SqlClient> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const keys = yield* sql<{ remove: string; add: string }>`
      select format('alter table %s drop constraint %I', conrelid::regclass, conname) as remove,
        format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) as add
      from pg_constraint where connamespace = ${SCHEMA}::regnamespace and contype = 'f' and conparentid = 0`
    for (const key of keys) yield* sql.unsafe(key.remove)
    const result = yield* load
    for (const key of keys) yield* sql.unsafe(key.add)
    return result
  })

/** Drops all that the migrations made. The schema itself stays, as its owner may lack the right to create another. */
export const dropSchemaContents: Effect.Effect<void, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  // Tables go first, since an identity column's sequence can only be dropped with its table.
  const objects = yield* sql<{ statement: string }>`
    select format('drop %s if exists %s cascade', type, identity) as statement
    from pg_depend, pg_identify_object(classid, objid, 0)
    where refclassid = 'pg_namespace'::regclass and refobjid = ${SCHEMA}::regnamespace
      and type in ('table', 'view', 'materialized view', 'sequence', 'function', 'type')
    order by type <> 'table'`
  for (const { statement } of objects) yield* sql.unsafe(statement)
})
