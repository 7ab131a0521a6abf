import type { SqlClient } from "@effect/sql/SqlClient"
import type { Fragment } from "@effect/sql/Statement"
import { Effect } from "effect"
import type { PricePoint } from "../domain/book.ts"
import type { Address, TokenId } from "../domain/ids.ts"
import { type Micros, ONE } from "../domain/money.ts"
import { MINUTE, type Millis } from "../domain/time.ts"
import { HORIZONS_MS, type SampledBuy } from "../scoring/followability.ts"
import type { Print } from "../scoring/price-series.ts"
import { type Query, query, transaction } from "./query.ts"

interface PrintRow {
  readonly token_id: TokenId
  readonly at_ms: string
  readonly resolution_ms: number
  readonly price: string
}

const printOf = (row: PrintRow): Print => ({
  tokenId: row.token_id,
  at: Number(row.at_ms),
  resolutionMs: row.resolution_ms,
  price: BigInt(row.price),
  wallet: null
})

export const allPriceHistory: Query<ReadonlyArray<Print>> = query((sql) => sql<PrintRow>`select * from prices`).pipe(
  Effect.map((rows) => rows.map(printOf))
)

/** What can price these buys at each horizon: price history, our own samples, and the first fill by somebody else. */
export const pricesAfter = (walletId: number, buys: ReadonlyArray<SampledBuy>): Query<ReadonlyArray<Print>> =>
  query(
    (sql) => sql<PrintRow>`
      with spans as (
        select token_id, at + after as first, at + 2 * after as last
        from unnest(${buys.map(({ tokenId }) => tokenId)}::text[], ${buys.map(({ at }) => at)}::bigint[]) as buys (token_id, at),
          unnest(${[...HORIZONS_MS]}::bigint[]) as after
      )
      select spans.token_id, found.* from spans, lateral (
        select at_ms, resolution_ms, price from prices where token_id = spans.token_id and at_ms between first and last
        union all
        select at_ms, 0, coalesce(ask, ${ONE}) from price_samples where token_id = spans.token_id and at_ms between first and last
        union all
        select fill.* from instruments as own
          join instruments as either on either.condition_id = own.condition_id and either.token_id <> '',
          lateral (
            select at_ms, 0, case when either.token_id = own.token_id then price else ${ONE} - price end as price from activity
            where instrument_id = either.id and at_ms between first and last and wallet_id <> ${walletId} and kind in ('BUY', 'SELL')
            order by at_ms, 3 desc limit 1
          ) as fill
        where own.token_id = spans.token_id
      ) as found`
  ).pipe(Effect.map((rows) => rows.map(printOf)))

/** For each buy in turn, the time up to which its price history has been read, or 0. */
export const pricesReadThrough = (buys: ReadonlyArray<SampledBuy>): Query<ReadonlyArray<Millis>> =>
  query(
    (sql) => sql<{ through_ms: string | null }>`
      select through_ms
      from unnest(${buys.map(({ tokenId }) => tokenId)}::text[], ${buys.map(({ at }) => at)}::bigint[])
        with ordinality as buys (token_id, from_ms, place)
      left join price_reads using (token_id, from_ms) order by place`
  ).pipe(Effect.map((rows) => rows.map(({ through_ms }) => Number(through_ms))))

export const savePrices = (
  { tokenId, at }: SampledBuy,
  through: Millis,
  points: ReadonlyArray<PricePoint>
): Query<void> =>
  query((sql) =>
    Effect.zipRight(
      sql`
        insert into prices (token_id, at_ms, resolution_ms, price)
        select ${tokenId}, * from unnest(
          ${points.map((point) => point.at)}::bigint[], ${points.map(({ resolutionMs }) => resolutionMs)}::int[],
          ${points.map(({ price }) => price)}::bigint[]
        ) on conflict do nothing`,
      sql`
        insert into price_reads (token_id, from_ms, through_ms) values (${tokenId}, ${at}, ${through})
        on conflict (token_id, from_ms) do update set through_ms = excluded.through_ms`
    )
  ).pipe(transaction)

export interface PriceSample {
  readonly wallet: Address
  readonly tokenId: TokenId
  readonly entryStart: Millis
  readonly entryEnd: Millis
  readonly entryPrice: Micros
  readonly afterMs: number
}

export const sampleKey = ({
  wallet,
  tokenId,
  entryEnd,
  afterMs
}: Pick<PriceSample, "wallet" | "tokenId" | "entryEnd" | "afterMs">): string =>
  `${wallet}/${tokenId}/${entryEnd}/${afterMs}`

export const samplesTaken = (tokenIds: ReadonlyArray<TokenId>): Query<ReadonlySet<string>> =>
  query(
    (sql) => sql<{ wallet: Address; tokenId: TokenId; entryEnd: number; afterMs: number }>`
      select wallet, token_id as "tokenId", entry_end_ms::float8 as "entryEnd", after_ms as "afterMs"
      from price_samples where token_id = any(${tokenIds}::text[])`
  ).pipe(Effect.map((rows) => new Set(rows.map(sampleKey))))

/** An entry that has gone on since it was sampled is sampled again from its new end. */
export const saveSample = (sample: PriceSample, at: Millis, ask: Micros | null): Query<void> =>
  query(
    (sql) => sql`
      insert into price_samples (wallet, token_id, entry_start_ms, after_ms, entry_end_ms, entry_price, at_ms, ask)
      values (${sample.wallet}, ${sample.tokenId}, ${sample.entryStart}, ${sample.afterMs}, ${sample.entryEnd}, ${sample.entryPrice}, ${at}, ${ask})
      on conflict (token_id, entry_start_ms, wallet, after_ms) do update set
        entry_end_ms = excluded.entry_end_ms, entry_price = excluded.entry_price, at_ms = excluded.at_ms, ask = excluded.ask`
  )

export const LIVE_HORIZON_MS = 30 * MINUTE

/** The share of these wallets' entries that our own look at the book found still buyable after 30 minutes, of all time. */
export const liveFollowability = (
  pool: (sql: SqlClient) => Fragment,
  wallets: ReadonlyArray<Address>,
  maxSlippage: Micros
): Query<{ readonly share: number | null; readonly priced: number }> =>
  query(
    (sql) => sql<{ priced: number | null; buyable: number }>`
      select sum(samples)::int as priced, coalesce(sum(samples) filter (where is_buyable), 0)::int as buyable from (
        select wallet, 1 as samples, ask <= entry_price + entry_price * ${maxSlippage} / ${ONE} as is_buyable
        from price_samples where after_ms = ${LIVE_HORIZON_MS}
        union all
        select wallet, samples, slippage <= ${maxSlippage} from sample_tallies
      ) as looks where wallet in (${pool(sql)} union select unnest(${wallets}::text[]))`
  ).pipe(Effect.map(([row]) => ({ share: row?.priced ? row.buyable / row.priced : null, priced: row?.priced ?? 0 })))
