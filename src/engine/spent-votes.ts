import type { Address, TokenId } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import type { Draft } from "./draft.ts"
import { accountIdOf, type Signal } from "./signal.ts"

export const ballotKey = (accountId: string, tokenId: TokenId, wallet: Address): string =>
  `${accountId}/${tokenId}/${wallet}`

/** From here on only later buys by these wallets count, since firing again needs all-new votes. */
export const spendVotes = (draft: Draft, signal: Signal, through: ReadonlyArray<readonly [Address, Millis]>): void => {
  const spent = through.map(([wallet, at]) => [ballotKey(accountIdOf(signal), signal.tokenId, wallet), at])
  draft.updateWatch(signal.conditionId, {
    spent: { ...draft.watch(signal.conditionId).spent, ...Object.fromEntries(spent) }
  })
}
