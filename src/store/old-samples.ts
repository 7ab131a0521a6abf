import { Effect } from "effect"
import type { Address, TokenId } from "../domain/ids.ts"
import { ONE } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { HORIZONS_MS } from "../scoring/followability.ts"
import type { Print } from "../scoring/price-series.ts"
import { LIVE_HORIZON_MS } from "./prices.ts"
import { type Query, query } from "./query.ts"

/** A price up to this long after a buy can count towards its followability. */
const REACH_MS = 2 * Math.max(...HORIZONS_MS)
const SLIPPAGE_STEP = ONE / 1_000n
const TOKENS_AT_A_TIME = 100

/** Some of the tokens with a sample that was last taken or needed before `cutoff`. */
export const tokensWithOldSamples = (cutoff: Millis): Query<ReadonlyArray<TokenId>> =>
  query(
    (sql) => sql<{ token_id: TokenId }>`
      select token_id from price_samples where greatest(at_ms, needed_ms) < ${cutoff}
      order by greatest(at_ms, needed_ms) limit ${TOKENS_AT_A_TIME}`
  ).pipe(Effect.map((rows) => [...new Set(rows.map(({ token_id }) => token_id))]))

/** The wallets with a buy that one of those samples could price. A sample serves every buyer, not only the one that caused it. */
export const buyersBeforeOldSamples = (
  tokenIds: ReadonlyArray<TokenId>,
  cutoff: Millis
): Query<ReadonlyArray<Address>> =>
  query(
    (sql) => sql<{ address: Address }>`
      with spans as (
        select token_id, min(at_ms) - ${REACH_MS} as first, max(at_ms) as last from price_samples
        where token_id = any(${tokenIds}::text[]) and greatest(at_ms, needed_ms) < ${cutoff} group by token_id
      )
      select address from wallets where id in (
        select wallet_id from spans join instruments using (token_id)
          join activity on instrument_id = instruments.id and at_ms between first and last and kind = 'BUY'
      )`
  ).pipe(Effect.map((rows) => rows.map(({ address }) => address)))

export interface StoredSample extends Print {
  readonly key: string
}

const KEY = "concat_ws('/', token_id, entry_start_ms, wallet, after_ms)"

/** As scoring sees them: each serves every buyer, and no ask is a price of one. */
export const samplesOf = (tokenIds: ReadonlyArray<TokenId>): Query<ReadonlyArray<StoredSample>> =>
  query(
    (sql) => sql<{ key: string; tokenId: TokenId; at: number; price: string }>`
      select ${sql.literal(KEY)} as key, token_id as "tokenId", at_ms::float8 as at, coalesce(ask, ${ONE}) as price
      from price_samples where token_id = any(${tokenIds}::text[]) order by 1`
  ).pipe(Effect.map((rows) => rows.map((row) => ({ ...row, price: BigInt(row.price), resolutionMs: 0, wallet: null }))))

/**
 * Drops the old samples of these tokens, but for the `needed` ones, which start a new term. The dropped ones are tallied
 * in the same statement, so that live followability counts each exactly once.
 */
export const dropOldSamples = (
  tokenIds: ReadonlyArray<TokenId>,
  needed: ReadonlyArray<StoredSample>,
  cutoff: Millis,
  now: Millis
): Query<number> =>
  query((sql) => {
    const isOld = sql`token_id = any(${tokenIds}::text[]) and greatest(at_ms, needed_ms) < ${cutoff}`
    const isNeeded = sql`${sql.literal(KEY)} in (select key from needed)`
    const leastLimit = sql`ceil((ask - entry_price)::numeric * ${ONE} / nullif(entry_price, 0) / ${SLIPPAGE_STEP}) * ${SLIPPAGE_STEP}`
    return sql<{ count: number }>`
      with needed as (
        select unnest(${needed.map(({ key }) => key)}::text[]) as key
      ), renewed as (
        update price_samples set needed_ms = ${now} where ${isOld} and ${isNeeded}
      ), gone as (
        delete from price_samples where ${isOld} and not ${isNeeded} returning *
      ), tallied as (
        insert into sample_tallies (wallet, slippage, samples)
        select wallet, case when ask <= entry_price then 0 else least(${leastLimit}, ${ONE + SLIPPAGE_STEP}) end, count(*)
        from gone where after_ms = ${LIVE_HORIZON_MS} group by 1, 2
        on conflict (wallet, slippage) do update set samples = sample_tallies.samples + excluded.samples
      ), noted as (
        insert into notes (name, value) select 'samplesDroppedThrough', to_json(max(at_ms)) from gone having count(*) > 0
        on conflict (name) do update set value = to_json(greatest(notes.value::text::bigint, excluded.value::text::bigint))
      )
      select count(*)::int from gone`
  }).pipe(Effect.map(([row]) => row?.count ?? 0))
