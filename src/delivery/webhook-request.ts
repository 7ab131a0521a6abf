import { unescape as percentDecode } from "node:querystring"
import { Effect } from "effect"
import { Webhook } from "standardwebhooks"
import type { Dispatcher } from "undici"
import type { PublishedEvent } from "../domain/events.ts"
import { describeDuration } from "../domain/time.ts"
import { codeOf } from "../store/database/errors.ts"
import type { Endpoint } from "../store/webhooks.ts"

export type Reply =
  | { readonly status: number; readonly retryAfter: string | undefined }
  | { readonly status: null; readonly error: string }

const REPLY_LIMIT_BYTES = 64 * 1024
const REPLY_BODY_TIMEOUT_MS = 1_000

/** A character that a header cannot carry would fail every retry, and block all later events. */
const messageId = (event: PublishedEvent): string =>
  event.id.replace(/[^!-~]+/g, (text) => Buffer.from(text).toString("hex").replace(/../g, "%$&"))

const headersFor = (url: URL, secret: string, event: PublishedEvent, body: Buffer): Record<string, string> => {
  const [id, sentAt] = [messageId(event), new Date()]
  const login = `${percentDecode(url.username)}:${percentDecode(url.password)}`
  return {
    "content-type": "application/json",
    "user-agent": "spyhop",
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(sentAt.getTime() / 1_000)),
    "webhook-signature": new Webhook(secret).sign(id, sentAt, body),
    ...(login === ":" ? {} : { authorization: `Basic ${Buffer.from(login).toString("base64")}` })
  }
}

/** One signed POST, never redirected. Errors are named by code alone, since their text may quote the URL. */
export const postEvent = (
  dispatcher: Dispatcher,
  endpoint: Pick<Endpoint, "url" | "secret">,
  event: PublishedEvent,
  timeoutMs: number
): Effect.Effect<Reply> =>
  Effect.tryPromise({
    try: (signal) => {
      const [url, body] = [new URL(endpoint.url), Buffer.from(JSON.stringify(event))]
      const headers = headersFor(url, endpoint.secret, event, body)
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
