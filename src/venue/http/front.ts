import type { IncomingMessage, ServerResponse } from "node:http"
import { EdgeCache } from "./cache.ts"
import { type Call, errorReply, jsonReply, Refusal, type Reply, type Service } from "./exchange.ts"
import { Faults } from "./faults.ts"
import { findRoute, isRetired, ROUTES, type RouteName, serviceOf } from "./route-table.ts"
import { Traffic } from "./traffic.ts"

const LONGEST_BODY = 2 ** 20
const BASE = "http://127.0.0.1"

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
    { rateLimits, caches }: { readonly rateLimits: boolean; readonly caches: boolean }
  ) {
    this.traffic = new Traffic(rateLimits)
    this.#cache = caches ? new EdgeCache() : null
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await readBody(request)
    const target = request.url ?? "/"
    const reply = orError(serviceOf(target), () => this.#reply(request.method, target, body))
    if (reply === null) return
    response.writeHead(reply.status, { ...reply.headers, "content-length": Buffer.byteLength(reply.body) })
    response.end(reply.body)
  }

  #reply(method: string | undefined, target: string, body: string | null): Reply | null {
    if (body === null || !URL.canParse(target, BASE)) throw new Refusal(400, "Invalid payload")
    const { pathname, searchParams: params } = new URL(target, BASE)
    const found = findRoute(pathname)
    if (found === undefined) throw new Refusal(isRetired(pathname) ? 410 : 404, "no such route")
    const { name, subject } = found
    const { answer, budget, maxAge, method: expected = "GET" } = ROUTES[name]
    if (method !== expected) throw new Refusal(expected === "POST" ? 400 : 405, `this route takes ${expected}`)

    const service = serviceOf(name)
    const wait = this.traffic.admit(name, budget ? [service, budget] : [service], performance.now())
    if (wait > 0) return errorReply(service, new Refusal(429, "too many requests"), wait)

    const call = { ...this.situation(), params, subject, body }
    const fromOrigin = (): Reply => orError(service, () => jsonReply(200, answer(call)))
    return this.faults.intercept({ route: name, service, params }, () =>
      this.#cache && maxAge ? this.#cache.serve(target, maxAge, call.now, fromOrigin) : fromOrigin()
    )
  }
}
