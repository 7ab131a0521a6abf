import { Effect } from "effect"
import type { TokenId } from "../domain/ids.ts"
import { ONE } from "../domain/money.ts"
import type { HeldPrice, Span } from "../research/price-path.ts"
import { type Query, query } from "./query.ts"

/**
 * The prices that are stored for a token: history, our own looks at the book, and tracked wallets' trades in either
 * outcome. The span is cut into `slots`, and each keeps its last price of each kind. A payout is no price.
 */
export const heldPrices = (tokenId: TokenId, [from, to]: Span, slots: number): Query<ReadonlyArray<HeldPrice>> =>
  query(
    (sql) => sql<Omit<HeldPrice, "price"> & { price: string }>`
      with held as (
        select 'history' as kind, at_ms + resolution_ms as at_ms, resolution_ms, price from prices
        where token_id = ${tokenId} and at_ms + resolution_ms between ${from} and ${to}
        union all
        select 'ask', at_ms, 0, ask from price_samples where token_id = ${tokenId} and at_ms between ${from} and ${to}
        union all
        select 'trade', at_ms, 0, case when either.token_id = ${tokenId} then price else ${ONE} - price end
        from instruments as either join activity on instrument_id = either.id
        where either.token_id <> '' and either.condition_id in (select condition_id from instruments where token_id = ${tokenId})
          and at_ms between ${from} and ${to} and kind in ('BUY', 'SELL')
      ), slotted as (
        select *, (at_ms - ${from}) * ${slots} / ${to - from + 1} as slot from held where price > 0 and price < ${ONE}
      )
      select distinct on (kind, slot) kind, at_ms::float8 as at, resolution_ms as "resolutionMs", price
      from slotted order by kind, slot, at_ms desc, price desc`
  ).pipe(Effect.map((rows) => rows.map((row) => ({ ...row, price: BigInt(row.price) }))))
