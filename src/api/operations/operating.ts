import { Effect, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"
import { printable } from "../../domain/format.ts"
import { backupDatabase, restoreDatabase } from "../../store/database/backup.ts"
import { soleEngine } from "../../store/database/sole-engine.ts"
import { writeNote } from "../../store/notes.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import { daemonLink, operation } from "../operation.ts"

const Text = Schema.String

export const operatingOperations = {
  pause: operation({ paused: Schema.Boolean, note: Text.pipe(Schema.maxLength(500)) }, ({ paused, note }) =>
    Effect.gen(function* () {
      const link = yield* daemonLink
      yield* writeNote("pause", { paused, note: printable(note), at: yield* marketNow })
      if (link !== undefined) yield* link.hearOperator
      return { paused, note, daemonRunning: link !== undefined }
    })
  ),

  backup: operation({ file: Text }, ({ file }) => backupDatabase(file)),
  restore: operation({ file: Text }, ({ file }) =>
    Effect.flatMap(daemonLink, (link) =>
      link === undefined
        ? Effect.scoped(Effect.zipRight(soleEngine, restoreDatabase(file)))
        : new Failure({
            message: "A restore needs an empty database and no daemon. Point SPYHOP_HOME or DATABASE_URL at a new one."
          })
    )
  )
}
