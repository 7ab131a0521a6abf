import { randomUUID } from "node:crypto"
import { Effect, FiberSet, type Scope } from "effect"
import { digest } from "../domain/digest.ts"
import type { Settings } from "../domain/settings.ts"
import { allowed, BACKFILL_FLOOR, CEILING, LONGEST_WAIT_MS, type Priority, WINDOW_MS } from "../polymarket/budget.ts"
import { endpointsOf } from "../polymarket/endpoints.ts"
import { HOST_LIMITS, type Route } from "../polymarket/routes.ts"
import type { SharedTurn, Sharing } from "../polymarket/sharing.ts"
import type { OptionalRedis } from "../store/redis.ts"
import { RateShares } from "./rate-shares.ts"

// The windows of `Budget`, kept in Redis by its clock: sorted sets of requests, each scored by when its room is free again.
// KEYS are the route's window, the host's, the route's backfill alone, and the route's pause.

const NOW = "local time = redis.call('time') local now = time[1] * 1000 + math.floor(time[2] / 1000)"

/** Gives 0 and counts the request, or how long to wait for room, or minus what is left of a pause. */
const ENTER = `${NOW}
  local paused = redis.call('pttl', KEYS[4])
  if paused > 0 then return -paused end
  for i = 1, 3 do redis.call('zremrangebyscore', KEYS[i], '-inf', now) end
  local id, heldMs, floor = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
  local ceilings = redis.call('zcard', KEYS[3]) < floor and 5 or 3
  for i = 1, 2 do
    if redis.call('zcard', KEYS[i]) >= tonumber(ARGV[ceilings + i]) then
      return redis.call('zrange', KEYS[i], 0, 0, 'withscores')[2] - now
    end
  end
  for i = 1, floor > 0 and 3 or 2 do
    redis.call('zadd', KEYS[i], now + heldMs, id)
    if redis.call('pttl', KEYS[i]) < heldMs then redis.call('pexpire', KEYS[i], heldMs) end
  end
  return 0`

const LEAVE = `${NOW} for i = 1, 3 do redis.call('zadd', KEYS[i], 'xx', now + ${WINDOW_MS}, ARGV[1]) end return 0`

const PAUSE = `if redis.call('pttl', KEYS[4]) < tonumber(ARGV[1]) then redis.call('set', KEYS[4], '', 'px', ARGV[1]) end return 0`

/** So that no process is always the first to ask when room comes free. */
const JITTER_MS = 20

export interface SharedBudget extends Sharing {
  /** Whether Redis has counted all of this process's requests in the last window. */
  readonly isPooled: () => boolean
  readonly shares: RateShares
}

export const makeSharedBudget = (
  redis: OptionalRedis,
  venue: Settings["venue"]
): Effect.Effect<SharedBudget, never, Scope.Scope> =>
  Effect.gen(function* () {
    const [shares, endpoints, untold] = [new RateShares(), endpointsOf(venue), yield* FiberSet.make()]
    // Room that is never handed back stays taken for as long as a request could have lasted.
    yield* Effect.addFinalizer(() => FiberSet.awaitEmpty(untold))
    let uncountedAt = -Infinity
    const isPooled = (): boolean =>
      redis.isUp() && performance.now() - Math.max(uncountedAt, redis.lostAt()) > WINDOW_MS

    const keysOf = ({ host, path }: Route): ReadonlyArray<string> => {
      const stem = `spyhop:rate:${digest(endpoints[host], 8)}`
      return [`${stem}${path}`, stem, `${stem}${path}:backfill`, `${stem}${path}:pause`]
    }
    const tell = (script: string, route: Route, value: string | number): Effect.Effect<void> =>
      Effect.asVoid(FiberSet.run(untold, Effect.interruptible(redis.run(script, keysOf(route), [value]))))

    const termsOf = (route: Route, priority: Priority): ReadonlyArray<number> => {
      const limits = [route.limit, HOST_LIMITS[route.host]].map((limit) => allowed(limit, venue.rateShare))
      const floor = priority === "backfill" ? Math.ceil(allowed(route.limit, venue.rateShare) * BACKFILL_FLOOR) : 0
      const ceilings = [CEILING[priority], CEILING.live].flatMap((part) =>
        limits.map((limit) => Math.ceil(limit * part))
      )
      return [venue.timeout + WINDOW_MS, floor, ...ceilings]
    }

    const enter = (route: Route, priority: Priority): Effect.Effect<SharedTurn> =>
      Effect.gen(function* () {
        const holdMs = (): number =>
          priority === "backfill" ? shares.backfillWaitMs(redis.lostAt(), performance.now()) : 0
        for (const id = randomUUID(); ; ) {
          while (holdMs() > 0) yield* Effect.sleep(Math.ceil(holdMs()))
          const waitMs = yield* redis.run(ENTER, keysOf(route), [id, ...termsOf(route, priority)])
          if (waitMs === 0) return { _tag: "Admitted", leave: tell(LEAVE, route, id) }
          if (typeof waitMs === "number") {
            if (-waitMs > LONGEST_WAIT_MS) return { _tag: "Paused", forMs: -waitMs }
            yield* Effect.sleep(Math.min(Math.abs(waitMs), WINDOW_MS) + Math.random() * JITTER_MS)
          } else if (holdMs() <= 0) {
            uncountedAt = performance.now()
            return { _tag: "Admitted", leave: Effect.void }
          }
        }
      })

    return {
      portion: () => shares.portion(isPooled()),
      enter,
      pause: (route, ms) => (ms > 0 ? tell(PAUSE, route, Math.ceil(ms)) : Effect.void),
      isPooled,
      shares
    }
  })
