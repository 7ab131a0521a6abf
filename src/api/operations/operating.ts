import { Effect, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"
import { printable } from "../../domain/format.ts"
import { backupDatabase, restoreDatabase } from "../../store/database/backup.ts"
import { soleEngine } from "../../store/database/sole-engine.ts"
import { readNote, writeNote } from "../../store/notes.ts"
import { query } from "../../store/query.ts"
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

  checkup: operation({}, () =>
    Effect.gen(function* () {
      const [facts] = yield* query(
        (sql) => sql<{ version: string; bytes: number; readOnly: boolean }>`
          select split_part(current_setting('server_version'), ' ', 1) as version,
            pg_database_size(current_database())::float8 as bytes,
            current_setting('transaction_read_only') = 'on' as "readOnly"`
      )
      const polyedge = (yield* readNote("feedPlaces"))?.polyedge ?? null
      return { ...facts, polyedge, daemon: (yield* daemonLink)?.health() ?? null }
    })
  ),
  /** A stream that `doctor` had to make at PolyEdge becomes the daemon's, so that none is left behind on the plan. */
  adoptStream: operation({ streamId: Text }, ({ streamId }) =>
    Effect.gen(function* () {
      const chainBlock = (yield* readNote("feedPlaces"))?.chainBlock ?? null
      yield* writeNote("feedPlaces", { chainBlock, polyedge: { streamId, lastEventId: null } })
      return { streamId }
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
