import type { Millis } from "../domain/time.ts"
import { LinkFinder } from "../scoring/link-finder.ts"
import type { Link } from "../scoring/links.ts"
import { type PackedMoves, unpackMoves } from "../store/packed-moves.ts"

// One search for links at a time, in steps. Sent in one message, the moves would be in memory three more times.

let search: LinkFinder | undefined

const underWay = (): LinkFinder => {
  if (search === undefined) throw new Error("its thread was restarted during a search for clusters")
  return search
}

export const LINK_TASKS = {
  beginLinks: (): void => {
    search = new LinkFinder()
  },
  addMoves: ({ page, asOf }: { page: ReadonlyArray<PackedMoves>; asOf: Millis }): void => {
    const finder = underWay()
    for (const { address, moves } of page)
      for (const move of unpackMoves(moves)) if (move.startAt <= asOf) finder.add(address, move)
  },
  finishLinks: (): ReadonlyArray<Link> => {
    const finder = underWay()
    search = undefined
    return finder.links()
  }
}
