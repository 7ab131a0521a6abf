import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import { SCHEMA } from "./pool.ts"

export const maintainEverything: Effect.Effect<void, SqlError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const tables = yield* sql<{ name: string }>`select tablename as name from pg_tables where schemaname = ${SCHEMA}`
  for (const { name } of tables) yield* sql`vacuum (analyze) ${sql(name)}`
  yield* sql`checkpoint`
})
