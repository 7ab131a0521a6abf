import { Data, Effect, Random } from "effect"
import WebSocket from "ws"
import type { Address } from "../domain/ids.ts"
import { type Millis, SECOND } from "../domain/time.ts"
import { describeNetworkFault } from "../polymarket/network-fault.ts"
import { USER_AGENT } from "../polymarket/routes.ts"
import { type FrameTrade, type LargeBuy, readFrame } from "./trade-frame.ts"

export interface SocketTrade extends FrameTrade {
  readonly seenAt: Millis
  /** Counts up from 1 with each new socket. Equal rows on one connection are separate fills. */
  readonly connection: number
}

export type SocketState = Data.TaggedEnum<{
  Connecting: { readonly connection: number }
  /** The connection's first trade row has come. Nothing replays the time before it. */
  Flowing: { readonly connection: number }
  Down: {
    readonly connection: number
    readonly cause: string
    /** How many frames or rows of this connection could not be read. */
    readonly junk: number
    readonly retryInMs: number
  }
}>
export const SocketState = Data.taggedEnum<SocketState>()

export interface TradeSocketOptions {
  readonly url: string
  /** In wall time. */
  readonly silenceMs: number
  readonly now: () => Millis
  readonly isWatched: (wallet: Address) => boolean
  readonly onTrade: (trade: SocketTrade) => void
  readonly onLargeBuy?: (buy: LargeBuy) => void
  readonly onState: (state: SocketState) => void
}

const SUBSCRIBE = JSON.stringify({ action: "subscribe", subscriptions: [{ topic: "activity", type: "trades" }] })
const PING_EVERY = 5 * SECOND
const LARGEST_FRAME = 1024 * 1024
const CLOSING_GRACE = 500
const FIRST_BACKOFF = 250
const LONGEST_BACKOFF = 30 * SECOND

/** A server that sends one row and hangs up is still failing, and must not reset the backoff. */
const STEADY_AFTER = 10 * SECOND

interface Ending {
  readonly why: string
  readonly junk: number
  readonly wasSteady: boolean
}

const open = (url: string): WebSocket =>
  new WebSocket(url.replace(/#.*/, ""), { maxPayload: LARGEST_FRAME, headers: { "user-agent": USER_AGENT } })
    // Closing a socket that is still connecting raises an error too, after `listen` has left.
    .on("error", () => {})

const close = (socket: WebSocket): Effect.Effect<void> =>
  Effect.async((resume) => {
    if (socket.readyState === WebSocket.CLOSED) return resume(Effect.void)
    const deadline = setTimeout(() => socket.terminate(), CLOSING_GRACE)
    socket.once("close", () => {
      clearTimeout(deadline)
      resume(Effect.void)
    })
    socket.close(1000)
  })

/** Serves one connection until it closes, fails or falls silent. */
const listen = (socket: WebSocket, options: TradeSocketOptions, connection: number): Effect.Effect<Ending> =>
  Effect.async<Ending>((resume) => {
    let flowingSince: number | undefined
    let junk = 0
    let ended = false

    const stop = (): void => {
      ended = true
      clearTimeout(silence)
      clearInterval(pings)
    }
    const end = (why: string): void => {
      const flowedFor = flowingSince === undefined ? -1 : performance.now() - flowingSince
      stop()
      resume(Effect.succeed({ why, junk, wasSteady: flowedFor >= Math.min(STEADY_AFTER, options.silenceMs / 2) }))
    }
    // A stalled socket stays open and answers pings, so only trade rows count as life.
    const silence = setTimeout(() => {
      const what = socket.readyState === WebSocket.CONNECTING ? "did not answer" : "was silent: it sent no trade"
      end(`${what} for ${options.silenceMs / SECOND} s`)
    }, options.silenceMs)
    const pings = setInterval(() => socket.readyState === WebSocket.OPEN && socket.send("PING"), PING_EVERY)

    const receive = (text: string): void => {
      const frame = readFrame(text, options.isWatched)
      junk += frame.junk
      if (frame.rows === 0) return
      silence.refresh()
      if (flowingSince === undefined) {
        flowingSince = performance.now()
        options.onState(SocketState.Flowing({ connection }))
      }
      for (const trade of frame.watched) options.onTrade({ ...trade, seenAt: options.now(), connection })
      for (const buy of frame.large) options.onLargeBuy?.(buy)
    }

    if (socket.readyState === WebSocket.OPEN) socket.send(SUBSCRIBE)
    else socket.on("open", () => socket.send(SUBSCRIBE))
    socket.on("error", (error) => end(`failed: ${describeNetworkFault(error)}`))
    socket.on("close", (code) => end(`closed the connection (code ${code})`))
    socket.on("message", (data) => {
      try {
        if (!ended) receive(data.toString())
      } catch (defect) {
        // A fault in a callback belongs to this fiber, where it is supervised, not to the event loop.
        stop()
        resume(Effect.die(defect))
      }
    })
    return Effect.sync(stop)
  })

/** Listens to every trade on Polymarket until interrupted, and replaces the socket whenever it stops delivering. */
export const tradeSocket = (options: TradeSocketOptions): Effect.Effect<never> =>
  Effect.gen(function* () {
    // Only the host is ever shown, since the rest of a URL can hold a key.
    const { host } = new URL(options.url)
    let backoff = FIRST_BACKOFF
    for (let connection = 1; ; connection += 1) {
      options.onState(SocketState.Connecting({ connection }))
      const { why, junk, wasSteady } = yield* Effect.acquireUseRelease(
        Effect.sync(() => open(options.url)),
        (socket) => listen(socket, options, connection),
        close
      )
      if (wasSteady) backoff = FIRST_BACKOFF
      const retryInMs = yield* Random.nextIntBetween(backoff / 2, backoff)
      options.onState(SocketState.Down({ connection, cause: `The trade socket at ${host} ${why}`, junk, retryInMs }))
      yield* Effect.sleep(retryInMs)
      backoff = Math.min(backoff * 2, LONGEST_BACKOFF)
    }
  })
