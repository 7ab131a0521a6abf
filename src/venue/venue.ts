import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { Failure } from "../domain/failure.ts"
import { MINUTE, type TimeSource } from "../domain/time.ts"
import { startBackgroundTrades } from "./background-trades.ts"
import { createBoards } from "./boards.ts"
import { type Controls, createControls } from "./controls.ts"
import { createHistoryReplay, type HistoryReplay } from "./history-replay.ts"
import type { Fault } from "./http/faults.ts"
import { Front } from "./http/front.ts"
import { ROUTE_NAMES, type RouteName } from "./http/route-table.ts"
import type { RouteStats } from "./http/traffic.ts"
import { TradeSocket } from "./trade-socket.ts"
import type { World } from "./world.ts"

export interface VenueOptions {
  readonly world: World
  readonly clock: TimeSource
  /** On 127.0.0.1. With 0 it takes any free one. */
  readonly port?: number
  readonly rateLimits?: boolean
  readonly caches?: boolean
  /** How far the Data API is behind, on the venue's clock. */
  readonly indexingLagMs?: number
  /** Strangers' trades on the socket, in wall time. */
  readonly backgroundTradesPerSecond?: number
  readonly geoblocked?: boolean
}

export interface VenueStats {
  readonly requests: number
  /** 429s that the rate limits caused. */
  readonly throttled: number
  readonly routes: Readonly<Record<RouteName, RouteStats>>
}

export interface Venue extends Controls, HistoryReplay {
  readonly url: string
  readonly close: () => Promise<void>
  readonly stats: () => VenueStats
  /** Sockets that would hear a trade now: subscribed, and not stalled. */
  readonly subscribers: () => number
  /** Scripts a fault on one route. The result lifts it. */
  readonly fault: (route: RouteName, fault: Fault) => () => void
  /** Sockets that are open now stay open and answer pings, but never carry another trade. */
  readonly stallSockets: () => void
  readonly dropSockets: () => void
  readonly setIndexingLag: (ms: number) => void
}

const HOST = "127.0.0.1"

/** Starts a stand-in for all of Polymarket on one loopback origin. */
export const startVenue = async (options: VenueOptions): Promise<Venue> => {
  const { world, clock, port = 0, rateLimits = true, caches = true, geoblocked: blocked = false } = options
  let lagMs = options.indexingLagMs ?? 0
  const boards = createBoards(world)
  const socket = new TradeSocket(clock)
  const announce = socket.announce.bind(socket)
  const front = new Front(
    () => {
      const now = clock.now()
      return { world, boards, now, indexedTo: now - lagMs, blocked }
    },
    { rateLimits, caches }
  )

  const server = createServer((request, response) => front.serve(request, response).catch(() => response.destroy()))
  // The venue often shares a busy thread with its client, which would then race a short idle timeout.
  server.keepAliveTimeout = 2 * MINUTE
  server.on("upgrade", (request, stream, head) => {
    if (request.url?.split("?")[0] === "/ws/trades") socket.accept(request, stream, head)
    else stream.on("error", () => {}).end("HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n", () => stream.destroy())
  })
  await once(server.listen(port, HOST), "listening").catch((cause: NodeJS.ErrnoException) => {
    const message = `The local venue cannot listen on ${HOST}:${port} (${cause.code}). Choose another port, or 0 for any.`
    throw new Failure({ message, cause })
  })
  const stopBackground = startBackgroundTrades(world, clock, options.backgroundTradesPerSecond ?? 4, announce)

  return {
    ...createControls(world, clock, announce),
    ...createHistoryReplay(world, announce),
    url: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        stopBackground()
        server.close(() => resolve())
        server.closeAllConnections()
        socket.drop()
      }),
    stats: () => {
      const routes = ROUTE_NAMES.map((name) => [name, front.traffic.statsOf(name)] as const)
      const total = (key: keyof RouteStats): number => routes.reduce((sum, [, stats]) => sum + stats[key], 0)
      return {
        requests: total("requests"),
        throttled: total("throttled"),
        routes: Object.fromEntries(routes) as VenueStats["routes"]
      }
    },
    subscribers: () => socket.subscribers(),
    fault: (route, fault) => {
      if (!ROUTE_NAMES.includes(route)) throw new RangeError(`No route ${route}: use one of ${ROUTE_NAMES.join(", ")}.`)
      return front.faults.add(route, fault)
    },
    stallSockets: () => socket.stall(),
    dropSockets: () => socket.drop(),
    setIndexingLag: (ms) => {
      lagMs = ms
    }
  }
}
