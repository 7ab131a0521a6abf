import { randomBytes } from "node:crypto"
import { Effect, Redacted, type Scope } from "effect"
import pg from "pg"
import { Failure } from "../../domain/failure.ts"
import { codeOf, messageOf } from "./errors.ts"
import { type Preparation, scopedPool } from "./pool.ts"

const CONNECT_TIMEOUT_MS = 10_000

/** Limits the handshake alone. The pool's own setting would also fail a query that is waiting for its turn. */
class ImpatientClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super({ ...config, connectionTimeoutMillis: CONNECT_TIMEOUT_MS })
  }
}

const explain = ({ host, port, user, database }: pg.Client, cause: unknown): string => {
  const [server, code, detail] = [`PostgreSQL at ${host}:${port}`, codeOf(cause), messageOf(cause)]
  if (code === "28P01" || /password must be a/.test(detail)) {
    return `${server} did not accept the password of user "${user}". Correct it in DATABASE_URL, with special characters percent-encoded.`
  }
  if (code === "3D000") {
    return `${server} has no database "${database}". Create it with "createdb ${database}", or correct DATABASE_URL.`
  }
  if (cause instanceof pg.DatabaseError) return `${server} refused the connection: ${detail}. Check DATABASE_URL.`
  if (/ssl|tls|certificate/i.test(detail)) {
    return `No secure connection to ${server}: ${detail}. Check sslmode and sslrootcert in DATABASE_URL.`
  }
  return `Cannot reach ${server} (${code || detail}). Start it, correct DATABASE_URL, or unset that to use the embedded database.`
}

/** Enough to tell a server that is away from one that refuses us. */
const bareCopyOf = (cause: unknown): Error => Object.assign(new Error(messageOf(cause)), { code: codeOf(cause) })

export interface Server {
  /** Tells this program's connections and notices from those of others. */
  readonly client: string
  /** Its connections show in `pg_stat_activity` as "spyhop CLIENT PURPOSE". */
  readonly pool: (
    purpose: "pool" | "session" | "engine",
    config: pg.PoolConfig,
    prepare?: Preparation
  ) => Effect.Effect<pg.Pool, never, Scope.Scope>
}

/** The user's server, which has answered once. */
export const reachServer = (url: Redacted.Redacted): Effect.Effect<Server, Failure> =>
  Effect.gen(function* () {
    const connectionString = Redacted.value(url)
    // The driver's error is left out, as it may quote the URL.
    const probe = yield* Effect.try({
      try: () => new ImpatientClient({ connectionString }).on("error", () => {}),
      catch: () =>
        new Failure({
          message:
            "DATABASE_URL cannot be read. Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, and check any certificate files that it names."
        })
    })
    // Tried outside the pool, which would leave the socket of a login that lacked its password open for a minute.
    yield* Effect.tryPromise({
      try: () => probe.connect().finally(() => probe.end()),
      catch: (cause) => new Failure({ message: explain(probe, cause), cause: bareCopyOf(cause) })
    })
    const client = randomBytes(6).toString("hex")
    const usual = {
      connectionString,
      Client: ImpatientClient,
      idleTimeoutMillis: 60_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000
    }
    return {
      client,
      pool: (purpose, config, prepare) =>
        scopedPool({ ...usual, ...config }, async (connection) => {
          await connection.query(
            `set application_name = 'spyhop ${client} ${purpose}'; set spyhop.client = '${client}'`
          )
          await prepare?.(connection)
        })
    }
  })
