import { Effect, Fiber, Logger, PubSub, Stream } from "effect"
import { onTestFinished, vi } from "vitest"
import { appendEvents } from "../../src/store/events.ts"

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 })

export const event = (id: string, type = "whale.entered", data = {}) => ({ id, type, at: "2026-03-01T12:00:00Z", data })

/** The daemon's part: it commits events, ticks the wake-ups, runs a channel, and keeps the log. */
export const daemonOn = ({ run }) => {
  const commits = Effect.runSync(PubSub.sliding(1))
  const log: Array<string> = []
  const logger = Logger.make(({ message }) => log.push(String(message)))
  return {
    log,
    wakeups: Stream.fromPubSub(commits),
    publish: (...events) =>
      run(Effect.tap(appendEvents(events, { simulated: false }), PubSub.publish(commits, undefined))),
    /** Starts a channel, and gives the way to stop it. */
    start: async (channel) => {
      const fiber = await run(Effect.forkDaemon(Effect.provide(channel, Logger.replace(Logger.defaultLogger, logger))))
      const stop = () => Effect.runPromise(Fiber.interrupt(fiber))
      onTestFinished(stop)
      return stop
    }
  }
}
