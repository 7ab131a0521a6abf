import { Schema } from "effect"
import type { Activity } from "../domain/activity.ts"
import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import { MarketFacts } from "../domain/market.ts"

/** The columns of `instruments`: id, condition id, token id and outcome index. */
export type Instrument = readonly [number, ConditionId, TokenId | "", number]

/** A wallet's rows as pages of tab-separated text, which cross to a worker thread without being parsed on this one. */
export interface PackedRows {
  readonly wallet: Address
  readonly pages: ReadonlyArray<string>
}

export interface PackedHistories {
  readonly wallets: ReadonlyArray<PackedRows>
  readonly instruments: ReadonlyArray<Instrument>
  /** Each market's stored JSON. */
  readonly markets: ReadonlyArray<string>
}

export const unpackRows = ({ wallets, instruments }: PackedHistories): Array<Activity> => {
  const byId = new Map(instruments.map((instrument) => [String(instrument[0]), instrument]))
  const rows: Array<Activity> = []
  for (const { wallet, pages } of wallets) {
    for (const line of pages.flatMap((page) => page.split("\n"))) {
      const [at, instrument = "", shares = "", cash = "", price = "", kind = "", tx = ""] = line.split("\t")
      const [, conditionId = null, tokenId, index] = byId.get(instrument) ?? []
      rows.push({
        wallet,
        at: Number(at),
        tx,
        kind,
        conditionId,
        tokenId: tokenId || null,
        outcomeIndex: index === 0 || index === 1 ? index : null,
        shares: BigInt(shares),
        cash: BigInt(cash),
        price: BigInt(price)
      })
    }
  }
  return rows
}

export const unpackMarket: (text: string) => MarketFacts = Schema.decodeSync(Schema.parseJson(MarketFacts))
