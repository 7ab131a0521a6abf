import { randomBytes, timingSafeEqual } from "node:crypto"
import { mkdir, rename, rm, writeFile } from "node:fs/promises"
import { createServer } from "node:http"
import * as HttpRouter from "@effect/platform/HttpRouter"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import { Cause, Effect, Mailbox, Option, Schema, type Scope, Stream } from "effect"
import { Failure } from "../domain/failure.ts"
import { toJson } from "../domain/json.ts"
import { codeOf, describeFileError } from "../store/database/errors.ts"
import { Config } from "../tracking/config.ts"
import { describeTrouble, type Services, type Setup } from "../tracking/services.ts"
import { DaemonLink } from "./daemon-link.ts"
import { Caller, type Operation } from "./operation.ts"
import { OPERATIONS } from "./operations.ts"
import { addressFile, COMMANDS_PATH, type CommandRequest, type DaemonAddress, type ReplyLine } from "./protocol.ts"

const HOST = "127.0.0.1"
const LARGEST_BODY = 32 * 1024 * 1024
const PROGRESS_EVERY_MS = 100

const Body = Schema.Struct({
  params: Schema.Unknown,
  ruleTexts: Schema.Record({ key: Schema.String, value: Schema.String })
})

const problem = (status: number, title: string): HttpServerResponse.HttpServerResponse =>
  HttpServerResponse.unsafeJson({ status, title }, { status, contentType: "application/problem+json" })

const labelled = (result: unknown): unknown =>
  Array.isArray(result) ? result.map(labelled) : { ...Object(result), simulated: true }

const replyTo = (
  command: Operation<unknown, unknown>,
  { params, ruleTexts }: CommandRequest
): Stream.Stream<ReplyLine, never, Services> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      const lines = yield* Mailbox.make<ReplyLine>(64)
      const warnings: Array<ReplyLine> = []
      let shownAt = 0
      const caller: Caller["Type"] = {
        ruleTexts,
        progress: (label, done, total) => {
          if (performance.now() - shownAt < PROGRESS_EVERY_MS) return
          shownAt = performance.now()
          lines.unsafeOffer({ progress: { label, done, total } })
        },
        warn: (warning) => void (lines.unsafeOffer({ warning }) || warnings.push({ warning })),
        write: (output) => Effect.asVoid(lines.offer({ output }))
      }
      const { simulated } = yield* Config
      if (simulated) caller.warn("SIMULATED: this daemon is the demo. Its wallets, markets and results are invented.")
      yield* Effect.provideService(command.run(params), Caller, caller).pipe(
        Effect.map((result): ReplyLine => ({ result: simulated ? labelled(result) : result })),
        Effect.catchAll((trouble) =>
          Effect.succeed({ error: { message: describeTrouble(trouble), misuse: trouble._tag === "Misuse" } })
        ),
        Effect.catchAllDefect((defect) =>
          Effect.as(Effect.logError("A command failed through a fault in Spyhop.", Cause.die(defect)), {
            error: {
              message: `The daemon hit a fault in Spyhop (${defect}). Its log has the details; please report it.`,
              misuse: false
            }
          })
        ),
        Effect.flatMap((last) => lines.offerAll([...warnings, last])),
        Effect.ensuring(lines.end),
        Effect.forkScoped
      )
      return Mailbox.toStream(lines)
    })
  )

const isAuthorised = (header: string | undefined, token: string): boolean => {
  const [given, expected] = [Buffer.from(header ?? ""), Buffer.from(`Bearer ${token}`)]
  return given.length === expected.length && timingSafeEqual(given, expected)
}

const runCommand = (token: string) =>
  Effect.gen(function* () {
    const [request, { name = "" }] = yield* Effect.all([HttpServerRequest.HttpServerRequest, HttpRouter.params])
    if (!isAuthorised(request.headers.authorization, token))
      return problem(401, "This needs the token in the home's daemon.json.")
    if (!Object.hasOwn(OPERATIONS, name))
      return problem(404, "This daemon has no such command. Restart it if Spyhop was upgraded.")
    const body = yield* Effect.option(HttpServerRequest.schemaBodyJson(Body))
    if (Option.isNone(body)) return problem(400, "The body must be JSON of at most 32 MB, with params and ruleTexts.")
    const lines = replyTo(OPERATIONS[name as keyof typeof OPERATIONS], body.value)
    const text = Stream.provideContext(
      Stream.map(lines, (line) => `${toJson(line)}\n`),
      yield* Effect.context<Services>()
    )
    return HttpServerResponse.stream(Stream.encodeText(text), { contentType: "application/x-ndjson" })
  }).pipe(HttpServerRequest.withMaxBodySize(Option.some(LARGEST_BODY)), Effect.interruptible)

const ready = Effect.map(DaemonLink, (link) => {
  const { caughtUp, behindBecause, socket } = link.health()
  const isReady = caughtUp && socket.state === "flowing"
  return HttpServerResponse.unsafeJson(
    { ready: isReady, caughtUp, behindBecause, socket },
    { status: isReady ? 200 : 503 }
  )
})

const listenFailure = (port: number, cause: unknown): Failure => {
  const why = { EADDRINUSE: "is in use by another program", EACCES: "needs more rights than you have" }[codeOf(cause)]
  const message = `Port ${port} ${why ?? `cannot be opened (${codeOf(cause)})`}. Set SPYHOP_PORT to another port, or to 0 for any free one.`
  return new Failure({ message, cause })
}

const publishAddress = (
  settings: Setup["settings"],
  address: DaemonAddress
): Effect.Effect<void, Failure, Scope.Scope> => {
  const path = addressFile(settings)
  const write = async (): Promise<void> => {
    await mkdir(settings.home, { recursive: true, mode: 0o700 })
    await writeFile(`${path}.${address.pid}`, JSON.stringify(address), { mode: 0o600 })
    await rename(`${path}.${address.pid}`, path)
  }
  const failure = (cause: unknown): Failure =>
    new Failure({
      message: `Cannot write ${path}: ${describeFileError(cause)}. Set SPYHOP_HOME to a folder that you can write to.`,
      cause
    })
  return Effect.acquireRelease(Effect.tryPromise({ try: write, catch: failure }), () =>
    Effect.ignore(Effect.tryPromise(() => rm(path)))
  )
}

/** Serves health and commands on loopback until the scope closes. */
export const serveApi = (
  settings: Setup["settings"]
): Effect.Effect<{ readonly port: number }, Failure, Scope.Scope | Services | DaemonLink> =>
  Effect.gen(function* () {
    const http = createServer()
    const server = yield* NodeHttpServer.make(() => http, { host: HOST, port: settings.port }).pipe(
      Effect.mapError(({ cause }) => listenFailure(settings.port, cause))
    )
    // A client in the middle of a long command must not hold up the shutdown.
    yield* Effect.addFinalizer(() => Effect.sync(() => http.closeAllConnections()))
    const port = server.address._tag === "TcpAddress" ? server.address.port : settings.port
    const token = randomBytes(32).toString("base64url")
    const routes = HttpRouter.empty.pipe(
      HttpRouter.get("/health", HttpServerResponse.unsafeJson({ alive: true })),
      HttpRouter.get("/ready", ready),
      HttpRouter.post(`${COMMANDS_PATH}/:name`, runCommand(token))
    )
    yield* server.serve(
      Effect.catchTag(routes, "RouteNotFound", () => Effect.succeed(problem(404, "There is no such route.")))
    )
    yield* publishAddress(settings, { pid: process.pid, port, token })
    return { port }
  })
