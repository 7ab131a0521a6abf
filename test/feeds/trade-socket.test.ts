import { once } from "node:events"
import { createServer } from "node:net"
import { Cause, Effect, Fiber } from "effect"
import { describe, expect, it, vi } from "vitest"
import { WebSocketServer } from "ws"
import { readFrame } from "../../src/feeds/trade-frame.ts"
import { tradeSocket } from "../../src/feeds/trade-socket.ts"
import { describeRecorded, recordedJson } from "../support/recorded.ts"

const NOW = Date.UTC(2026, 11, 1, 13)
const WHALE = `0x${"ab".repeat(20)}`
const STRANGER = `0x${"cd".repeat(20)}`

const frame = (changes = {}, type = "trades") =>
  JSON.stringify({
    topic: "activity",
    type,
    payload: {
      proxyWallet: `0x${"aB".repeat(20)}`,
      asset: "11",
      conditionId: "0xc1",
      side: "BUY",
      size: 1000,
      price: 0.400000260000936,
      timestamp: NOW / 1000 - 3_600,
      transactionHash: "0xF00D",
      ...changes
    }
  })

const until = (check) => vi.waitFor(check, { timeout: 15_000, interval: 10 })

const start = (port, options = {}) => {
  const seen = { trades: [], states: [] }
  const fiber = Effect.runFork(
    tradeSocket({
      url: `ws://127.0.0.1:${port}/ws/trades?key=hunter2`,
      silenceMs: 20_000,
      now: () => NOW,
      isWatched: (wallet) => wallet === WHALE,
      onTrade: (trade) => seen.trades.push(trade),
      onState: (state) => seen.states.push(state),
      ...options
    })
  )
  const downs = () => seen.states.filter(({ _tag }) => _tag === "Down")
  return { ...seen, downs, fiber, stop: () => Effect.runPromise(Fiber.interrupt(fiber)) }
}

/** `serve` gets each connection, and its number, once it has subscribed. */
const withFeed = async (serve, options, check) => {
  const server = new WebSocketServer({ port: 0, host: "127.0.0.1" })
  await once(server, "listening")
  const heard = { messages: [], closeCodes: [] }
  let connections = 0
  server.on("connection", (socket) => {
    const number = ++connections
    socket.send("")
    socket.on("message", (data) => heard.messages.push(String(data)))
    socket.once("message", () => serve(socket, number))
    socket.on("close", (code) => heard.closeCodes.push(code))
  })
  const client = start(server.address().port, options)
  try {
    await check({ ...client, ...heard })
  } finally {
    await client.stop()
    server.close()
  }
}

const repeat = (socket, text) => {
  const timer = setInterval(() => socket.send(text), 20)
  socket.on("close", () => clearInterval(timer))
}

describe.concurrent("the trade socket", () => {
  it("subscribes, and passes on each row of a watched wallet with both its times", () =>
    withFeed(
      (socket) => {
        const last = frame({ conditionId: "", side: "SELL", timestamp: String(NOW / 1000) })
        for (const text of [frame({ proxyWallet: STRANGER }), frame(), frame({}, "orders_matched"), frame(), last]) {
          socket.send(text)
        }
      },
      {},
      async ({ trades, states, messages }) => {
        await until(() => expect(trades.at(-1)?.side).toBe("SELL"))
        const buy = {
          wallet: WHALE,
          tx: "0xf00d",
          tokenId: "11",
          conditionId: "0xc1",
          side: "BUY",
          shares: 1_000_000_000n,
          price: 400_000n,
          at: NOW - 3_600_000,
          seenAt: NOW,
          connection: 1
        }
        expect(trades).toEqual([buy, buy, { ...buy, conditionId: null, side: "SELL", at: NOW }])
        expect(states.map(({ _tag }) => _tag)).toEqual(["Connecting", "Flowing"])
        expect(JSON.parse(messages[0])).toEqual({
          action: "subscribe",
          subscriptions: [{ topic: "activity", type: "trades" }]
        })
      }
    ))

  it("pings, stays on while strangers trade, and closes cleanly", () =>
    withFeed(
      (socket) => repeat(socket, frame({ proxyWallet: STRANGER })),
      { silenceMs: 3_000 },
      async ({ messages, closeCodes, states, stop }) => {
        await until(() => expect(messages).toContain("PING"))
        await stop()
        await until(() => expect(closeCodes).toEqual([1000]))
        expect(states.map(({ _tag }) => _tag)).toEqual(["Connecting", "Flowing"])
      }
    ))

  it("replaces a socket that talks but sends no trade", () =>
    withFeed(
      (socket, number) => {
        if (number > 1) return repeat(socket, frame())
        socket.send(frame())
        repeat(socket, "PONG")
        repeat(socket, frame({}, "orders_matched"))
      },
      { silenceMs: 1_500 },
      async ({ trades, states, downs, closeCodes }) => {
        await until(() => expect(trades.slice(0, 2).map(({ connection }) => connection)).toEqual([1, 2]))
        expect(states.map(({ _tag }) => _tag)).toEqual(["Connecting", "Flowing", "Down", "Connecting", "Flowing"])
        expect(downs()[0].cause).toMatch(
          /^The trade socket at 127\.0\.0\.1:\d+ was silent: it sent no trade for 1\.5 s$/
        )
        expect(closeCodes).toHaveLength(1)
      }
    ))

  it("survives junk, and counts it", () =>
    withFeed(
      (socket, number) => {
        if (number > 1) return
        for (const junk of ["{", "null", Buffer.from([255, 0]), '{"type":"trades"}', frame({ price: 7 })])
          socket.send(junk)
        socket.send(`[${frame()}]`)
        socket.close(1012)
      },
      {},
      async ({ trades, downs }) => {
        await until(() => expect(downs()).toMatchObject([{ junk: 5, cause: expect.stringContaining("1012") }]))
        expect(trades).toHaveLength(1)
      }
    ))

  it("drops a connection that sends an oversized frame", () =>
    withFeed(
      (socket, number) => socket.send(frame(number === 1 ? { title: "x".repeat(2 ** 20) } : {})),
      {},
      async ({ trades, downs }) => {
        await until(() => expect(trades).toMatchObject([{ connection: 2 }]))
        expect(downs()[0].cause).toMatch(/payload size/i)
      }
    ))

  it("backs off further from a server that keeps hanging up after one row", () =>
    withFeed(
      (socket) => socket.send(frame(), () => socket.terminate()),
      {},
      async ({ downs }) => {
        await until(() => expect(downs().length).toBeGreaterThanOrEqual(4))
        const waits = downs().map(({ retryInMs }) => retryInMs)
        expect(waits[0]).toBeLessThan(250)
        expect(waits[3]).toBeGreaterThanOrEqual(1_000)
      }
    ))

  it("gives a callback's fault to its own fiber", () =>
    withFeed(
      (socket) => socket.send(frame()),
      {
        onTrade: () => {
          throw new Error("queue is broken")
        }
      },
      async ({ fiber }) => {
        const exit = await Effect.runPromise(Fiber.await(fiber))
        expect(Cause.squash(exit.cause).message).toBe("queue is broken")
      }
    ))

  it("keeps trying a server that never completes the handshake, and then one that is gone", async () => {
    const server = createServer((socket) => socket.resume()).listen(0, "127.0.0.1")
    await once(server, "listening")
    const { downs, stop } = start(server.address().port, { silenceMs: 300 })
    try {
      await until(() => expect(downs()[0].cause).toMatch(/did not answer for 0\.3 s$/))
      server.close()
      await until(() => expect(downs().at(-1).cause).toMatch(/the connection was refused$/))
    } finally {
      await stop()
    }
  })
})

describeRecorded("a recorded frame", () => {
  it("is read with its wallet in lower case and its price in millionths", () => {
    const wallet = "0x17aa1297346d985adff54621a48d4a2a4ce2ba4f"
    const text = JSON.stringify(recordedJson("payloads/streams/rtds-trade-shortened.json"))
    const trade = { wallet, tx: "0x48e4", tokenId: "6105196613", conditionId: "0xcf9e", side: "BUY" }
    expect(readFrame(text, (address) => address === wallet)).toEqual({
      rows: 1,
      junk: 0,
      large: [],
      watched: [{ ...trade, shares: 5_000_000n, price: 350_000n, at: 1_792_243_030_000 }]
    })
  })
})
