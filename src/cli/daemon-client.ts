import { readFile } from "node:fs/promises"
import { type IncomingMessage, request } from "node:http"
import { createInterface } from "node:readline"
import { Effect } from "effect"
import {
  addressFile,
  COMMANDS_PATH,
  type CommandRequest,
  type DaemonAddress,
  LOOPBACK,
  type Remark,
  type ReplyLine
} from "../api/protocol.ts"
import { Failure, Misuse } from "../domain/failure.ts"
import type { LoadedSettings } from "../files/settings.ts"

const ANSWER_WITHIN_MS = 15_000

const post = (
  { port, token }: DaemonAddress,
  path: string,
  body: string,
  signal: AbortSignal
): Promise<IncomingMessage> =>
  new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" }
    request({ host: LOOPBACK, port, path, method: "POST", headers, signal, agent: false }, resolve)
      .on("error", reject)
      .end(body)
  })

const isAlive = (pid: number): boolean => {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM"
  }
}

/** The daemon of this home and database, if one is running. A killed one leaves its file behind. */
export const findDaemon = (settings: LoadedSettings): Effect.Effect<DaemonAddress | null> =>
  Effect.tryPromise(async (signal) => {
    const address: DaemonAddress = JSON.parse(await readFile(addressFile(settings), "utf8"))
    if (!isAlive(address.pid)) return null
    // Its pid and port may have passed to others since. Only our daemon knows the token, and no command by this name.
    const probe = await post(
      address,
      `${COMMANDS_PATH}/none`,
      "",
      AbortSignal.any([signal, AbortSignal.timeout(ANSWER_WITHIN_MS)])
    )
    probe.destroy()
    return probe.statusCode === 404 && probe.headers["content-type"] === "application/problem+json" ? address : null
  }).pipe(Effect.orElseSucceed(() => null))

export const askDaemon = (
  daemon: DaemonAddress,
  name: string,
  body: CommandRequest,
  hear: (remark: Remark) => Promise<void> | void
): Effect.Effect<unknown, Failure | Misuse> =>
  Effect.tryPromise({
    try: async (signal) => {
      const reply = await post(daemon, `${COMMANDS_PATH}/${name}`, JSON.stringify(body), signal)
      reply.on("error", () => {})
      for await (const text of createInterface({ input: reply, crlfDelay: Infinity })) {
        if (reply.statusCode !== 200)
          throw new Failure({ message: `The daemon refused the command. ${JSON.parse(text).detail}` })
        const line: ReplyLine = JSON.parse(text)
        if ("result" in line) return line.result
        if ("error" in line) throw line.error.misuse ? new Misuse(line.error) : new Failure(line.error)
        await hear(line)
      }
      throw new Error("The reply broke off.")
    },
    catch: (cause) =>
      cause instanceof Failure || cause instanceof Misuse
        ? cause
        : new Failure({
            message: `The daemon (pid ${daemon.pid}) stopped before it had answered. Run the command again.`,
            cause
          })
  })
