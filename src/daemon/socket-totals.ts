import type { ConditionId } from "../domain/ids.ts"
import { times } from "../domain/money.ts"
import { type Fill, fillKey } from "../engine/tape.ts"
import type { SocketTrade } from "../feeds/trade-socket.ts"

/** The rows of one transaction come within moments of each other, so far fewer would do. */
const MOST_REMEMBERED = 10_000

/** Adds up each fill's rows. Equal rows on one connection are separate pieces, but on two they may be repeats. */
export class SocketTotals {
  private readonly totals = new Map<string, Fill>()

  add({ wallet, tx, tokenId, side, at, shares, price, connection }: SocketTrade, conditionId: ConditionId): Fill {
    const piece: Fill = { wallet, tx, conditionId, tokenId, side, at, shares, value: times(shares, price) }
    const key = `${connection}/${fillKey(piece)}`
    const before = this.totals.get(key)
    const total = before ? { ...before, shares: before.shares + shares, value: before.value + piece.value } : piece
    this.totals.set(key, total)
    if (this.totals.size > MOST_REMEMBERED) this.totals.delete(this.totals.keys().next().value ?? "")
    return total
  }
}
