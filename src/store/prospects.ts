import { Effect } from "effect"
import type { Address } from "../domain/ids.ts"
import type { Micros } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { type Query, query } from "./query.ts"

export interface LargeFill {
  readonly address: Address
  readonly value: Micros
  readonly title: string | null
}

export const saveLargeFill = ({ address, value, title }: LargeFill, now: Millis): Query<void> =>
  query(
    (sql) => sql`
      insert into prospects (address, value, title, seen_at) values (${address}, ${value}, ${title}, ${new Date(now)})
      on conflict (address) do update set value = excluded.value, title = excluded.title, seen_at = excluded.seen_at
      where excluded.value > prospects.value`
  )

/** The largest first. Those from before `since` are forgotten. */
export const largeFillsSince = (since: Millis, limit: number): Query<ReadonlyArray<LargeFill>> =>
  query(
    (sql) => sql<{ address: Address; value: string; title: string | null }>`
      with forgotten as (delete from prospects where seen_at < ${new Date(since)})
      select address, value, title from prospects where seen_at >= ${new Date(since)} order by value desc limit ${limit}`
  ).pipe(Effect.map((rows) => rows.map((row) => ({ ...row, value: BigInt(row.value) }))))
