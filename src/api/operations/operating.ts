import { Effect, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"
import { printable } from "../../domain/format.ts"
import { backupDatabase, restoreDatabase } from "../../store/database/backup.ts"
import { soleEngine } from "../../store/database/sole-engine.ts"
import { writeNote } from "../../store/notes.ts"
import { addWebhook, listWebhooks, removeWebhook } from "../../store/webhooks.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import { daemonLink, operation, strategyNamed } from "../operation.ts"

const Text = Schema.String

export const operatingOperations = {
  webhookAdd: operation(
    { url: Text, secret: Schema.optional(Text), strategies: Schema.Array(Text) },
    ({ url, secret, strategies }) =>
      Effect.gen(function* () {
        const { settings } = yield* Config
        const named = yield* Effect.forEach(strategies, (name) =>
          strategyNamed(
            name,
            settings.strategies.map((strategy) => strategy.name)
          )
        )
        const added = yield* addWebhook({ url, secret, strategies: named.length === 0 ? undefined : named })
        // A secret that the user gave is not shown back: only one that they could not otherwise know.
        return {
          ...added,
          secret: secret === undefined ? added.secret : null,
          strategies: named.length === 0 ? settings.alerts : named
        }
      })
  ),
  webhookList: operation({}, () => listWebhooks),
  webhookRemove: operation({ id: Text }, ({ id }) => Effect.as(removeWebhook(id), { removed: Number(id) })),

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
