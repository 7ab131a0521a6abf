import { Effect, type Scope } from "effect"
import pg from "pg"

export const SCHEMA = "spyhop"

// Sent as a statement, since poolers refuse start-up options and a URL's own would replace them.
const SESSION = `set search_path to ${SCHEMA}; set timezone to 'UTC'; set datestyle to 'ISO, YMD'`

/** A pool whose connections work in Spyhop's schema, and whose lost connections never throw outside a query. */
export const scopedPool = (config: pg.PoolConfig): Effect.Effect<pg.Pool, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => {
      // The pool drops a broken connection by itself, and any query on it has its own error.
      const ignore = (): void => {}
      const onConnect = (client: pg.ClientBase): Promise<unknown> => client.on("error", ignore).query(SESSION)
      return new pg.Pool({ ...config, application_name: "spyhop", onConnect }).on("error", ignore)
    }),
    (pool) => Effect.promise(() => pool.end()).pipe(Effect.interruptible, Effect.timeoutOption("2 seconds"))
  )
