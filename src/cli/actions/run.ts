import { Effect } from "effect"
import { runDaemon } from "../../daemon/daemon.ts"
import { Failure } from "../../domain/failure.ts"
import { refuseFaults } from "../../files/settings.ts"
import { systemClock } from "../../tracking/market-clock.ts"
import { failureOf } from "../alone.ts"
import { findDaemon } from "../daemon-client.ts"
import type { Action, Options } from "../execute.ts"
import { loggingLayer } from "../logging.ts"
import { notices } from "../notices.ts"
import { surveyFor } from "./set-up.ts"

const start = (_: ReadonlyArray<string>, options: Options) =>
  Effect.gen(function* () {
    const { settings, notes } = yield* Effect.flatMap(surveyFor(options), refuseFaults)
    for (const note of notes) notices.say(note)
    const running = yield* findDaemon(settings)
    if (running !== null) {
      const message = `Spyhop is already running in ${settings.home} (pid ${running.pid}), and holds its lock. Look at it with \`spyhop status\`, stop it, or set SPYHOP_HOME to another folder.`
      return yield* new Failure({ message })
    }
    const log = { ...settings.log, format: options.json ? "json" : settings.log.format }
    return yield* runDaemon({ settings, clock: systemClock, simulated: false }).pipe(
      Effect.mapError(failureOf),
      Effect.onInterrupt(() => Effect.logInfo("Stopped. All is saved.")),
      Effect.provide(loggingLayer({ ...log, write: (text) => process.stdout.write(`${text}\n`) }))
    )
  })

export const run: Action = Object.assign(start, { endless: true })
