import { Context, Effect, Layer } from "effect"
import { DaemonLink } from "../api/daemon-link.ts"
import { serveApi } from "../api/server.ts"
import { publishToRedis } from "../delivery/redis-stream.ts"
import { deliverWebhooks } from "../delivery/webhooks.ts"
import { toJson } from "../domain/json.ts"
import { strategyId } from "../domain/strategy.ts"
import { toIso } from "../domain/time.ts"
import { deskOf } from "../engine/queries.ts"
import { Polymarket } from "../polymarket/polymarket.ts"
import { Database } from "../store/database/database.ts"
import { soleEngine } from "../store/database/sole-engine.ts"
import { lastEventSeq } from "../store/events.ts"
import { latestRuns } from "../store/job-runs.ts"
import { readNote, writeNote } from "../store/notes.ts"
import { trackWallets } from "../store/wallets.ts"
import { Config } from "../tracking/config.ts"
import { type Setup, servicesLayer, type Trouble } from "../tracking/services.ts"
import { answerRequests } from "./answers.ts"
import type { DaemonServices, Duty } from "./duty.ts"
import { Engine, makeEngine } from "./engine-loop.ts"
import { logEvents } from "./event-log.ts"
import { jobsFor } from "./jobs.ts"
import { followBooks } from "./live-books.ts"
import { feedFromSources } from "./live-feeds.ts"
import { makeMetrics } from "./metrics.ts"
import { pacePolling } from "./poll-pace.ts"
import { runJob } from "./scheduler.ts"
import { Board, Switchboard } from "./switchboard.ts"
import { runTelegram } from "./telegram.ts"
import { Vigil, Vigilance } from "./vigil.ts"

/** The operator may have spoken while the daemon was down. */
const hearOperator: Duty = Effect.gen(function* () {
  const [order, heard] = yield* Effect.all([readNote("pause"), readNote("pauseHeard")])
  if (order === null || toJson(order) === toJson(heard)) return
  yield* (yield* Engine).submit({ _tag: order.paused ? "Paused" : "Resumed", note: order.note })
  yield* writeNote("pauseHeard", order)
  yield* Effect.logInfo(`${order.paused ? "Paused" : "Resumed"}: ${order.note}`)
})

const adoptSettings = ({ clock }: Setup): Duty =>
  Effect.gen(function* () {
    const [engine, { strategies }] = [yield* Engine, (yield* Config).settings]
    const listed = strategies.flatMap(({ name, wallets }) =>
      wallets.map((address) => ({ address, origin: "strategy" as const, note: name }))
    )
    yield* trackWallets(listed, clock.now())
    const isSame = `${deskOf(engine.state()).active}` === `${strategies.map(strategyId)}`
    yield* isSame ? engine.submit() : engine.submit({ _tag: "StrategiesSet", strategies })
  })

const checkGeoblock: Duty<void, never> = Effect.gen(function* () {
  const geoblock = yield* (yield* Polymarket).geoblock()
  ;(yield* Switchboard).geoblock = geoblock
  if (!geoblock.blocked) return
  yield* Effect.logWarning(
    `Polymarket takes no orders from here (${geoblock.country ?? "your region"}). Signals and paper trades still work.`
  )
}).pipe(Effect.catchAll(({ message }) => Effect.logDebug(message)))

const catchUpAfterGaps: Duty<never, never> = Effect.gen(function* () {
  const [vigil, board] = yield* Effect.all([Vigil, Switchboard])
  yield* vigil.fellBehind.wait
  yield* Effect.logWarning(
    `Catching up, because ${vigil.cause}. Nothing fires until the voters' histories are current.`
  )
  board.reconnect.ring()
  board.wake("poll", "poll-placebos", "markets")
}).pipe(Effect.forever)

const makeLink = ({ clock }: Setup): Duty<DaemonLink["Type"], never> =>
  Effect.gen(function* () {
    const context = yield* Effect.context<DaemonServices>()
    const [vigil, board] = [Context.get(context, Vigil), Context.get(context, Switchboard)]
    const startedAt = toIso(clock.now())
    return {
      health: () => {
        const caughtUp = vigil.readiness() !== "none"
        const { gauges, backfill, geoblock } = board
        return {
          pid: process.pid,
          startedAt,
          caughtUp,
          behindBecause: caughtUp ? null : vigil.cause,
          socket: gauges.summary(),
          sources: gauges.list(Context.get(context, Engine).firsts, clock.now()),
          clockSkewMs: gauges.clockSkewMs(),
          backfill,
          geoblock
        }
      },
      walletsChanged: () => board.wake("backfill", "roster"),
      hearOperator: Effect.provide(hearOperator, context)
    }
  })

/** Runs until it is interrupted. `alongside` starts once it is up, and the daemon ends when that does. */
export const runDaemon = <A = never, E = never>(
  setup: Setup,
  alongside: Effect.Effect<A, E, DaemonServices | DaemonLink> = Effect.never,
  wallNow: () => number = Date.now
): Effect.Effect<A, Trouble | E> => {
  const { settings, clock } = setup
  const supervise = Effect.gen(function* () {
    const [engine, vigil, board, database] = yield* Effect.all([Engine, Vigil, Switchboard, Database])
    const [lastRuns, seq] = yield* Effect.all([latestRuns, lastEventSeq])
    const link = yield* makeLink(setup)
    const wakeups = engine.commits

    const work = Effect.gen(function* () {
      const sources = { wakeups, metrics: yield* makeMetrics(link) }
      const { url } = yield* Effect.provideService(serveApi(settings, sources), DaemonLink, link)
      board.dashboardUrl = url
      yield* Effect.zipRight(adoptSettings(setup), hearOperator)
      const where = database.engine === "embedded" ? `its data in ${settings.home}` : "PostgreSQL"
      yield* Effect.logInfo(`Spyhop is running, with ${where}. It trades on paper only.`)
      yield* Effect.logInfo(`Its dashboard is at ${url}`)
      const fibers = [
        vigil.beat,
        catchUpAfterGaps,
        answerRequests,
        followBooks,
        feedFromSources,
        pacePolling,
        Effect.zipRight(checkGeoblock, Effect.never),
        logEvents(seq, settings.alerts, wakeups),
        deliverWebhooks({ alerts: settings.alerts, now: clock.now, wakeups }),
        runTelegram(link, seq, wakeups),
        ...(settings.redisUrl === null ? [] : [publishToRedis({ url: settings.redisUrl, wakeups })]),
        ...jobsFor(settings).map((job) =>
          runJob(
            job,
            lastRuns.find((run) => run.job === job.name)
          )
        )
      ]
      // A defect in any fiber ends the process, rather than leaving it half alive.
      const all = Effect.zipRight(Effect.all(fibers, { concurrency: "unbounded", discard: true }), Effect.never)
      return yield* Effect.raceFirst(all, Effect.provideService(alongside, DaemonLink, link))
    })
    return yield* Effect.raceFirst(engine.run, Effect.scoped(work))
  })

  const own = Layer.provideMerge(
    Layer.effect(Engine, makeEngine),
    Layer.merge(
      Layer.sync(Vigil, () => new Vigilance(wallNow)),
      Layer.sync(Switchboard, () => new Board())
    )
  )
  return Effect.flatMap(soleEngine, ({ lost }) => Effect.raceFirst(lost, Effect.provide(supervise, own))).pipe(
    Effect.scoped,
    Effect.provide(servicesLayer(setup)),
    // Nothing collects spans, and the SQL library would make one for each statement.
    Effect.withTracerEnabled(false)
  )
}
