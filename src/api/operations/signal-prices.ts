import { Effect } from "effect"
import type { Signal } from "../../engine/signal.ts"
import { type PricePath, pricePathOf, spansOf } from "../../research/price-path.ts"
import { heldPrices } from "../../store/held-prices.ts"
import { readNote } from "../../store/notes.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import type { Work } from "../../tracking/services.ts"

const SLOTS = 120

/** The stored prices around a signal's entry, and over its whole life if that is much longer. It fetches nothing. */
export const signalPrices = (signal: Signal): Work<ReadonlyArray<PricePath>> =>
  Effect.flatMap(Effect.all([marketNow, readNote("samplesDroppedThrough")]), ([now, droppedThrough]) =>
    Effect.forEach(spansOf(signal, now), (span) =>
      Effect.map(heldPrices(signal.tokenId, span, SLOTS), (held) => ({
        ...pricePathOf(signal, span, held, now),
        asksDropped: droppedThrough !== null && span[0] <= droppedThrough
      }))
    )
  )
