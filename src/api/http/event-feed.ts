import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Deferred, Effect, type Either, Fiber, FiberId, FiberSet, type Scope } from "effect"
import { subscribe, type Wakeups } from "../../delivery/wakeups.ts"
import { eventsAfter } from "../../store/events.ts"

export interface Frame {
  readonly seq: number
  readonly json: string
}

/** Waits until there are events numbered above `seq`, and gives the first of them. */
export type EventFeed = (seq: number) => Effect.Effect<ReadonlyArray<Frame>, SqlError>

const BATCH_SIZE = 200

/** The time between two wake-ups. */
interface Round {
  readonly ended: Deferred.Deferred<void>
  readonly reads: Map<number, Fiber.Fiber<Either.Either<ReadonlyArray<Frame>, SqlError>>>
}

const newRound = (): Round => ({ ended: Deferred.unsafeMake(FiberId.none), reads: new Map() })

/**
 * Readers pull from the database at their own pace, so nothing piles up for a slow one. Those that are up to date share
 * one query, and only one query runs at a time, so that many readers leave the database to the engine.
 */
export const makeEventFeed = (wakeups: Wakeups): Effect.Effect<EventFeed, never, SqlClient | Scope.Scope> =>
  Effect.gen(function* () {
    const [woken, turn, fork] = yield* Effect.all([
      subscribe(wakeups),
      Effect.makeSemaphore(1),
      FiberSet.makeRuntime<SqlClient>()
    ])
    let round = newRound()
    const endRound = Effect.suspend(() => {
      const { ended } = round
      round = newRound()
      return Deferred.succeed(ended, undefined)
    })
    yield* Effect.forkScoped(Effect.forever(Effect.zipRight(woken, endRound)))

    const read = (seq: number) =>
      Effect.map(turn.withPermits(1)(eventsAfter(seq, BATCH_SIZE)), (events) =>
        events.map((event) => ({ seq: event.seq, json: JSON.stringify(event) }))
      )
    return (seq) =>
      Effect.gen(function* () {
        for (;;) {
          const { ended, reads } = round
          const reading = reads.get(seq) ?? fork(Effect.either(read(seq)))
          reads.set(seq, reading)
          const frames = yield* Effect.flatten(Fiber.join(reading))
          if (frames.length > 0) return frames
          yield* ended
        }
      })
  })
