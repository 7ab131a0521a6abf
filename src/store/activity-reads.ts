import { Array as Arr, Effect } from "effect"
import type { ConditionId } from "../domain/ids.ts"
import type { Instrument, PackedHistories, PackedRows } from "./packed-history.ts"
import { type Query, query } from "./query.ts"
import { giveWay } from "./right-of-way.ts"
import type { TrackedWallet } from "./wallets.ts"

/** About 50 ms of the embedded database's time, after which a live commit can have the connection. */
const PAGE_ROWS = 8_000

type WalletKey = Pick<TrackedWallet, "id" | "address">

const readRows = ({ id, address }: WalletKey): Query<PackedRows & { readonly instrumentIds: ReadonlySet<number> }> =>
  Effect.gen(function* () {
    const pages: Array<string> = []
    const instrumentIds = new Set<number>()
    for (let after = -1; ; ) {
      yield* giveWay
      const [page] = yield* query(
        (sql) => sql<{ text: string | null; last: string; count: number; ids: Array<number | null> }>`
          select string_agg(concat_ws(E'\\t', at_ms, coalesce(instrument_id, 0), shares, cash, price, kind, tx), E'\\n') as text,
            max(at_ms) as last, count(*)::int as count, array_agg(distinct instrument_id) as ids
          from (
            select * from activity where wallet_id = ${id} and at_ms > ${after} order by at_ms fetch first ${sql.literal(String(PAGE_ROWS))} rows with ties
          ) as page`
      )
      if (page?.text == null) break
      pages.push(page.text)
      for (const instrumentId of page.ids) if (instrumentId !== null) instrumentIds.add(instrumentId)
      if (page.count < PAGE_ROWS) break
      after = Number(page.last)
    }
    return { wallet: address, pages, instrumentIds }
  })

const inPages = <A, B>(
  items: Iterable<A>,
  read: (page: ReadonlyArray<A>) => Query<ReadonlyArray<B>>
): Query<ReadonlyArray<B>> =>
  Effect.map(
    Effect.forEach(Arr.chunksOf(items, 2_000), (page) => Effect.zipRight(giveWay, read(page))),
    (pages) => pages.flat() as ReadonlyArray<B>
  )

/** The wallets' rows with the markets that they name. */
export const readHistories = (
  wallets: ReadonlyArray<WalletKey>,
  onWallet: (done: number) => Effect.Effect<void> = () => Effect.void
): Query<PackedHistories> =>
  Effect.gen(function* () {
    const read = yield* Effect.forEach(wallets, (wallet, index) =>
      Effect.zipLeft(readRows(wallet), onWallet(index + 1))
    )
    const instruments = yield* inPages(new Set(read.flatMap(({ instrumentIds }) => [...instrumentIds])), (ids) =>
      query(
        (sql) => sql<{ instrument: Instrument }>`
          select json_build_array(id, condition_id, token_id, outcome_index) as instrument from instruments where id = any(${ids}::int[])`
      )
    )
    const markets = yield* inPages(new Set(instruments.map(({ instrument }) => instrument[1])), (ids) =>
      query((sql) => sql<{ facts: string }>`select facts::text from markets where condition_id = any(${ids}::text[])`)
    )
    return {
      wallets: read.map(({ wallet, pages }) => ({ wallet, pages })),
      instruments: instruments.map(({ instrument }) => instrument),
      markets: markets.map(({ facts }) => facts)
    }
  })

/** Conversions name something that is not a market, and are left out. */
export const marketsTradedBy = (walletId: number): Query<ReadonlyArray<ConditionId>> =>
  query(
    (sql) => sql<{ condition_id: ConditionId }>`
      select distinct condition_id from instruments where id = any(array(
        select distinct instrument_id from activity where wallet_id = ${walletId} and kind <> 'CONVERSION'
      ))`
  ).pipe(Effect.map((rows) => rows.map(({ condition_id }) => condition_id)))
