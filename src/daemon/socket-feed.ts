import { Chunk, Effect, Queue } from "effect"
import type { ConditionId, TokenId } from "../domain/ids.ts"
import { slotOf, unknownMarket } from "../domain/market.ts"
import { describeDuration, type Millis } from "../domain/time.ts"
import { identify } from "../engine/draft.ts"
import type { LargeBuy } from "../feeds/trade-frame.ts"
import { type SocketState, type SocketTrade, tradeSocket } from "../feeds/trade-socket.ts"
import { endpointsOf } from "../polymarket/endpoints.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import { appendEvents } from "../store/events.ts"
import { marketOfToken } from "../store/markets.ts"
import { saveLargeFill } from "../store/prospects.ts"
import { Config } from "../tracking/config.ts"
import { MarketClock, marketNow } from "../tracking/market-clock.ts"
import { keepMarkets } from "../tracking/market-lookups.ts"
import { type Duty, reportTrouble, warnOnce } from "./duty.ts"
import { Engine } from "./engine-loop.ts"
import { SocketTotals } from "./socket-totals.ts"
import { Switchboard } from "./switchboard.ts"

/** A row that does not fit is not lost: polling reads the same fills. */
const MOST_WAITING = 16_384

const drain = <A>(
  queue: Queue.Dequeue<A>,
  what: string,
  handle: (items: ReadonlyArray<A>) => Duty
): Duty<never, never> =>
  Queue.takeBetween(queue, 1, 500).pipe(
    Effect.flatMap((items) => handle(Chunk.toArray(items))),
    Effect.catchAll((trouble) => reportTrouble(`Could not ${what}`, trouble)),
    Effect.forever
  )

const findMarketOf = (tokenId: TokenId): Duty<ConditionId | undefined> =>
  Effect.gen(function* () {
    const stored = yield* marketOfToken(tokenId)
    if (stored !== undefined) return stored
    const found = yield* (yield* Polymarket).marketsOfTokens([tokenId], "live")
    yield* keepMarkets(found)
    return found.rows.find((market) => slotOf(market, tokenId) !== undefined)?.conditionId
  })

const noteLargeBuy = ({ wallet, value, title, slug }: LargeBuy): Duty =>
  Effect.gen(function* () {
    const { settings, categorize } = yield* Config
    const { category } = categorize({ ...unknownMarket("0x0" as ConditionId), title, slug })
    if (settings.categories.followed.includes(category))
      yield* saveLargeFill({ address: wallet, value, title }, yield* marketNow)
  })

/** Keeps the socket's health on the board, and tells consumers when a feed that was flowing stops and comes back. */
const makeStateHandler = (): ((state: SocketState) => Duty) => {
  let stalledAt: Millis | null = null
  return (state) =>
    Effect.gen(function* () {
      const [board, { simulated }, at] = yield* Effect.all([Switchboard, Config, marketNow])
      const wasFlowing = board.socket.state === "flowing"
      if (state._tag === "Connecting") return
      if (state._tag === "Down") {
        board.socket = { state: "down", cause: state.cause, reconnects: board.socket.reconnects + 1 }
        yield* warnOnce("socket", `${state.cause}. Reconnecting; polling covers the gap.`)
        if (!wasFlowing) return
        stalledAt = at
        yield* appendEvents([identify({ type: "feed.stalled", at, data: { source: "socket", cause: state.cause } })], {
          simulated
        })
      } else {
        board.socket = { ...board.socket, state: "flowing", cause: null }
        if (stalledAt === null) return void (yield* Effect.logInfo("The trade socket is flowing."))
        const downMs = at - stalledAt
        stalledAt = null
        yield* Effect.logInfo(`The trade socket is flowing again after ${describeDuration(downMs)}.`)
        yield* appendEvents([identify({ type: "feed.recovered", at, data: { source: "socket", downMs } })], {
          simulated
        })
      }
      board.wake("poll")
    })
}

/** Carries watched wallets' fills from the public trade socket to the engine, and large strangers to discovery. */
export const feedFromSocket: Duty<never, never> = Effect.gen(function* () {
  const [engine, board, clock, { settings }] = yield* Effect.all([Engine, Switchboard, MarketClock, Config])
  const [named, nameless] = [
    yield* Queue.dropping<SocketTrade>(MOST_WAITING),
    yield* Queue.dropping<SocketTrade>(MOST_WAITING)
  ]
  const [large, states] = [yield* Queue.dropping<LargeBuy>(256), yield* Queue.sliding<SocketState>(64)]
  const totals = new SocketTotals()
  let connectionsBefore = 0
  let connections = 0

  const report = (trades: ReadonlyArray<SocketTrade>): Duty => {
    const reports = trades.flatMap((trade) => (trade.conditionId === null ? [] : totals.add(trade, trade.conditionId)))
    return engine.submit({ _tag: "FillsReported", source: "socket", reports })
  }
  // Rows that lack their market wait in a queue of their own, so that the look-up holds up no other.
  const name = (trades: ReadonlyArray<SocketTrade>): Duty =>
    Effect.forEach(
      new Set(trades.map(({ tokenId }) => tokenId)),
      (tokenId) =>
        Effect.flatMap(findMarketOf(tokenId), (conditionId) =>
          Queue.offerAll(
            named,
            trades.flatMap((trade) => (trade.tokenId === tokenId && conditionId ? { ...trade, conditionId } : []))
          )
        ),
      { concurrency: 4, discard: true }
    )

  const listen = tradeSocket({
    url: endpointsOf(settings.venue).trades,
    silenceMs: settings.venue.silence,
    now: clock.now,
    isWatched: (wallet) => engine.state().loaded.has(wallet),
    onTrade: (trade) =>
      (trade.conditionId === null ? nameless : named).unsafeOffer({
        ...trade,
        connection: connectionsBefore + trade.connection
      }),
    onLargeBuy: (buy) => settings.discovery.enabled && large.unsafeOffer(buy),
    onState: (state) => {
      connections = connectionsBefore + state.connection
      states.unsafeOffer(state)
    }
  })
  const handleState = makeStateHandler()
  const [never] = yield* Effect.all(
    [
      Effect.forever(
        Effect.zipRight(
          Effect.raceFirst(listen, board.reconnect.wait),
          Effect.sync(() => (connectionsBefore = connections))
        )
      ),
      drain(named, "store fills from the socket", report),
      drain(nameless, "look up a fill's market", name),
      drain(large, "note a large fill", (buys) => Effect.forEach(buys, noteLargeBuy, { discard: true })),
      drain(states, "record the socket's state", (all) => Effect.forEach(all, handleState, { discard: true }))
    ],
    { concurrency: "unbounded" }
  )
  return never
})
