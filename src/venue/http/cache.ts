import { type Millis, SECOND } from "../../domain/time.ts"
import type { Reply } from "./exchange.ts"

const DEFAULT_CAPACITY = 32 * 2 ** 20
/** What an entry costs beyond its text, so that tiny replies cannot pile up without bound. */
const ENTRY_OVERHEAD = 512

const sizeOf = (url: string, reply: Reply): number => url.length + reply.body.length + ENTRY_OVERHEAD

const withHeaders = (reply: Reply, headers: Reply["headers"]): Reply => ({
  ...reply,
  headers: { ...reply.headers, ...headers }
})

/** A CDN: good replies are kept by their exact URL, and the oldest go when it is full. */
export class EdgeCache {
  readonly #entries = new Map<string, { readonly reply: Reply; readonly storedAt: Millis }>()
  #size = 0

  constructor(readonly capacity: number = DEFAULT_CAPACITY) {}

  serve(url: string, maxAgeSeconds: number, now: Millis, fromOrigin: () => Reply): Reply {
    const entry = this.#entries.get(url)
    if (entry !== undefined) {
      const age = Math.floor((now - entry.storedAt) / SECOND)
      if (age < maxAgeSeconds) return withHeaders(entry.reply, { "cf-cache-status": "HIT", age: String(age) })
      this.#remove(url, entry.reply)
    }
    const fresh = fromOrigin()
    if (fresh.status !== 200) return fresh
    const reply = withHeaders(fresh, { "cache-control": `public, max-age=${maxAgeSeconds}`, "cf-cache-status": "MISS" })
    this.#entries.set(url, { reply, storedAt: now })
    this.#size += sizeOf(url, reply)
    for (const [oldest, kept] of this.#entries) {
      if (this.#size <= this.capacity) break
      this.#remove(oldest, kept.reply)
    }
    return reply
  }

  #remove(url: string, reply: Reply): void {
    this.#entries.delete(url)
    this.#size -= sizeOf(url, reply)
  }
}
