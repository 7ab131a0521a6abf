import { Effect, Schema } from "effect"
import { holdsShares } from "../../engine/signal.ts"
import { signalView, snapshotView, tradeView } from "../../research/views.ts"
import { findSignals } from "../../store/signals.ts"
import { operation } from "../operation.ts"
import { equityCurve, liveVerdict, paperAccounts } from "./accounts.ts"
import { SLICE } from "./listing.ts"
import { statusOf } from "./status.ts"

const ROWS = 10
const MOST_POINTS = 120

/** All that a dashboard's first page shows, about one strategy. */
export const overview = operation(
  { strategy: Schema.optional(Schema.String), rows: SLICE.limit },
  ({ strategy, rows: limit = ROWS }) =>
    Effect.gen(function* () {
      const { current } = yield* paperAccounts
      const status = yield* statusOf(current, strategy, limit)
      const account = current.find((own) => own.strategy.name === status.strategy)
      const holdings = account?.holdings ?? []
      const [recent, held] = yield* Effect.all([
        findSignals({ strategies: [status.strategy ?? ""], reached: ["fired", "traded"], limit }),
        findSignals({ ids: holdings, limit })
      ])
      return {
        ...status,
        recent: recent.map(signalView),
        positions: { total: holdings.length, items: held.filter(holdsShares).map(tradeView) },
        equity: account === undefined ? [] : (yield* equityCurve(account, MOST_POINTS)).map(snapshotView),
        verdict: account === undefined ? null : yield* liveVerdict(account)
      }
    })
)
