import { randomBytes } from "node:crypto"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Redacted } from "effect"
import pg from "pg"
import { runWithCrashes } from "../../test/delivery/crash-run.ts"
import { expectTarget, FIRST_SEED, show } from "./targets.ts"

const [EVENTS, KILLS, LIMIT_MS] = [5_000, 20, 15 * 60_000]

// With a server it makes a database of its own there. Without one it uses the embedded database.
const server = process.env.SPYHOP_TEST_POSTGRES_URL || null
const name = `spyhop_bench_${randomBytes(6).toString("hex")}`

const administer = async (statement: string): Promise<void> => {
  if (server === null) return
  const client = new pg.Client({ connectionString: server })
  await client.connect()
  await client.query(statement).finally(() => client.end())
}

const home = mkdtempSync(join(tmpdir(), "spyhop-bench-"))
const databaseUrl = server && Redacted.make(Object.assign(new URL(server), { pathname: `/${name}` }).href)
console.log(`${EVENTS} simulated events to 5 receivers, on ${server ? "PostgreSQL" : "the embedded database"}`)
await administer(`create database ${name}`)
try {
  const started = performance.now()
  const database = { home, databaseUrl }
  const run = await runWithCrashes({ database, events: EVENTS, kills: KILLS, seed: FIRST_SEED, limitMs: LIMIT_MS })
  const expectCount = (label: string, count: number, target: number): void =>
    expectTarget(label, count, `${target}`, count === target)

  expectCount(`Events stored, of which ${run.expired} had expired`, run.stored, EVENTS)
  expectCount("SIGKILLs with deliveries outstanding", run.killsMidDelivery, KILLS)
  for (const { name, requests, faults } of run.receivers) {
    expectTarget(`Faults of the receiver that ${name}, in ${requests} requests`, faults, "1 at least", faults > 0)
  }
  for (const [miss, label] of [
    ["lost", "Unexpired events that never arrived"],
    ["outOfOrder", "Arrivals out of order"],
    ["otherIdOrBody", "Requests with another id or body than the stored event"],
    ["unverified", "Requests that standardwebhooks refused"],
    ["sentStale", "Expired signals sent"],
    ["staleUnrecorded", "Expired signals not recorded as stale"]
  ]) {
    expectCount(
      label,
      run.receivers.reduce((sum, { misses }) => sum + misses[miss], 0),
      0
    )
  }
  expectCount("Redirects followed", run.redirectsFollowed, 0)
  expectCount("Secrets in the daemon's log", Number(run.secretInLog), 0)
  show("Time, mostly restarts and waits", `${Math.round((performance.now() - started) / 1_000)} s`)
} finally {
  await administer(`drop database ${name} with (force)`)
  rmSync(home, { recursive: true, force: true })
}
