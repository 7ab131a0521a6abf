import type { Address, TokenId } from "../domain/ids.ts"
import type { Micros } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { amountsOf, rowsOf, transactionOf } from "./fills.ts"
import type { Side } from "./model.ts"
import type { World } from "./world.ts"

/** All that one wallet traded of one token, on one side, in one transaction. */
export interface TrueTotal {
  readonly wallet: Address
  readonly tx: string
  readonly tokenId: TokenId
  readonly side: Side
  readonly at: Millis
  readonly shares: Micros
  /** Without the fee. */
  readonly value: Micros
  readonly fee: Micros
}

/** By wallet in the order given, then by time. */
export const truthOf = (world: World, wallets: Iterable<string>, now: Millis): ReadonlyArray<TrueTotal> => {
  const totals = new Map<string, TrueTotal>()
  const addresses = new Set(Array.from(wallets, (wallet) => wallet.toLowerCase()))
  const actions = [...addresses].flatMap((address) => [...(world.wallets.get(address)?.actions.upTo(now) ?? [])])
  for (const row of actions.filter(({ type }) => type === "TRADE").flatMap(rowsOf)) {
    const { market, slot, at } = row.action
    if (market === null || slot === null) continue
    const [wallet, side] = [row.action.wallet.address, row.action.side as Side]
    const [tx, tokenId] = [transactionOf(row), market.tokenIds[slot]]
    const key = `${wallet} ${tx} ${tokenId} ${side}`
    const sum = totals.get(key) ?? { wallet, tx, tokenId, side, at, shares: 0n, value: 0n, fee: 0n }
    const { value, fee } = amountsOf(row)
    totals.set(key, { ...sum, shares: sum.shares + row.shares, value: sum.value + value, fee: sum.fee + fee })
  }
  return [...totals.values()]
}
