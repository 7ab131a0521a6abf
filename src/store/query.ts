import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect, Schema } from "effect"
import { giveWay } from "./right-of-way.ts"

export type Query<A> = Effect.Effect<A, SqlError, SqlClient>

export const query = <A>(run: (sql: SqlClient) => Query<A>): Query<A> => Effect.flatMap(SqlClient, run)

export const transaction = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R | SqlClient> =>
  Effect.flatMap(SqlClient, (sql) => sql.withTransaction(work))

/** The driver gives 64-bit columns as text. */
export const numberOrNull = (text: string | null): number | null => (text === null ? null : Number(text))

/** For JSON that Spyhop itself stored. If it does not fit, the database is damaged, and that is a defect. */
export const storedReader = <A, I>(schema: Schema.Schema<A, I>): ((value: unknown) => A) =>
  Schema.decodeUnknownSync(schema)

/** Reads a large table a page at a time, so that others get the connection in between. */
export const allPages = <Row>(
  pageAfter: (sql: SqlClient, last: Row | undefined) => Query<ReadonlyArray<Row>>
): Query<ReadonlyArray<Row>> =>
  query((sql) =>
    Effect.gen(function* () {
      const rows: Array<Row> = []
      for (;;) {
        const page = yield* Effect.zipRight(giveWay, pageAfter(sql, rows.at(-1)))
        if (page.length === 0) return rows
        rows.push(...page)
      }
    })
  )
