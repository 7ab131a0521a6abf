import { promisify } from "node:util"
import { gunzip } from "node:zlib"
import * as HttpClient from "@effect/platform/HttpClient"
import { Data, Effect, Either, Predicate, Stream } from "effect"
import { MINUTE, SECOND } from "../domain/time.ts"
import { describeNetworkFault } from "./network-fault.ts"
import { USER_AGENT } from "./routes.ts"

/** A full page of activity is about 1 MB. */
export const LARGEST_REPLY = 16 * 1024 * 1024

/** A wrong header must not silence a route for a day. */
const LONGEST_RETRY_AFTER = 15 * MINUTE

const HEADERS = { "user-agent": USER_AGENT, accept: "application/json", "accept-encoding": "gzip" }

export interface Reply {
  readonly status: number
  /** `undefined` when the body is not JSON. */
  readonly body: unknown
  readonly retryAfterMs: number | null
}

export class NoReply extends Data.TaggedError("NoReply")<{ readonly why: string }> {}
export class Oversized extends Data.TaggedError("Oversized") {}

const readRetryAfter = (header: string | undefined): number | null => {
  const text = String(header ?? "").trim()
  const ms = /^\d+(\.\d+)?$/.test(text) ? Number(text) * SECOND : Date.parse(text) - Date.now()
  return ms > 0 ? Math.min(ms, LONGEST_RETRY_AFTER) : null
}

const unzip = (bytes: Buffer): Effect.Effect<Buffer, NoReply | Oversized> =>
  Effect.tryPromise({
    try: () => promisify(gunzip)(bytes, { maxOutputLength: LARGEST_REPLY }),
    catch: (error) =>
      Predicate.hasProperty(error, "code") && error.code === "ERR_BUFFER_TOO_LARGE"
        ? new Oversized()
        : new NoReply({ why: "the compressed reply was damaged" })
  })

const collect = <E>(stream: Stream.Stream<Uint8Array, E>): Effect.Effect<Buffer, E | Oversized> =>
  Effect.suspend(() => {
    const chunks: Array<Uint8Array> = []
    let size = 0
    return Stream.runForEach(stream, (chunk) => {
      chunks.push(chunk)
      size += chunk.length
      return size > LARGEST_REPLY ? Effect.fail(new Oversized()) : Effect.void
    }).pipe(Effect.map(() => Buffer.concat(chunks)))
  })

/** One GET and its whole reply, within a time and size limit. It follows no redirect. */
export const exchange = (
  http: HttpClient.HttpClient,
  url: URL,
  timeoutMs: number
): Effect.Effect<Reply, NoReply | Oversized> =>
  Effect.gen(function* () {
    const { status, headers, stream } = yield* HttpClient.withScope(http).get(url, { headers: HEADERS })
    if (Number(headers["content-length"]) > LARGEST_REPLY) return yield* new Oversized()
    const sent = yield* collect(stream)
    const bytes = headers["content-encoding"] === "gzip" ? yield* unzip(sent) : sent
    const body = Either.getOrUndefined(Either.try((): unknown => JSON.parse(bytes.toString("utf8"))))
    return { status, body, retryAfterMs: readRetryAfter(headers["retry-after"]) }
  }).pipe(
    Effect.scoped,
    // Trace headers would tell Polymarket which of our requests belong together.
    Effect.withTracerEnabled(false),
    Effect.catchTag("RequestError", "ResponseError", ({ cause }) => new NoReply({ why: describeNetworkFault(cause) })),
    Effect.timeoutFail({
      duration: timeoutMs,
      onTimeout: () => new NoReply({ why: `no whole reply came in ${timeoutMs / SECOND} s (see venue.timeout)` })
    })
  )
