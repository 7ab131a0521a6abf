import { columnKey } from "./delimited.ts"

/** The columns of `export fills`, each with the API's name for it. Its `side` serves as the type. */
export const FILL_FIELDS: Readonly<Record<string, string>> = {
  wallet: "proxy_wallet",
  at: "timestamp",
  side: "type",
  shares: "size",
  price: "price",
  cash: "usdc_size",
  conditionId: "condition_id",
  tokenId: "token_id",
  tx: "transaction_hash"
}

type Has = (name: string) => boolean

export const hasColumn =
  (columns: ReadonlyArray<string>): Has =>
  (name) =>
    columns.includes(columnKey(name))

export const isFillsExport = (has: Has): boolean => has("cash") && has("shares") && has("at") && has("wallet")

export const isResultsExport = (has: Has): boolean => has("strategyVersion") || (has("seenAt") && has("source"))

export const RESULTS_EXPORT =
  "an export of Spyhop's own results or tape, which cannot be read back. " +
  "`spyhop export activity` can, and `spyhop db backup` moves everything"

export const fillInApiNames = (row: Record<string, unknown>): Record<string, unknown> =>
  Object.fromEntries(Object.entries(FILL_FIELDS).map(([column, field]) => [field, row[column]]))
