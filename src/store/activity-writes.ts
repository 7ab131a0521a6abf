import { Array as Arr, Effect } from "effect"
import { type Activity, type ActivityRecord, mentionedMarket } from "../domain/activity.ts"
import type { Address } from "../domain/ids.ts"
import { saveMarkets } from "./markets.ts"
import type { Keyed } from "./occurrences.ts"
import { type Query, query, transaction } from "./query.ts"
import { giveWay } from "./right-of-way.ts"

/** About 50 ms of the embedded database's time, after which a live commit can have the connection. */
const INSERT_ROWS = 1_000
const MOST_BAD_ROWS = 1_000

const instrumentKey = ({ conditionId, tokenId, outcomeIndex }: Activity): string =>
  `${conditionId}/${tokenId ?? ""}/${outcomeIndex ?? -1}`

const findInstruments = (keys: ReadonlyArray<string>): Query<ReadonlyMap<string, number>> =>
  query(
    (sql) => sql<{ key: string; id: number }>`
      select key, (
        select id from instruments where condition_id = split_part(key, '/', 1) and token_id = split_part(key, '/', 2)
          and outcome_index = split_part(key, '/', 3)::smallint
      ) from unnest(${keys}::text[]) as key`
  ).pipe(Effect.map((rows) => new Map(rows.filter(({ id }) => id !== null).map(({ key, id }) => [key, id]))))

/** The first row to name an instrument also tells us something of its market. */
const ensureInstruments = (records: ReadonlyArray<ActivityRecord>): Query<ReadonlyMap<string, number>> =>
  Effect.gen(function* () {
    const examples = new Map(
      records.filter(({ conditionId }) => conditionId !== null).map((row) => [instrumentKey(row), row])
    )
    const known = yield* findInstruments([...examples.keys()])
    const unknown = [...examples].filter(([key]) => !known.has(key))
    if (unknown.length === 0) return known
    yield* saveMarkets(
      unknown.flatMap(([, row]) => (row.conditionId === null ? [] : mentionedMarket(row.conditionId, row)))
    )
    const keys = unknown.map(([key]) => key).sort()
    yield* query(
      (sql) => sql`
        insert into instruments (condition_id, token_id, outcome_index)
        select split_part(key, '/', 1), split_part(key, '/', 2), split_part(key, '/', 3)::smallint from unnest(${keys}::text[]) as key
        on conflict do nothing`
    )
    return new Map([...known, ...(yield* findInstruments(keys))])
  })

/** An array literal of values that need no quoting, which is much quicker than letting the driver write it. */
const literal = <A>(items: ReadonlyArray<A>, value: (item: A) => number | bigint | undefined): string =>
  `{${items.map((item) => value(item) ?? "null").join()}}`

const withoutSeparators = (text: string): string => text.replace(/[\t\n]/g, " ")

/** Stores the rows that are new, and counts them. Their wallets must be tracked. */
export const storeActivity = (
  records: ReadonlyArray<Keyed<ActivityRecord>>,
  walletIds: ReadonlyMap<Address, number>
): Query<number> =>
  Effect.gen(function* () {
    if (records.length === 0) return 0
    const instruments = yield* Effect.zipRight(giveWay, ensureInstruments(records.map(({ row }) => row)))
    let stored = 0
    for (const keyed of Arr.chunksOf(records, INSERT_ROWS)) {
      yield* giveWay
      const rows = keyed.map(({ row }) => row)
      const wallets = literal(rows, ({ wallet }) => walletIds.get(wallet))
      const counted = literal(keyed, ({ occurrence }) => occurrence)
      const added = yield* query((sql) =>
        Effect.zipRight(
          // Two walks of one wallet in opposite directions would otherwise deadlock on its rows.
          sql`select from wallets where id = any(${wallets}::int[]) order by id for update`,
          sql<{ count: number }>`
            with fresh as (
              insert into activity (wallet_id, at_ms, fingerprint, occurrence, instrument_id, shares, cash, price, kind, tx)
              select * from unnest(
                ${wallets}::int[], ${literal(rows, ({ at }) => at)}::bigint[],
                ${literal(keyed, ({ fingerprint }) => fingerprint)}::bigint[], ${counted}::int[],
                ${literal(rows, (row) => instruments.get(instrumentKey(row)))}::int[],
                ${literal(rows, ({ shares }) => shares)}::bigint[], ${literal(rows, ({ cash }) => cash)}::bigint[],
                ${literal(rows, ({ price }) => price)}::bigint[],
                string_to_array(${rows.map(({ kind }) => withoutSeparators(kind)).join("\n")}, E'\\n'),
                string_to_array(${rows.map(({ tx }) => withoutSeparators(tx)).join("\n")}, E'\\n')
              ) on conflict do nothing returning wallet_id
            )
            update wallets set row_count = row_count + added.count, revision = revision + 1
            from (select wallet_id, count(*)::int from fresh group by wallet_id) as added
            where id = wallet_id returning added.count`
        )
      ).pipe(transaction)
      stored += added.reduce((sum, { count }) => sum + count, 0)
    }
    return stored
  })

export interface BadRow {
  readonly row: unknown
  readonly reason: string
  readonly lost: boolean
}

export const storeBadRows = (walletId: number, rows: ReadonlyArray<BadRow>): Query<void> =>
  query(
    (sql) => sql`
      with kept as (
        insert into bad_rows (wallet_id, digest, reason, content, lost)
        select ${walletId}, md5(content), reason, content, lost from unnest(
          ${rows.map(({ reason }) => reason)}::text[],
          ${rows.map(({ row }) => JSON.stringify(row ?? null).slice(0, 4_000))}::text[],
          ${rows.map(({ lost }) => lost)}::bool[]
        ) as given (reason, content, lost)
        where (select count(*) from bad_rows where wallet_id = ${walletId} and bad_rows.lost = given.lost) < ${MOST_BAD_ROWS}
        on conflict do nothing returning lost
      )
      update wallets set revision = revision + 1 where id = ${walletId} and exists (select from kept where lost)`
  )
