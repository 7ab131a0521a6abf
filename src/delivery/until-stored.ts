import type { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import { warnOfSqlError } from "../store/outages.ts"
import type { Query } from "../store/query.ts"
import { keepRightOfWay } from "../store/right-of-way.ts"
import { POLL_MS } from "./wakeups.ts"

/** Repeats the statement alone, so that a database that cannot record a delivery does not cause another. */
export const untilStored = <A>(statement: Query<A>): Effect.Effect<A, never, SqlClient> =>
  Effect.catchAll(keepRightOfWay(statement), (error) =>
    warnOfSqlError("Deliveries are waiting for the database", error).pipe(
      Effect.zipRight(Effect.eventually(Effect.delay(statement, POLL_MS)))
    )
  )
