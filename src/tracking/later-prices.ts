import { Effect } from "effect"
import { Polymarket } from "../polymarket/polymarket.ts"
import { HORIZONS_MS, type PriceLookup, pricesThatJudge, type SampledBuy } from "../scoring/followability.ts"
import { NO_PRICES, pricesApartFrom, seriesOf } from "../scoring/price-series.ts"
import { pricesAfter, pricesReadThrough, savePrices } from "../store/prices.ts"
import type { Query } from "../store/query.ts"
import { marketNow } from "./market-clock.ts"
import type { Work } from "./services.ts"

/** The last horizon's price may come as late again. */
const SPAN_MS = 2 * Math.max(...HORIZONS_MS)

/** Reads the price history after each buy, unless it has been read to the end, and keeps the points that matter. */
export const fetchLaterPrices = (buys: ReadonlyArray<SampledBuy>): Work<void> =>
  Effect.gen(function* () {
    const [polymarket, now, readThrough] = yield* Effect.all([Polymarket, marketNow, pricesReadThrough(buys)])
    const wanted = buys.filter((buy, index) => {
      const end = Math.min(buy.at + SPAN_MS, buy.closedAt ?? Infinity, now)
      return (readThrough[index] ?? 0) < end && end - buy.at >= HORIZONS_MS[0]
    })
    const fetch = (buy: SampledBuy): Work<void> =>
      polymarket.priceHistory({ tokenId: buy.tokenId, from: buy.at, to: buy.at + SPAN_MS }, "backfill").pipe(
        Effect.flatMap((points) => {
          const lookup: PriceLookup = (_, from, to) => points.filter(({ at }) => at >= from && at <= to)
          return savePrices(buy, now, pricesThatJudge(buy, lookup, now))
        }),
        Effect.catchTag("BadResponse", ({ message }) => Effect.logDebug(`One entry stays unpriced. ${message}`))
      )
    yield* Effect.forEach(wanted, fetch, { concurrency: 4, discard: true })
  })

/** The stored prices after these buys, without the wallet's own fills. */
export const laterPrices = (walletId: number, buys: ReadonlyArray<SampledBuy>): Query<PriceLookup> =>
  buys.length === 0
    ? Effect.succeed(NO_PRICES)
    : Effect.map(pricesAfter(walletId, buys), (prints) => pricesApartFrom(seriesOf(prints), null))
