import type { SqlClient } from "@effect/sql/SqlClient"
import type { Fragment } from "@effect/sql/Statement"
import { Effect } from "effect"
import { type Query, query } from "./query.ts"
import { giveWay } from "./right-of-way.ts"

/** Which rows of a list. Without a limit it is all of them, which is for exports and never for a view. */
export interface Slice {
  readonly limit?: number | undefined
  readonly offset?: number | undefined
}

export interface Listing<Row> {
  /** How many there are on all pages. */
  readonly total: number
  readonly items: ReadonlyArray<Row>
}

export const sliceOf = (sql: SqlClient, { limit, offset }: Slice): Fragment =>
  sql`limit ${limit ?? null} offset ${offset ?? 0}`

/** All of the conditions that are given. */
export const allOf = (sql: SqlClient, conditions: ReadonlyArray<Fragment | false>): Fragment =>
  sql.and(conditions.filter((condition) => condition !== false))

/** For a statement that passes over a whole table. A fill that is on its way to a webhook goes first. */
export const scan = <A>(run: (sql: SqlClient) => Query<A>): Query<A> => Effect.zipRight(giveWay, query(run))

export const countOf = (rows: (sql: SqlClient) => Fragment): Query<number> =>
  Effect.map(
    scan((sql) => sql<{ count: number }>`select count(*)::int from ${rows(sql)}`),
    ([row]) => row?.count ?? 0
  )

/** A page that is not full tells the total by itself. */
export const listingOf = <Row>(
  items: ReadonlyArray<Row>,
  { limit = Infinity, offset = 0 }: Slice,
  count: Query<number>
): Query<Listing<Row>> =>
  items.length < limit && (items.length > 0 || offset === 0)
    ? Effect.succeed({ total: offset + items.length, items })
    : Effect.map(count, (total) => ({ total, items }))
