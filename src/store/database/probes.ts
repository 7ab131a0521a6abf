import { statfs } from "node:fs/promises"
import { Effect } from "effect"
import { type Query, query, transaction } from "../query.ts"

const LEAST_ROOM_BYTES = 2 ** 20

/** Fails on a server that is away or read-only, and writes nothing. */
export const probeServer: Query<unknown> = query((sql) => sql`delete from notes where false`)

/** On a full disk small writes still fit into old pages. Only a table that must grow shows whether there is room. */
export const probeRoom: Query<unknown> = transaction(
  query((sql) =>
    Effect.zipRight(
      sql`create unlogged table room_probe as
        select repeat('x', 1024) from generate_series(1, ${sql.literal(`${LEAST_ROOM_BYTES / 1024}`)})`,
      sql`drop table room_probe`
    )
  )
)

/** False too where the system cannot tell: some file systems give no size at all. */
export const isDiskFull = (folder: string): Effect.Effect<boolean> =>
  Effect.promise(() =>
    statfs(folder).then(
      ({ blocks, bavail, bsize }) => blocks > 0 && bavail * bsize < LEAST_ROOM_BYTES,
      () => false
    )
  )
