import { Array as Arrays, Effect, Redacted, type Scope } from "effect"
import { createParser } from "eventsource-parser"
import type { Address } from "../domain/ids.ts"
import { SECOND } from "../domain/time.ts"
import { readPolyEdgeEvent } from "./polyedge-event.ts"
import { Dropped, followList, keepConnected, type Session } from "./session.ts"
import type { FillReport, Source, SourceContext } from "./source.ts"
import { newsIn, type Recent, recentReports } from "./totals.ts"
import { badStatus, MEGABYTE, openHttp, type Reply, readBody, readJson } from "./transport.ts"
import { fieldsOf } from "./vendor-fields.ts"

export interface PolyEdgePlace {
  readonly streamId: string
  readonly lastEventId: string | null
}

export interface PolyEdgeOptions {
  /** The service's root. */
  readonly url: Redacted.Redacted<string>
  readonly key: Redacted.Redacted<string>
  /** `stored` keeps the filter at the vendor and can resume. `query` is the older format, which cannot. */
  readonly format?: "stored" | "query"
  /** Where the last run stopped. Without it every start makes another stored stream. */
  readonly place?: PolyEdgePlace | null
  /** Comes after the fills before it. Store it only once they are stored. */
  readonly onPlace?: (place: PolyEdgePlace) => void
  readonly silenceMs?: number
}

const FATAL_STATUSES = [400, 401, 403, 404]
const SILENCE = 45 * SECOND
/** Keeps a URL under the 8 KB that servers commonly allow. */
const WALLETS_A_QUERY = 150
const PLAIN_ID = /^[\w.:-]{1,200}$/

interface Memory {
  place: PolyEdgePlace | null
  readonly told: Recent<FillReport>
}

const accepted = (reply: Reply): Effect.Effect<Reply, Dropped> =>
  reply.statusCode >= 200 && reply.statusCode < 300
    ? Effect.succeed(reply)
    : Effect.fail(badStatus(reply.statusCode, reply.headers["retry-after"], FATAL_STATUSES))

const connect = (
  options: PolyEdgeOptions,
  context: SourceContext,
  memory: Memory,
  session: Session
): Effect.Effect<void, Dropped, Scope.Scope> =>
  Effect.gen(function* () {
    const send = yield* openHttp(session, options.silenceMs ?? SILENCE)
    const root = session.url.pathname.replace(/\/$/, "")
    const headers = { "x-polyedge-key": Redacted.value(options.key) }
    const moveTo = (place: PolyEdgePlace): void => {
      memory.place = place
      options.onPlace?.(place)
    }

    const listen = (path: string, resuming: Record<string, string> = {}): Effect.Effect<void, Dropped, Scope.Scope> =>
      Effect.gen(function* () {
        const request = send("GET", root + path, { headers: { ...headers, ...resuming, accept: "text/event-stream" } })
        const reply = yield* Effect.flatMap(request, accepted)
        if (!String(reply.headers["content-type"]).includes("text/event-stream"))
          return yield* new Dropped({ why: "answered with something that is not an event stream" })
        session.flowing()
        const decoder = new TextDecoder()
        const parser = createParser({
          maxBufferSize: MEGABYTE,
          onComment: session.alive,
          onError: ({ type }) => {
            session.junk()
            // Reconnecting would only be sent the same oversized event again.
            if (type === "max-buffer-size-exceeded") parser.reset()
          },
          onEvent: ({ event, id, data }) => {
            session.alive()
            if (event !== "tx" && event !== "order") return
            const match = readPolyEdgeEvent(event, data, context)
            session.junk(match.junk)
            const reports = newsIn(match, memory.told)
            if (reports.length > 0) context.onFills(reports)
            if (memory.place !== null && id !== undefined && PLAIN_ID.test(id))
              moveTo({ ...memory.place, lastEventId: id })
          }
        })
        const feed = session.guard((chunk: Buffer) => parser.feed(decoder.decode(chunk, { stream: true })))
        yield* session.fork(Effect.zipRight(readBody(reply, feed), new Dropped({ why: "ended the stream" })))
      })

    if (options.format === "query") {
      return yield* followList(session, context.wallets, (all) =>
        Effect.forEach(Arrays.chunksOf(all, WALLETS_A_QUERY), (some) =>
          listen(`/v1/stream/orders?traders=${some.join(",")}`)
        )
      )
    }

    const pathOf = ({ streamId }: PolyEdgePlace): string => `/streams/${encodeURIComponent(streamId)}`
    const store = (addresses: ReadonlyArray<Address>): Effect.Effect<void, Dropped> =>
      Effect.gen(function* () {
        const filter = { addresses, tags: [], series: [] }
        const old = memory.place
        if (old !== null) {
          const reply = yield* send("PUT", `${root}${pathOf(old)}/subscription`, { headers, json: filter })
          yield* readJson(reply, MEGABYTE)
          // A stream that was deleted at the vendor is made again.
          if (reply.statusCode !== 404) return void (yield* accepted(reply))
        }
        const reply = yield* Effect.flatMap(
          send("POST", `${root}/streams`, { headers, json: { name: "spyhop", ...filter } }),
          accepted
        )
        const { id } = fieldsOf(yield* readJson(reply, MEGABYTE))
        const streamId = typeof id === "string" || typeof id === "number" ? String(id) : ""
        // Each further try could leave another stream behind on the user's plan.
        if (!PLAIN_ID.test(streamId))
          return yield* new Dropped({ why: "gave no id for the new stream: check the URL", fatal: true })
        moveTo({ streamId, lastEventId: null })
        if (isListening) return yield* new Dropped({ why: "no longer had the stream, so a new one was made" })
      })
    let isListening = false
    yield* followList(session, context.wallets, store)
    if (memory.place === null) return
    isListening = true
    const { lastEventId: last } = memory.place
    yield* last === null
      ? listen(pathOf(memory.place))
      : listen(`${pathOf(memory.place)}?lastEventId=${encodeURIComponent(last)}`, { "last-event-id": last })
  })

/** Watched wallets' matches from PolyEdge's server-sent events, seen in the mempool and so always pending. */
export const polyEdgeSource =
  (options: PolyEdgeOptions): Source =>
  (context) =>
    Effect.suspend(() => {
      const { url, silenceMs = SILENCE } = options
      const { wallets: needs, onState, onJunk } = context
      const memory: Memory = {
        place: options.format === "query" ? null : (options.place ?? null),
        told: recentReports()
      }
      return keepConnected(
        {
          name: "PolyEdge",
          url,
          schemes: ["https", "http"],
          silenceMs,
          signOfLife: "event or heartbeat",
          needs,
          onState,
          onJunk
        },
        (session) => connect(options, context, memory, session)
      )
    })
