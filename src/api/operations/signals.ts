import { Array as Arr, Effect, Schema } from "effect"
import { Category } from "../../domain/category.ts"
import { Failure } from "../../domain/failure.ts"
import { type Market, marketLink, outcomeLabel } from "../../domain/market.ts"
import { strategyId } from "../../domain/strategy.ts"
import { toIso, toIsoOrNull } from "../../domain/time.ts"
import { describeRefusal } from "../../engine/refusal.ts"
import { accountIdOf, hasTraded, type Signal } from "../../engine/signal.ts"
import { storyOf } from "../../research/story.ts"
import { signalView, tradeView } from "../../research/views.ts"
import { allMarketTexts, searchMarkets } from "../../store/markets.ts"
import { unpackMarket } from "../../store/packed-history.ts"
import { giveWay } from "../../store/right-of-way.ts"
import { ballotsIn, deliveriesOf, findSignals } from "../../store/signals.ts"
import { Config } from "../../tracking/config.ts"
import { storedMarkets } from "../../tracking/market-lookups.ts"
import type { Work } from "../../tracking/services.ts"
import { Caller, operation, strategyNamed, underCallerSettings } from "../operation.ts"
import { liveRecords, paperAccounts } from "./accounts.ts"
import { leadStrategy } from "./status.ts"

const Limit = Schema.optional(Schema.Int.pipe(Schema.positive()))
const StrategyName = Schema.optional(Schema.String)

/** The controls are shown only when asked for, so that nobody takes a placebo's signal for a real one. */
export const strategiesShown = (asked: string | undefined): Work<ReadonlyArray<string>> =>
  Effect.flatMap(paperAccounts, ({ current, retired }) => {
    const all = [...current, ...retired].map(({ strategy }) => strategy)
    if (asked === undefined || asked === "all")
      return Effect.succeed(all.filter(({ control }) => asked === "all" || !control).map(({ name }) => name))
    return Effect.map(
      strategyNamed(
        asked,
        all.map(({ name }) => name)
      ),
      (name) => [name]
    )
  })

const stateOf = ({ result, closedAt, acceptingOrders }: Market): "resolved" | "closed" | "unknown" | "open" => {
  if (result !== null) return "resolved"
  if (closedAt !== null) return "closed"
  return acceptingOrders === null ? "unknown" : "open"
}

export const marketView = (market: Market) => ({
  conditionId: market.conditionId,
  category: market.category,
  title: market.title,
  url: marketLink(market),
  event: market.eventSlug,
  state: stateOf(market),
  outcomes: market.outcomes.map(({ tokenId, label }, slot) => ({
    tokenId,
    label,
    payout: market.result?.payouts[slot] ?? null
  })),
  endsAt: toIsoOrNull(market.endsAt),
  resolvedAt: toIsoOrNull(market.result?.knownAt ?? null)
})

/** Lets a live fill through between slices, since this may run in the daemon. */
const mapInTurns = <A, B>(items: ReadonlyArray<A>, convert: (item: A) => B): Effect.Effect<ReadonlyArray<B>> =>
  Effect.forEach(Arr.chunksOf(items, 500), (slice) => Effect.map(giveWay, () => slice.map(convert))).pipe(
    Effect.map(Arr.flatten)
  )

export const markets = operation(
  { search: Schema.optional(Schema.String), category: Schema.optional(Category) },
  ({ search, category }) =>
    Effect.gen(function* () {
      const { categorize } = yield* Config
      const found = yield* search === undefined
        ? Effect.flatMap(allMarketTexts, (texts) => mapInTurns(texts, (text) => categorize(unpackMarket(text))))
        : Effect.flatMap(searchMarkets(search, 10_000), (facts) => mapInTurns(facts, categorize))
      const isOpen = ({ closedAt, result }: Market): number => Number(closedAt === null && result === null)
      return found
        .filter((market) => category === undefined || market.category === category)
        .sort((a, b) => isOpen(b) - isOpen(a) || (b.closedAt ?? b.endsAt ?? 0) - (a.closedAt ?? a.endsAt ?? 0))
        .map(marketView)
    }).pipe(underCallerSettings)
)

export const signals = operation(
  {
    strategy: StrategyName,
    status: Schema.optional(Schema.Literal("candidate", "fired", "closed", "expired")),
    limit: Limit
  },
  ({ strategy, status, limit }) =>
    Effect.flatMap(strategiesShown(strategy), (strategies) => findSignals({ strategies, status, limit })).pipe(
      Effect.map((found) => found.map(signalView))
    )
)

export const trades = operation(
  { strategy: StrategyName, open: Schema.Boolean, limit: Limit },
  ({ strategy, open, limit }) =>
    Effect.flatMap(strategiesShown(strategy), (strategies) =>
      findSignals({ strategies, reached: ["traded"], limit: open ? undefined : limit })
    ).pipe(
      Effect.map((found) =>
        found
          .filter(hasTraded)
          .map(tradeView)
          .filter(({ status }) => !open || status === "open")
          .slice(0, limit)
      )
    )
)

export const pnl = operation({ strategy: StrategyName, retired: Schema.Boolean }, (params) =>
  Effect.gen(function* () {
    const { current, retired } = yield* paperAccounts
    if (!params.retired && retired.some(({ returns, holdings }) => returns.count + holdings.length > 0)) {
      ;(yield* Caller).warn("Trades made under earlier rules are kept apart. See them with `spyhop pnl --retired`.")
    }
    const accounts = params.retired ? retired.toReversed() : current
    const records = yield* liveRecords(accounts)
    return {
      strategy: yield* leadStrategy(accounts, params.strategy),
      strategies: records.map(({ results }) => results)
    }
  })
)

const findMarket = (text: string): Work<Market> =>
  Effect.gen(function* () {
    const slug = /^https?:\/\/[^?#]*\/([^/?#]+)/.exec(text)?.[1]
    const [first, ...others] = yield* searchMarkets(slug ?? text, 6)
    if (first !== undefined && others.length === 0) return (yield* Config).categorize(first)
    const choices = [first, ...others].flatMap((market) =>
      market === undefined ? [] : `\n  ${market.conditionId}  ${market.title ?? ""}`
    )
    const message =
      first === undefined
        ? `No signal or market matches ${JSON.stringify(text)}. Spyhop knows a market once a tracked wallet has traded it; see \`spyhop markets\`.`
        : `Several markets match ${JSON.stringify(text)}. Name one by its id:${choices.join("")}`
    return yield* new Failure({ message })
  })

export const why = operation({ subject: Schema.String, strategy: StrategyName }, ({ subject, strategy }) =>
  Effect.gen(function* () {
    const byId: ReadonlyArray<Signal> = subject.startsWith("sig_") ? yield* findSignals({ id: subject, limit: 2 }) : []
    if (byId.length > 1)
      return yield* new Failure({ message: `Several signals' ids start with ${subject}. Give more of it.` })
    const [one] = byId
    const [market = yield* findMarket(subject)] = one === undefined ? [] : yield* storedMarkets([one.conditionId])
    const strategies = one === undefined ? yield* strategiesShown(strategy) : [one.strategy]
    const found =
      one === undefined ? yield* findSignals({ conditionId: market.conditionId, strategies, limit: 20 }) : byId
    const { current, retired } = yield* paperAccounts
    const stories = yield* Effect.forEach(found, (signal) => {
      const account = [...current, ...retired].find((own) => strategyId(own.strategy) === accountIdOf(signal))
      return Effect.map(deliveriesOf(signal.id), (deliveries) =>
        account === undefined ? [] : [storyOf(signal, account.strategy, market, deliveries)]
      )
    })
    const ballots = (yield* ballotsIn(market.conditionId)).filter((ballot) => strategies.includes(ballot.strategy))
    return {
      market: marketView(market),
      signals: stories.flat().sort((a, b) => strategies.indexOf(a.strategy) - strategies.indexOf(b.strategy)),
      buyers: ballots.map(({ at, refusal, ...ballot }) => ({
        ...ballot,
        outcome: outcomeLabel(market, ballot.tokenId),
        at: toIso(at),
        reason: refusal && { ...refusal, message: describeRefusal(refusal) }
      }))
    }
  })
)
