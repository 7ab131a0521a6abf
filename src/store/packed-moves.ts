import { hash } from "node:crypto"
import type { Address } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import type { Move } from "../scoring/link-finder.ts"

export interface PackedMoves {
  readonly address: Address
  readonly moves: string
}

type PackedMove = readonly [market: number, token: number, side: Move["side"], startAt: Millis]

/** Among a million markets, the chance that any two get one number is 1 in 9,000. */
const numberFor = (id: Move["conditionId" | "tokenId"]): number =>
  Number.parseInt(hash("sha1", `${id}`).slice(0, 13), 16)

/** Finding clusters takes every wallet's moves at once, and with whole ids they would be four times the size. */
export const packMoves = (moves: ReadonlyArray<Move>): string =>
  JSON.stringify(
    moves.map(
      ({ conditionId, tokenId, side, startAt }): PackedMove => [
        numberFor(conditionId),
        numberFor(tokenId),
        side,
        startAt
      ]
    )
  )

export const unpackMoves = (text: string): ReadonlyArray<Move> =>
  (JSON.parse(text) as ReadonlyArray<PackedMove>).map(([conditionId, tokenId, side, startAt]) => ({
    conditionId,
    tokenId,
    side,
    startAt
  }))
