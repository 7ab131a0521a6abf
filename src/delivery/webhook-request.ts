import { unescape as percentDecode } from "node:querystring"
import { Effect, type Scope } from "effect"
import { Webhook } from "standardwebhooks"
import { Agent, type Dispatcher } from "undici"
import { describeDuration } from "../domain/time.ts"
import { codeOf } from "../store/database/errors.ts"
import type { Endpoint } from "../store/webhooks.ts"

export type Reply =
  | { readonly status: number; readonly retryAfter: string | undefined }
  | { readonly status: null; readonly error: string }

export interface Message {
  readonly id: string
  readonly body: object
}

const REPLY_LIMIT_BYTES = 64 * 1024
const REPLY_BODY_TIMEOUT_MS = 1_000

/** A character that a header cannot carry would fail every retry, and block all later events. */
const headerSafe = (id: string): string =>
  id.replace(/[^!-~]+/g, (text) => Buffer.from(text).toString("hex").replace(/../g, "%$&"))

const headersFor = (url: URL, { secret, oldSecret }: Endpoint, id: string, body: Buffer): Record<string, string> => {
  const sentAt = new Date()
  const secrets = oldSecret !== null && sentAt.getTime() < oldSecret.until ? [secret, oldSecret.secret] : [secret]
  const login = `${percentDecode(url.username)}:${percentDecode(url.password)}`
  return {
    "content-type": "application/json",
    "user-agent": "spyhop",
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(sentAt.getTime() / 1_000)),
    "webhook-signature": secrets.map((key) => new Webhook(key).sign(id, sentAt, body)).join(" "),
    ...(login === ":" ? {} : { authorization: `Basic ${Buffer.from(login).toString("base64")}` })
  }
}

export const scopedDispatcher: Effect.Effect<Dispatcher, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync(() => new Agent()),
  (agent) => Effect.promise(() => agent.destroy())
)

/** One signed POST, never redirected. Errors are named by code alone, since their text may quote the URL. */
export const postMessage = (
  dispatcher: Dispatcher,
  endpoint: Endpoint,
  message: Message,
  timeoutMs: number
): Effect.Effect<Reply> =>
  Effect.tryPromise({
    try: (signal) => {
      const [url, body] = [new URL(endpoint.url), Buffer.from(JSON.stringify(message.body))]
      // Without this, Discord answers 204 even for a message that it then fails to save.
      if (endpoint.format === "discord") url.searchParams.set("wait", "true")
      const headers = headersFor(url, endpoint, headerSafe(message.id), body)
      const path = url.pathname + url.search
      return dispatcher.request({ origin: url.origin, path, method: "POST", headers, body, signal })
    },
    catch: (cause) => `no reply (${codeOf(cause) || "not HTTP"})`
  }).pipe(
    Effect.timeoutFail({ duration: timeoutMs, onTimeout: () => `no reply within ${describeDuration(timeoutMs)}` }),
    Effect.match({
      onFailure: (error): Reply => ({ status: null, error }),
      onSuccess: ({ statusCode, headers, body }): Reply => {
        // The status is the whole answer. The body is drained only so that the connection can be used again.
        body.dump({ limit: REPLY_LIMIT_BYTES, signal: AbortSignal.timeout(REPLY_BODY_TIMEOUT_MS) }).catch(() => {})
        return { status: statusCode, retryAfter: [headers["retry-after"]].flat()[0] }
      }
    })
  )
