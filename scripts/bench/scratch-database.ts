import { randomBytes } from "node:crypto"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Redacted } from "effect"
import pg from "pg"

export const POSTGRES_SERVER = process.env.SPYHOP_TEST_POSTGRES_URL || null

export interface ScratchDatabase {
  readonly home: string
  readonly databaseUrl: Redacted.Redacted | null
}

/** A new home, with a database of its own on the server, or with null the embedded one. Both are deleted afterwards. */
export const withScratchDatabase = async <A>(
  server: string | null,
  use: (database: ScratchDatabase) => Promise<A>,
  creationOptions = ""
): Promise<A> => {
  const administer = async (statement: string): Promise<void> => {
    if (server === null) return
    const client = new pg.Client({ connectionString: server })
    await client.connect()
    await client.query(statement).finally(() => client.end())
  }
  const name = `spyhop_bench_${randomBytes(6).toString("hex")}`
  await administer(`create database ${name} ${creationOptions}`)
  const home = mkdtempSync(join(tmpdir(), "spyhop-bench-"))
  const url = server === null ? null : Object.assign(new URL(server), { pathname: `/${name}` }).href
  try {
    return await use({ home, databaseUrl: url === null ? null : Redacted.make(url) })
  } finally {
    rmSync(home, { recursive: true, force: true })
    await administer(`drop database ${name} with (force)`)
  }
}
