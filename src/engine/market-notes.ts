import type { Address, TokenId } from "../domain/ids.ts"
import type { Market } from "../domain/market.ts"
import { type Strategy, strategyId } from "../domain/strategy.ts"
import { exposureKey } from "./state.ts"
import { type Buyer, type CountedVote, countVote, stillStands } from "./votes.ts"

// Each fill has every wallet in its market looked up and its votes counted. These notes spare working out the same
// things again. They are no part of the state, and an outcome is the same without them.

/** About one wallet's buying of one token, under one strategy. */
export interface BallotNote {
  readonly strategy: Strategy
  readonly tokenId: TokenId
  /** In its market's `ballots`. */
  readonly key: string
  counted: CountedVote | undefined
}

export class WalletNotes {
  readonly exposureKey: string
  private readonly ballots: Array<BallotNote> = []

  constructor(
    private readonly market: Market,
    private readonly wallet: Address
  ) {
    this.exposureKey = exposureKey(market.conditionId, wallet)
  }

  ballot(strategy: Strategy, tokenId: TokenId): BallotNote {
    for (const note of this.ballots) if (note.strategy === strategy && note.tokenId === tokenId) return note
    const note = { strategy, tokenId, key: `${strategyId(strategy)}/${tokenId}/${this.wallet}`, counted: undefined }
    this.ballots.push(note)
    return note
  }

  voteOf(note: BallotNote, buyer: Buyer, from: number): CountedVote["vote"] {
    if (note.counted === undefined || !stillStands(note.counted, buyer, from))
      note.counted = countVote(note.strategy, this.market.category, buyer, note.tokenId, from)
    return note.counted.vote
  }
}

const kept = new WeakMap<Market, Map<Address, WalletNotes>>()

/** They last as long as this record of the market does. */
export const notesOn = (market: Market, wallet: Address): WalletNotes => {
  let byWallet = kept.get(market)
  if (byWallet === undefined) {
    byWallet = new Map()
    kept.set(market, byWallet)
  }
  let notes = byWallet.get(wallet)
  if (notes === undefined) {
    notes = new WalletNotes(market, wallet)
    byWallet.set(wallet, notes)
  }
  return notes
}

export interface NotedBuyer extends Buyer {
  readonly notes: WalletNotes
}
