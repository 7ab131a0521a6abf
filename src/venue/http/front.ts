import type { IncomingMessage, ServerResponse } from "node:http"
import type { LiveSources } from "../live/live-sources.ts"
import { EdgeCache } from "./cache.ts"
import { type Call, errorReply, jsonReply, Refusal, type Reply, type Service } from "./exchange.ts"
import { Faults } from "./faults.ts"
import { findRoute, isRetired, ROUTES, type RouteName, serviceOf } from "./route-table.ts"
import { Traffic } from "./traffic.ts"

const LONGEST_BODY = 2 ** 20
const BASE = "http://127.0.0.1"

export const urlOf = ({ url = "/" }: IncomingMessage): URL | null =>
  URL.canParse(url, BASE) ? new URL(url, BASE) : null

type Situation = Omit<Call, "params" | "subject" | "body">

/** Null when it is too long. The rest is read and dropped, so that the refusal can still be sent. */
const readBody = async (request: IncomingMessage): Promise<string | null> => {
  let body: string | null = ""
  for await (const chunk of request.setEncoding("utf8")) {
    body = body === null || body.length + chunk.length > LONGEST_BODY ? null : body + chunk
  }
  return body
}

const orError = <A>(service: Service, answer: () => A): A | Reply => {
  try {
    return answer()
  } catch (error) {
    return errorReply(service, error instanceof Refusal ? error : new Refusal(500, `The venue failed: ${error}`))
  }
}

/** Takes a request through the rate limits, the scripted faults and the cache to its route. */
export class Front {
  readonly faults = new Faults()
  readonly traffic: Traffic<RouteName>
  readonly #cache: EdgeCache | null

  constructor(
    readonly situation: () => Situation,
    readonly live: LiveSources,
    { rateLimits, caches }: { readonly rateLimits: boolean; readonly caches: boolean }
  ) {
    this.traffic = new Traffic(rateLimits)
    this.#cache = caches ? new EdgeCache() : null
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await readBody(request)
    const target = request.url ?? "/"
    const reply = orError(serviceOf(target), () => {
      const url = urlOf(request)
      if (body === null || url === null) throw new Refusal(400, "Invalid payload")
      const live = this.live.serve(request, response, url, body)
      return live === undefined ? this.#reply(request.method, target, url, body) : live
    })
    if (reply === null) return
    response.writeHead(reply.status, { ...reply.headers, "content-length": Buffer.byteLength(reply.body) })
    response.end(reply.body)
  }

  #reply(method: string | undefined, target: string, url: URL, body: string): Reply | null {
    const { pathname, searchParams: params } = url
    const found = findRoute(pathname)
    if (found === undefined) throw new Refusal(isRetired(pathname) ? 410 : 404, "no such route")
    const { name, subject } = found
    const { answer, budget, maxAge, method: expected = "GET" } = ROUTES[name]
    if (method !== expected) throw new Refusal(expected === "POST" ? 400 : 405, `this route takes ${expected}`)

    const service = serviceOf(name)
    const wait = this.traffic.admit(name, budget ? [service, budget] : [service], performance.now())
    if (wait > 0) return errorReply(service, new Refusal(429, "too many requests"), wait)

    const refusal = service === "site" ? null : this.live.disturbances.refusal(service)
    if (refusal !== null) throw new Refusal(refusal, "scripted fault")

    const call = { ...this.situation(), params, subject, body }
    const fromOrigin = (): Reply => orError(service, () => jsonReply(200, answer(call)))
    return this.faults.intercept({ route: name, service, params }, () =>
      this.#cache && maxAge ? this.#cache.serve(target, maxAge, call.now, fromOrigin) : fromOrigin()
    )
  }
}
