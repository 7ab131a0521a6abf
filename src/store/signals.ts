import { Effect } from "effect"
import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import type { Plain } from "../domain/json.ts"
import type { Strategy } from "../domain/strategy.ts"
import type { Millis } from "../domain/time.ts"
import type { Account } from "../engine/account.ts"
import type { Refusal } from "../engine/refusal.ts"
import { Signal } from "../engine/signal.ts"
import type { BallotTally, SignalTally } from "../research/funnel.ts"
import { type Snapshot, snapshotOf } from "../research/record.ts"
import { type Query, query, storedReader } from "./query.ts"

type Version = Pick<Strategy, "name" | "version">

const readSignal = storedReader(Signal)

export interface SignalFilter {
  readonly id?: string | undefined
  readonly ids?: ReadonlyArray<string> | undefined
  /** The time and id of the last signal on the page before. */
  readonly after?: readonly [Millis, string] | undefined
  readonly strategies?: ReadonlyArray<string> | undefined
  readonly version?: string | undefined
  readonly conditionId?: ConditionId | undefined
  readonly status?: Signal["status"] | undefined
  readonly reached?: ReadonlyArray<SignalTally["reached"]> | undefined
  readonly limit?: number | undefined
}

/** Newest first. An id may be cut short. */
export const findSignals = (filter: SignalFilter): Query<ReadonlyArray<Signal>> =>
  query((sql) => {
    const { id, ids, after, strategies, version, conditionId, status, reached, limit } = filter
    const conditions = [
      id !== undefined && sql`starts_with(id, ${id})`,
      ids !== undefined && sql`id = any(${ids}::text[])`,
      after !== undefined && sql`(at_ms < ${after[0]} or (at_ms = ${after[0]} and id > ${after[1]}))`,
      strategies !== undefined && sql`strategy = any(${strategies}::text[])`,
      version !== undefined && sql`version = ${version}`,
      conditionId !== undefined && sql`condition_id = ${conditionId}`,
      status !== undefined && sql`status = ${status}`,
      reached !== undefined && sql`reached = any(${reached}::text[])`
    ].filter((condition) => condition !== false)
    return sql<{
      signal: unknown
    }>`select signal from signals where ${sql.and(conditions)} order by at_ms desc, id limit ${limit ?? null}`
  }).pipe(Effect.map((rows) => rows.map(({ signal }) => readSignal(signal))))

export const signalTallies = ({ name, version }: Version): Query<ReadonlyArray<SignalTally>> =>
  query(
    (sql) => sql<SignalTally>`
      select reached, refusal, count(*)::int from signals where strategy = ${name} and version = ${version} group by 1, 2`
  )

export const ballotTallies = ({ name, version }: Version): Query<ReadonlyArray<BallotTally>> =>
  query(
    (sql) => sql<BallotTally>`
      select refusal ->> 'code' as refusal, count(*)::int from ballots where strategy = ${name} and version = ${version} group by 1`
  )

export interface StoredBallot {
  readonly strategy: string
  readonly tokenId: TokenId
  readonly wallet: Address
  readonly label: string | null
  readonly at: Millis
  readonly refusal: Plain<Refusal> | null
}

export const ballotsIn = (conditionId: ConditionId): Query<ReadonlyArray<StoredBallot>> =>
  query(
    (sql) => sql<StoredBallot>`
      select strategy, token_id as "tokenId", wallet, label, at_ms::float8 as at, refusal
      from ballots left join wallets on address = wallet where condition_id = ${conditionId} order by at_ms, wallet, strategy`
  )

export const saveSnapshot = (account: Account, at: Millis): Query<void> =>
  query((sql) => {
    const { equity, cash } = snapshotOf(account, at)
    return sql`
      insert into snapshots (strategy, version, at_ms, equity, cash)
      values (${account.strategy.name}, ${account.strategy.version}, ${at}, ${equity}, ${cash}) on conflict do nothing`
  })

export const snapshotsOf = ({ name, version }: Version): Query<ReadonlyArray<Snapshot>> =>
  query(
    (sql) => sql<{ at_ms: string; equity: string; cash: string }>`
      select at_ms, equity, cash from snapshots where strategy = ${name} and version = ${version} order by at_ms`
  ).pipe(
    Effect.map((rows) =>
      rows.map((row) => ({ at: Number(row.at_ms), equity: BigInt(row.equity), cash: BigInt(row.cash) }))
    )
  )

export interface Delivery {
  readonly webhook: number
  readonly at: string
  readonly outcome: string
}

/** The attempts to deliver a signal's `signal.fired`, as far as the log still has them. */
export const deliveriesOf = (signalId: string): Query<ReadonlyArray<Delivery>> =>
  query(
    (sql) => sql<{ webhook: number; at: Date; outcome: string }>`
      select webhook_id as webhook, attempts.at, outcome from webhook_attempts as attempts join events on seq = event_seq
      where type = 'signal.fired' and data ->> 'signalId' = ${signalId} order by attempts.id limit 20`
  ).pipe(Effect.map((rows) => rows.map((row) => ({ ...row, at: row.at.toISOString() }))))
