import { Effect } from "effect"
import type { Address } from "../domain/ids.ts"
import type { ClusterOverrides } from "../research/history.ts"
import { type Query, query, transaction } from "./query.ts"

export const clusterOverrides: Query<ClusterOverrides> = query((sql) =>
  Effect.zipWith(
    sql<{ first_wallet: Address; second_wallet: Address }>`select * from cluster_joins order by 1, 2`,
    sql<{ address: Address }>`select address from wallets where split order by 1`,
    (joins, splits) => ({
      joined: joins.map((row) => [row.first_wallet, row.second_wallet] as const),
      split: splits.map(({ address }) => address)
    })
  )
)

export const joinWallets = (addresses: ReadonlyArray<Address>): Query<void> =>
  query(
    (sql) => sql`
      insert into cluster_joins (first_wallet, second_wallet)
      select a, b from unnest(${addresses}::text[]) as a, unnest(${addresses}::text[]) as b where a < b
      on conflict do nothing`
  )

/** Forgets the user's joins of these wallets. With `split`, the links found in their trades are disregarded too. */
export const separateWallets = (addresses: ReadonlyArray<Address>, split: boolean): Query<void> =>
  query((sql) =>
    Effect.zipRight(
      sql`delete from cluster_joins where first_wallet = any(${addresses}::text[]) or second_wallet = any(${addresses}::text[])`,
      sql`update wallets set split = ${split} where address = any(${addresses}::text[])`
    )
  ).pipe(transaction)
