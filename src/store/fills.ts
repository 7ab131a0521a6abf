import { Array as Arr, Effect } from "effect"
import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import { type Fill, fillKey } from "../engine/tape.ts"
import { type Query, query } from "./query.ts"

export type FillSource = "socket" | "poll" | "history"

export interface TapedFill extends Fill {
  readonly source: FillSource
  readonly seenAt: Millis
}

interface FillRow extends Pick<TapedFill, "wallet" | "tx" | "side" | "source"> {
  readonly condition_id: ConditionId
  readonly token_id: TokenId | null
  readonly at_ms: string
  readonly shares: string
  readonly value: string
  readonly seen_ms: string
}

const fillOf = (row: FillRow): Fill => ({
  wallet: row.wallet,
  tx: row.tx,
  conditionId: row.condition_id,
  tokenId: row.token_id,
  side: row.side,
  at: Number(row.at_ms),
  shares: BigInt(row.shares),
  value: BigInt(row.value)
})

const tapedFillOf = (row: FillRow): TapedFill => ({ ...fillOf(row), source: row.source, seenAt: Number(row.seen_ms) })

/** What the tape already holds for these reports, by key. */
export const knownFills = (reports: ReadonlyArray<Fill>): Query<ReadonlyMap<string, Fill>> =>
  query(
    (sql) => sql<FillRow & { key: string }>`select * from fills where key = any(${reports.map(fillKey)}::text[])`
  ).pipe(Effect.map((rows) => new Map(rows.map((row) => [row.key, fillOf(row)]))))

export const saveFills = (totals: ReadonlyArray<Fill>, source: FillSource, seenAt: Millis): Query<void> =>
  Effect.forEach(
    Arr.chunksOf(totals, 1_000),
    (fills) =>
      query((sql) => {
        const column = <A>(value: (fill: Fill) => A): ReadonlyArray<A> => fills.map(value)
        return sql`
          insert into fills (key, wallet, tx, condition_id, token_id, side, at_ms, shares, value, source, seen_ms)
          select *, ${source}, ${seenAt} from unnest(
            ${column(fillKey)}::text[], ${column((fill) => fill.wallet)}::text[], ${column((fill) => fill.tx)}::text[],
            ${column((fill) => fill.conditionId)}::text[], ${column((fill) => fill.tokenId)}::text[],
            ${column((fill) => fill.side)}::text[], ${column((fill) => fill.at)}::bigint[],
            ${column((fill) => fill.shares)}::bigint[], ${column((fill) => fill.value)}::bigint[]
          ) on conflict (key) do update set shares = excluded.shares, value = excluded.value`
      }),
    { discard: true }
  )

export const fillsSince = (wallets: ReadonlyArray<Address>, since: Millis): Query<ReadonlyArray<Fill>> =>
  query(
    (sql) =>
      sql<FillRow>`select * from fills where wallet = any(${wallets}::text[]) and at_ms >= ${since} order by at_ms, key`
  ).pipe(Effect.map((rows) => rows.map(fillOf)))

/** One page of the whole tape, by key. */
export const fillsAfterKey = (key: string, limit: number): Query<ReadonlyArray<TapedFill>> =>
  query((sql) => sql<FillRow>`select * from fills where key > ${key} order by key limit ${limit}`).pipe(
    Effect.map((rows) => rows.map(tapedFillOf))
  )
