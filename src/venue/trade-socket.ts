import type { IncomingMessage } from "node:http"
import type { Duplex } from "node:stream"
import { keccak_256 } from "@noble/hashes/sha3"
import { Option, Schema } from "effect"
import { type WebSocket, WebSocketServer } from "ws"
import { abs, times, toFloat } from "../domain/money.ts"
import { SECOND, type TimeSource } from "../domain/time.ts"
import { type Row, transactionOf } from "./fills.ts"
import { chainIndex } from "./prices.ts"
import { NO_OUTCOME } from "./routes/feeds.ts"

/** A reader this far behind is cut off. */
const MOST_BUFFERED_BYTES = 64 * 2 ** 20
const NAMELESS_EVERY = 12
const INDEXLESS_EVERY = 33
/** Too small to change a price that is rounded to millionths. */
const PRICE_NOISE = 1.30000468e-7

const readRequest = Schema.decodeUnknownOption(
  Schema.parseJson(
    Schema.Struct({
      action: Schema.Literal("subscribe", "unsubscribe"),
      subscriptions: Schema.Array(
        Schema.Struct({ topic: Schema.String, type: Schema.String, filters: Schema.optional(Schema.Unknown) })
      )
    })
  )
)

interface Connection {
  readonly id: string
  readonly types: Set<string>
  stalled: boolean
}

/** The checksum casing of EIP-55. */
const mixedCase = (address: string): string => {
  const hash = Buffer.from(keccak_256(address.slice(2))).toString("hex")
  return address.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at - 2) >= "8" ? letter.toUpperCase() : letter))
}

const payloadOf = (row: Row, count: number): object => {
  const { wallet, market, side, price, at } = row.action
  const slot = row.action.slot ?? 0
  const named = count % NAMELESS_EVERY === 0 ? null : market
  return {
    asset: market?.tokenIds[slot],
    bio: "",
    conditionId: named?.conditionId ?? "",
    eventSlug: named?.eventSlug ?? "",
    icon: "",
    name: wallet.name,
    outcome: market?.outcomes[slot],
    outcomeIndex: market === null || count % INDEXLESS_EVERY === 0 ? NO_OUTCOME : chainIndex(market, slot),
    price: toFloat(price) + (count % 3) * PRICE_NOISE,
    profileImage: "",
    proxyWallet: mixedCase(wallet.address),
    pseudonym: "",
    side,
    size: toFloat(row.shares),
    slug: named?.slug ?? "",
    timestamp: at / SECOND - (count % 3),
    title: named?.title ?? "",
    transactionHash: transactionOf(row)
  }
}

/** The real-time data service's `activity` topic. */
export class TradeSocket {
  readonly #server = new WebSocketServer({ noServer: true, maxPayload: 2 ** 16 })
  readonly #connections = new Map<WebSocket, Connection>()
  #accepted = 0
  #announced = 0

  constructor(readonly clock: TimeSource) {}

  accept(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    this.#server.handleUpgrade(request, stream, head, (socket) => {
      const connection: Connection = { id: `simulated-${++this.#accepted}`, types: new Set(), stalled: false }
      this.#connections.set(socket, connection)
      socket.on("close", () => this.#connections.delete(socket))
      socket.on("error", () => socket.terminate())
      socket.on("message", (data) => {
        if (String(data) === "PING") socket.send("PONG")
        const message = Option.getOrUndefined(readRequest(String(data)))
        // A filter is accepted, and then nothing is delivered.
        for (const { topic, type, filters } of message?.subscriptions ?? []) {
          if (topic !== "activity" || filters || (type !== "trades" && type !== "orders_matched")) continue
          if (message?.action === "subscribe") connection.types.add(type)
          else connection.types.delete(type)
        }
      })
      socket.send("")
    })
  }

  announce(row: Row): void {
    const listeners = this.#listeners()
    if (listeners.length === 0) return
    const { taker, price } = row.action
    const payload = payloadOf(row, ++this.#announced)
    const fee = toFloat(abs(row.cash - times(row.shares, price)))
    const payloads = taker ? { trades: { ...payload, fee }, orders_matched: payload } : { trades: payload }
    for (const [socket, { id, types }] of listeners) {
      for (const [type, payload] of Object.entries(payloads)) {
        if (!types.has(type)) continue
        socket.send(
          JSON.stringify({ connection_id: id, payload, timestamp: this.clock.now(), topic: "activity", type })
        )
      }
      if (socket.bufferedAmount > MOST_BUFFERED_BYTES) socket.terminate()
    }
  }

  subscribers(): number {
    return this.#listeners().length
  }

  stall(): void {
    for (const connection of this.#connections.values()) connection.stalled = true
  }

  drop(): void {
    for (const socket of this.#connections.keys()) socket.terminate()
    this.#connections.clear()
  }

  #listeners(): ReadonlyArray<readonly [WebSocket, Connection]> {
    return [...this.#connections].filter(([, { types, stalled }]) => types.size > 0 && !stalled)
  }
}
