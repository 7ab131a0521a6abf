import { randomBytes } from "node:crypto"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Effect } from "effect"
import { DaemonLink } from "../../api/daemon-link.ts"
import { countStatuses } from "../../api/operations/tracking.ts"
import { runDaemon } from "../../daemon/daemon.ts"
import { Engine } from "../../daemon/engine-loop.ts"
import { Switchboard } from "../../daemon/switchboard.ts"
import { Failure } from "../../domain/failure.ts"
import { plural } from "../../domain/format.ts"
import type { Address } from "../../domain/ids.ts"
import { loadSettings } from "../../files/settings.ts"
import { trackedWallets } from "../../store/wallets.ts"
import { addWebhook } from "../../store/webhooks.ts"
import { createVenueClock } from "../../venue/clock.ts"
import { simulatedWorld } from "../../venue/simulated-world.ts"
import { Random } from "../../venue/simulation/random.ts"
import { startVenue } from "../../venue/venue.ts"
import { failureOf } from "../alone.ts"
import type { Action, Options } from "../execute.ts"
import { loggingLayer } from "../logging.ts"
import { startReceiver } from "./receiver.ts"
import { playRound, type Stage, until } from "./story.ts"
import { summarise } from "./summary.ts"

const SEED = "demo"

/** Waits for the daemon to find its voters, and gives one of each cluster. */
const awaitWhales = Effect.gen(function* () {
  const [engine, link] = yield* Effect.all([Engine, DaemonLink])
  const whales = (): ReadonlyArray<Address> => {
    const { roster, loaded } = engine.state()
    const voters = [...roster.values()].filter(
      ({ wallet, copyableIn }) => copyableIn.includes("politics") && loaded.has(wallet)
    )
    return [...new Map(voters.map(({ cluster, wallet }) => [cluster, wallet])).values()].sort()
  }
  const isSettled = Effect.map(trackedWallets, (wallets) => {
    const { caughtUp, socket, backfill } = link.health()
    const isScored = wallets.length > 0 && wallets.every(({ pending }) => !pending) && backfill === null
    return isScored && caughtUp && socket.state === "flowing" && whales().length >= 2
  })
  yield* until("two COPYABLE wallets", isSettled)
  return whales() as Stage["whales"]
})

const start = (_: ReadonlyArray<string>, options: Options & { once?: boolean }) =>
  Effect.gen(function* () {
    const home = yield* Effect.acquireRelease(
      Effect.tryPromise({
        try: () => mkdtemp(join(tmpdir(), "spyhop-demo-")),
        catch: (cause) =>
          new Failure({
            message: `Cannot make a folder in ${tmpdir()}. Point TMPDIR (on Windows, TEMP) at one that you can write to.`,
            cause
          })
      }),
      (path) => Effect.promise(() => rm(path, { recursive: true, force: true, maxRetries: 3 }))
    )
    const clock = createVenueClock({ startAt: Date.now() })
    const venue = yield* Effect.acquireRelease(
      Effect.promise(() => startVenue({ world: simulatedWorld({ seed: SEED, now: clock.now() }), clock })),
      (open) => Effect.promise(open.close)
    )
    const secret = randomBytes(32).toString("base64")
    const receiver = yield* startReceiver(secret)
    // The environment is not read, so that invented data can reach none of the user's databases or consumers.
    const fixed = [`home=${home}`, `venue.url=${venue.url}`, "databaseUrl=", "redisUrl="]
    const settings = yield* loadSettings({
      flags: ["port=0", "venue.rateShare=0.9", ...(options.set ?? []), ...fixed],
      env: {},
      cwd: home
    })

    const show = Effect.gen(function* () {
      yield* addWebhook({ url: receiver.url, secret })
      const whales = yield* awaitWhales
      const stage = { venue, clock, receiver, whales, random: new Random(SEED), pauseMs: options.once ? 150 : 2_000 }
      for (let round = 0; ; round += 1) {
        yield* playRound(stage, round)
        if (options.once) return summarise(receiver, yield* countStatuses)
        yield* Effect.logInfo(
          `A local receiver verified ${plural(receiver.events.splice(0).length, "signed webhook")} in this round.`
        )
        yield* Effect.logInfo(
          `Look around at ${(yield* Switchboard).dashboardUrl} or from another terminal. Ctrl-C ends the demo.`
        )
        yield* Effect.logInfo(`npx spyhop status --watch --set "home=${home}"`)
        yield* Effect.sleep("10 seconds")
      }
    })
    const output = options.json ? process.stderr : process.stdout
    const logging = loggingLayer({
      ...settings.log,
      simulated: true,
      now: clock.now,
      write: (text) => output.write(`${text}\n`)
    })
    return yield* Effect.logInfo(
      "This is the real daemon on a SIMULATED Polymarket, in a temporary home. Starting its database…"
    ).pipe(
      Effect.zipRight(runDaemon({ settings, clock, simulated: true }, show)),
      Effect.mapError(failureOf),
      Effect.provide(logging)
    )
  }).pipe(Effect.scoped)

export const demo: Action<{ once?: boolean }> = Object.assign(start, { endless: true })
