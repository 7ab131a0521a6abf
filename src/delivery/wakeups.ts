import { Effect, Queue, type Scope, Stream } from "effect"

/** How soon a change is noticed without a wake-up, as when another process made it. */
export const POLL_MS = 1_000

/** Gives a wait that ends at the next wake-up or poll. One that came while the caller was busy ends it at once. */
export const subscribe = (wakeups: Stream.Stream<void>): Effect.Effect<Effect.Effect<void>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const pending = yield* Queue.sliding<void>(1)
    const polls = Stream.tick(POLL_MS)
    for (const source of [wakeups, polls]) {
      yield* Effect.forkScoped(Stream.runForEachChunk(source, () => Queue.offer(pending, undefined)))
    }
    return Queue.take(pending)
  })
