import { createParser } from "eventsource-parser"
import type { SpyhopEvent } from "./events.ts"

export interface StreamOptions {
  /** The daemon's address. The default is http://127.0.0.1:7797. */
  readonly url?: string | undefined
  /** The `seq` of the last event that you have dealt with, or 0 for all. Without it you get what happens from now on. */
  readonly after?: number | undefined
  /** From `api-token` in the daemon's home. Needed unless the daemon listens on loopback alone. */
  readonly token?: string | undefined
  /** Ends the stream. So does leaving the loop. */
  readonly signal?: AbortSignal | undefined
  /** Hears of each lost connection, before the wait for the next. */
  readonly onRetry?: ((cause: unknown, waitMs: number) => void) | undefined
  /** How long a connection may say nothing before it is replaced. The daemon speaks every 15 s; the default is 45 s. */
  readonly silenceMs?: number | undefined
}

/** Trying again cannot help: a wrong address or token, or a position that the daemon's database does not have. */
export class StreamError extends Error {
  override readonly name = "StreamError"
  readonly status: number

  constructor(message: string, status: number) {
    super(message)
    this.status = status
  }
}

const FIRST_WAIT_MS = 100
const LONGEST_WAIT_MS = 10_000

const pause = (ms: number, signal: AbortSignal | undefined): Promise<void> =>
  new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener("abort", end)
      resolve()
    }
    const timer = setTimeout(end, ms)
    signal?.addEventListener("abort", end)
  })

const refusalOf = async (response: Response): Promise<Error> => {
  const { status } = response
  const problem = (await response.json().catch(() => null)) as { detail?: string } | null
  const message = `The daemon answered ${status}. ${problem?.detail ?? "Check that the URL is Spyhop's."}`
  return status >= 500 || status === 408 || status === 429 ? new Error(message) : new StreamError(message, status)
}

/** One connection: first the position at which it starts, then events. It ends only by throwing. */
async function* connect(
  address: URL,
  headers: Headers,
  { signal, silenceMs = 45_000 }: StreamOptions
): AsyncGenerator<number | SpyhopEvent, never> {
  const connection = new AbortController()
  const hangUp = (): void => connection.abort()
  // Only waits for the daemon are timed, so a consumer may take as long as it likes over an event.
  const promptly = <A>(reply: Promise<A>): Promise<A> => {
    const timer = setTimeout(() => connection.abort(new Error("The connection went silent.")), silenceMs)
    return reply.finally(() => clearTimeout(timer))
  }
  signal?.addEventListener("abort", hangUp)
  try {
    const response = await promptly(fetch(address, { headers, redirect: "manual", signal: connection.signal }))
    const start = response.headers.get("spyhop-after")
    if (response.status !== 200 || start === null || response.body === null) throw await promptly(refusalOf(response))
    yield Number(start)
    const texts: Array<string> = []
    const parser = createParser({ onEvent: ({ data }) => texts.push(data) })
    const [reader, decoder] = [response.body.getReader(), new TextDecoder()]
    for (;;) {
      const { done, value } = await promptly(reader.read())
      if (done) throw new Error("The daemon closed the connection.")
      parser.feed(decoder.decode(value, { stream: true }))
      for (const text of texts.splice(0)) yield JSON.parse(text)
    }
  } finally {
    signal?.removeEventListener("abort", hangUp)
    hangUp()
  }
}

/**
 * Every event, once and in order, across lost connections and restarts of the daemon. That includes the control
 * strategies' events and expired signals, so check `data.strategy` and `isExpired` before you act.
 *
 * @example
 * for await (const event of streamEvents({ after: 0 })) console.log(event.seq, event.type)
 */
export async function* streamEvents(options: StreamOptions = {}): AsyncGenerator<SpyhopEvent, void> {
  const { url = "http://127.0.0.1:7797", token, signal, onRetry } = options
  if (!/^https?:\/\/[^@]+$/i.test(url) || !URL.canParse(url))
    throw new TypeError("The url must look like http://127.0.0.1:7797, without a user or password.")
  if (token !== undefined && !/^[!-~]+$/.test(token.trim()))
    throw new TypeError("The token must be the one line in the daemon's api-token file.")
  const address = new URL("v1/events/stream", url.replace(/\/*$/, "/"))
  const headers = new Headers(token === undefined ? {} : { authorization: `Bearer ${token.trim()}` })
  let { after } = options
  for (let failures = 0; !signal?.aborted; failures += 1) {
    if (after !== undefined) address.searchParams.set("after", String(after))
    try {
      for await (const item of connect(address, headers, options)) {
        if (signal?.aborted) return
        if (typeof item === "number") {
          after ??= item
          failures = 0
          continue
        }
        if (item.seq !== Number(after) + 1) throw new StreamError(`Event ${item.seq} came after event ${after}.`, 200)
        after = item.seq
        yield item
      }
    } catch (cause) {
      if (signal?.aborted) return
      if (cause instanceof StreamError) throw cause
      const waitMs = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** failures) * (1 - Math.random() / 2)
      onRetry?.(cause, waitMs)
      if (!signal?.aborted) await pause(waitMs, signal)
    }
  }
}
