import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import { Database } from "./database/database.ts"
import { type Query, query } from "./query.ts"

/** What one process can wake in another. A cue carries nothing: the work itself is in the tables. */
export const CUES = ["backfill", "roster", "rescoring", "operator"] as const
export type Cue = (typeof CUES)[number]

export const isCue = (name: string): name is Cue => CUES.includes(name as Cue)

export const sendCues = (cues: ReadonlyArray<Cue>): Effect.Effect<void, SqlError, SqlClient | Database> =>
  Effect.flatMap(Database, ({ server }) =>
    server === null
      ? Effect.void
      : query(
          (sql) => sql`select pg_notify('spyhop', cue || ' ' || ${server.client}) from unnest(${cues}::text[]) as cue`
        )
  )

export const listenForCues: Query<void> = query((sql) => sql`listen spyhop`)

/** Null for a notice of our own. `events` comes from a trigger, whenever some are stored. */
export const readCue = (payload: string, ownClient: string): Cue | "events" | null => {
  const [name = "", sender] = payload.split(" ")
  return sender !== ownClient && (name === "events" || isCue(name)) ? name : null
}
