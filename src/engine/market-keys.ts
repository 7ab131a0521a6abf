import type { Address, TokenId } from "../domain/ids.ts"
import type { Market } from "../domain/market.ts"
import { type Strategy, strategyId } from "../domain/strategy.ts"
import { exposureKey } from "./state.ts"

/**
 * The keys of one wallet's records in one market. Each fill looks up every wallet there, and joining and hashing a key
 * of over a hundred characters costs more than all the rest.
 */
export class WalletKeys {
  readonly exposure: string
  private readonly ballots: Array<{ readonly strategy: Strategy; readonly tokenId: TokenId; readonly key: string }> = []

  constructor(
    { conditionId }: Market,
    private readonly wallet: Address
  ) {
    this.exposure = exposureKey(conditionId, wallet)
  }

  ballot(strategy: Strategy, tokenId: TokenId): string {
    for (const known of this.ballots) if (known.strategy === strategy && known.tokenId === tokenId) return known.key
    const key = `${strategyId(strategy)}/${tokenId}/${this.wallet}`
    this.ballots.push({ strategy, tokenId, key })
    return key
  }
}

const made = new WeakMap<Market, Map<Address, WalletKeys>>()

/** They are kept for as long as this record of the market is. */
export const keysIn = (market: Market): ((wallet: Address) => WalletKeys) => {
  const byWallet = made.get(market) ?? new Map<Address, WalletKeys>()
  if (byWallet.size === 0) made.set(market, byWallet)
  return (wallet) => {
    let keys = byWallet.get(wallet)
    if (keys === undefined) {
      keys = new WalletKeys(market, wallet)
      byWallet.set(wallet, keys)
    }
    return keys
  }
}
