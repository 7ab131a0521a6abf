import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Chunk, Context, Deferred, Effect, Exit, PubSub, Queue, type Scope } from "effect"
import type { Address } from "../domain/ids.ts"
import type { Millis } from "../domain/time.ts"
import type { Holding, Input, Request } from "../engine/input.ts"
import type { Testimony } from "../engine/merging.ts"
import { deskOf } from "../engine/queries.ts"
import { applyChanges, type EngineState, emptyState, type WritableState } from "../engine/state.ts"
import { step } from "../engine/step.ts"
import type { Fill } from "../engine/tape.ts"
import { makeWatchlist, type Watchlist } from "../feeds/watchlist.ts"
import { stoppageOf } from "../store/database/errors.ts"
import { loadEngineState, type Step, saveSteps } from "../store/engine-state.ts"
import { fillsSince, saveFills } from "../store/fills.ts"
import { databaseIsBack, warnOfSqlError } from "../store/outages.ts"
import { type Query, transaction } from "../store/query.ts"
import { claimRightOfWay, keepRightOfWay, nextTurn } from "../store/right-of-way.ts"
import { Config } from "../tracking/config.ts"
import { MarketClock } from "../tracking/market-clock.ts"
import { describeTrouble } from "../tracking/services.ts"
import { timeSteps } from "./hop-times.ts"
import { TapeKeeper } from "./tape-keeper.ts"
import { Vigil } from "./vigil.ts"

/** An input, or reports of fills that must first be compared with the tape to see what is new in them. */
export type Submission =
  | Input
  | { readonly _tag: "FillsReported"; readonly testimonies: ReadonlyArray<Testimony> }
  | {
      readonly _tag: "WalletAdmitted"
      readonly wallet: Address
      readonly since: Millis
      readonly holdings: ReadonlyArray<Holding>
      readonly reports: ReadonlyArray<Fill>
      /** How far its stored history is whole. */
      readonly through: Millis
    }

interface Parcel {
  readonly submissions: ReadonlyArray<Submission>
  readonly stored: Deferred.Deferred<void, SqlError>
}

const MOST_WAITING = 1_024
const MOST_A_COMMIT = 32

export class Engine extends Context.Tag("spyhop/Engine")<
  Engine,
  {
    /** For reading between steps. It is replaced after a failed commit, so do not keep it. A standby's is empty. */
    readonly state: () => EngineState
    /** Ends once these are stored, together, with all that they caused. */
    readonly submit: (...submissions: ReadonlyArray<Submission>) => Effect.Effect<void, SqlError>
    /** The wallets that are loaded, and so those whose fills count. */
    readonly wallets: Watchlist<Address>
    /** How many fills each source has been the first to bring. */
    readonly firsts: ReadonlyMap<string, number>
    readonly newestTradeAt: () => Millis
    readonly waiting: Effect.Effect<number>
    readonly requests: Queue.Dequeue<Request>
    /** Ticks after each commit that stored events. */
    readonly commits: PubSub.PubSub<void>
    /** Loads the stored state, and keeps it until the scope closes. Gives the loop that commits what is submitted. */
    readonly start: Effect.Effect<Effect.Effect<never, never, SqlClient>, SqlError, SqlClient | Scope.Scope>
  }
>() {}

const isUrgent = (submission: Submission): boolean =>
  submission._tag === "FillsReported" || (submission._tag === "BookSeen" && submission.askedAt !== null)

/** The answering fiber starts a request in one turn of the event loop, and the HTTP library sends it in the next. */
const letRequestsLeave = Effect.zipRight(nextTurn, nextTurn)

const inputOf = (tape: TapeKeeper, submission: Submission, now: Millis): Query<Input | null> => {
  if (submission._tag === "FillsReported") {
    return Effect.map(tape.record(submission.testimonies, now), (fills) =>
      fills.length === 0 ? null : { _tag: "FillsSeen", fills }
    )
  }
  if (submission._tag !== "WalletAdmitted") return Effect.succeed(submission)
  const { wallet, since, holdings, reports, through } = submission
  return tape.record([{ _tag: "Listed", source: "history", fills: reports, through, expected: [] }], now).pipe(
    Effect.flatMap(() => saveFills(tape.takeWrites())),
    Effect.zipRight(fillsSince([wallet], since)),
    Effect.map((fills) => ({ _tag: "WalletLoaded", wallet, since, holdings, fills }))
  )
}

/** The only writer of the engine's state. An input, what it changed and its events are stored together, then delivered. */
export const makeEngine: Effect.Effect<Engine["Type"], never, Config | MarketClock | Vigil> = Effect.gen(function* () {
  const [{ simulated }, clock, vigil] = yield* Effect.all([Config, MarketClock, Vigil])
  const parcels = yield* Queue.bounded<Parcel>(MOST_WAITING)
  // The engine marks a market as retrying until it has its answer, so a request that is dropped is asked again.
  const requests = yield* Queue.dropping<Request>(16 * MOST_WAITING)
  const commits = yield* PubSub.sliding<void>(1)
  const [tape, wallets] = [new TapeKeeper(), makeWatchlist<Address>()]
  let state: WritableState = emptyState()
  const watchLoaded = (): void => wallets.set(state.loaded.keys() as Iterable<Address>)
  const adopt = (next: WritableState): void => {
    state = next
    watchLoaded()
  }
  const load = Effect.map(Effect.zipRight(tape.reload, loadEngineState), adopt)
  // Another engine may go on from here, and what waits was meant for the state as it was.
  const forget = Effect.map(Effect.all([Queue.takeAll(parcels), Queue.takeAll(requests)]), () => adopt(emptyState()))

  const stepThrough = (submissions: ReadonlyArray<Submission>): Query<ReadonlyArray<Step>> =>
    Effect.gen(function* () {
      const steps: Array<Step> = []
      const take = (input: Input): void => {
        const seenAt = clock.now()
        const outcome = step(state, { seenAt, input })
        applyChanges(state, outcome.changes)
        if (input._tag === "WalletLoaded" || input._tag === "WalletsDropped") watchLoaded()
        steps.push({ seenAt, input, outcome })
        // A request only reads, so it need not wait for the commit. Its answer queues behind that.
        for (const request of outcome.requests) requests.unsafeOffer(request)
      }
      const noteReadiness = (): void => {
        const readiness = vigil.readiness()
        if (readiness !== deskOf(state).readiness) take({ _tag: "ReadinessChanged", readiness })
      }
      noteReadiness()
      for (const submission of submissions) {
        const input = yield* inputOf(tape, submission, clock.now())
        if (input !== null) take(input)
      }
      noteReadiness()
      if (steps.some(({ outcome }) => outcome.requests.length > 0)) yield* letRequestsLeave
      const writes = tape.takeWrites()
      if (steps.length + writes.added.length + writes.changed.length > 0) yield* saveSteps(steps, writes, simulated)
      return steps
    })

  const announce = (steps: ReadonlyArray<Step>): Effect.Effect<unknown> =>
    steps.some(({ outcome }) => outcome.events.length > 0) ? PubSub.publish(commits, undefined) : Effect.void

  /** Steps are saved by one statement. Only an admission, which reads back the fills that it adds, needs a transaction. */
  const commit = (submissions: ReadonlyArray<Submission>): Query<ReadonlyArray<Step>> =>
    submissions.some(({ _tag }) => _tag === "WalletAdmitted")
      ? transaction(stepThrough(submissions))
      : stepThrough(submissions)

  const recover = (error: SqlError): Effect.Effect<void, never, SqlClient> =>
    Effect.gen(function* () {
      vigil.fallBehind("the database refused a commit")
      yield* stoppageOf(error) === null
        ? Effect.logError(`A commit failed. ${describeTrouble(error)}`)
        : warnOfSqlError("A commit failed", error)
      // At once too, or a poll would take the fills of the failed commit for stored ones.
      yield* Effect.ignore(load)
      yield* Effect.eventually(Effect.all([Effect.sleep("1 second"), databaseIsBack, load]))
    })

  const commitNext = Effect.gen(function* () {
    const batch = Chunk.toArray(yield* Queue.takeBetween(parcels, 1, MOST_A_COMMIT))
    const submissions = batch.flatMap((parcel) => parcel.submissions)
    // While nothing can fire, a claim would only hold up the poll that is catching up.
    if (submissions.some(isUrgent) && vigil.readiness() !== "none") claimRightOfWay()
    const outcome = yield* Effect.either(keepRightOfWay(commit(submissions)))
    if (outcome._tag === "Right")
      yield* Effect.tap(announce(outcome.right), () => timeSteps(outcome.right, clock.now()))
    else yield* recover(outcome.left)
    yield* Effect.forEach(batch, ({ stored }) => Deferred.done(stored, Exit.asVoid(Exit.fromEither(outcome))), {
      discard: true
    })
  })

  // Most fills come from several sources, and a commit for each repeat would hold up the first one's book.
  const isRepeat = (submission: Submission): boolean =>
    submission._tag === "FillsReported" && tape.isOldNews(submission.testimonies, clock.now())

  const submit: Engine["Type"]["submit"] = (...submissions) =>
    Effect.flatMap(Deferred.make<void, SqlError>(), (stored) =>
      submissions.length > 0 && submissions.every(isRepeat)
        ? Effect.void
        : Effect.zipRight(Queue.offer(parcels, { submissions, stored }), stored)
    )

  return {
    state: () => state,
    submit,
    wallets,
    firsts: tape.firsts,
    newestTradeAt: () => tape.newestTradeAt,
    waiting: Queue.size(parcels),
    requests,
    commits,
    start: Effect.as(
      Effect.zipRight(
        Effect.addFinalizer(() => forget),
        load
      ),
      Effect.forever(commitNext)
    )
  }
})
