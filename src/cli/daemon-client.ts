import { Effect } from "effect"
import { addressFile, type CommandRequest, type DaemonAddress, type Remark } from "../api/protocol.ts"
import { Failure, Misuse } from "../domain/failure.ts"
import type { LoadedSettings } from "../files/settings.ts"
import { answersAsDaemon, ownerOf, readAddress, sendCommand } from "./daemon-wire.ts"

/** The daemon of this home and database, if one is running. A killed one leaves its file behind. */
export const findDaemon = (settings: LoadedSettings): Effect.Effect<DaemonAddress | null> =>
  Effect.tryPromise(async (signal) => {
    const address = await readAddress(addressFile(settings))
    return ownerOf(address.pid) !== null && (await answersAsDaemon(address, signal)) ? address : null
  }).pipe(
    Effect.timeout("15 seconds"),
    Effect.orElseSucceed(() => null)
  )

export const askDaemon = (
  daemon: DaemonAddress,
  name: string,
  body: CommandRequest,
  hear: (remark: Remark) => Promise<void> | void
): Effect.Effect<unknown, Failure | Misuse> =>
  Effect.tryPromise({
    try: (signal) => sendCommand(daemon, name, body, hear, signal),
    catch: (cause) =>
      new Failure({
        message: `The daemon (pid ${daemon.pid}) stopped before it had answered. Run the command again.`,
        cause
      })
  }).pipe(
    Effect.flatMap((last) =>
      "result" in last
        ? Effect.succeed(last.result)
        : Effect.fail(last.error.misuse ? new Misuse(last.error) : new Failure(last.error))
    )
  )
