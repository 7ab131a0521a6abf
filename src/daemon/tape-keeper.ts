import { Effect } from "effect"
import type { Millis } from "../domain/time.ts"
import { keysIn, reviseTape, type TapeEntry, type Testimony } from "../engine/merging.ts"
import type { Fill } from "../engine/tape.ts"
import { Recent } from "../feeds/totals.ts"
import { addUnlessKnown, saveFills } from "../store/fills.ts"
import type { Query } from "../store/query.ts"
import { timeFills } from "./hop-times.ts"

/** The tape's only writer. It remembers recent entries, so that the second source to tell of a fill costs no query. */
export class TapeKeeper {
  /** How many fills each live source has been the first to bring, since the start. */
  readonly firsts = new Map<string, number>()
  /** When the newest trade that they have brought was made. */
  newestTradeAt: Millis = 0
  private readonly recent = new Recent<TapeEntry>()

  isOldNews(testimonies: ReadonlyArray<Testimony>, now: Millis): boolean {
    const isRemembered = testimonies.flatMap(keysIn).every((key) => this.recent.has(key))
    return isRemembered && reviseTape(this.recent, testimonies, now).entries.size === 0
  }

  /** Gives the news for the engine. Call it inside a transaction, and `forget` if that fails. */
  record(testimonies: ReadonlyArray<Testimony>, now: Millis): Query<ReadonlyArray<Fill>> {
    return Effect.gen(this, function* () {
      const known = new Map<string, TapeEntry>()
      const unknown = new Set<string>()
      for (const key of testimonies.flatMap(keysIn)) {
        const entry = this.recent.get(key)
        if (entry === undefined) unknown.add(key)
        else known.set(key, entry)
      }
      // A fill that is not remembered is nearly always new, so one statement both stores it and checks that it was.
      const hoped = reviseTape(known, testimonies, now)
      const fresh = [...unknown].flatMap((key) => hoped.entries.get(key) ?? [])
      const found = unknown.size === 0 ? [] : yield* addUnlessKnown([...unknown], fresh)
      for (const [key, entry] of found) known.set(key, entry)
      const { entries, news } = found.length === 0 ? hoped : reviseTape(known, testimonies, now)
      yield* saveFills([...entries].flatMap(([key, entry]) => (known.has(key) ? entry : [])))

      for (const [key, entry] of [...found, ...entries]) this.recent.set(key, entry)
      // The history of a wallet that has just become a voter is old without being late.
      const arrivals = [...entries].flatMap(([key, entry]) =>
        known.has(key) || entry.source === "history" ? [] : entry
      )
      for (const { source, tokenId, at } of arrivals) {
        this.firsts.set(source, (this.firsts.get(source) ?? 0) + 1)
        if (tokenId !== null) this.newestTradeAt = Math.max(this.newestTradeAt, Math.min(at, now))
      }
      timeFills(arrivals)
      return news
    })
  }

  forget(): void {
    this.recent.clear()
  }
}
