import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import manifest from "../../../package.json" with { type: "json" }
import { Failure } from "../../domain/failure.ts"
import { printable } from "../../domain/format.ts"

export const THIS_RELEASE: string = manifest.version

/** One row, which names the newest release that has opened the database. No migration may change it. */
export const RELEASE_TABLE = "schema_release"

/** The first difference among the leading `places` numbers, of which a version has three. */
const isAhead = (release: string, other: string, places: number): boolean => {
  const numbersOf = (version: string): ReadonlyArray<number> => version.split(/[.+-]/, places).map(Number)
  const others = numbersOf(other)
  const differences = numbersOf(release).map((number, place) => number - (others[place] ?? 0))
  return (differences.find((difference) => difference !== 0) ?? 0) > 0
}

/**
 * Why this release must not read what `writer` stored, or null if it may. Stored JSON can change its shape with a minor
 * release and no migration, so only a later patch of this one is trusted. `unknown` names what this release lacks.
 */
export const newerReleaseFault = (writer: string | null, unknown: string | undefined): string | null => {
  if (unknown === undefined && (writer === null || !isAhead(writer, THIS_RELEASE, 2))) return null
  const lack = unknown === undefined ? "" : `, which lacks ${printable(unknown)}`
  const [name, wanted] =
    writer === null ? ["A later one", "Spyhop"] : [`Spyhop ${printable(writer)}`, "to that release or a later one"]
  return `is from a newer release. ${name} wrote it, and this is Spyhop ${THIS_RELEASE}${lack}. Nothing was changed: upgrade ${wanted}.`
}

/** Refuses a database from a newer release, and otherwise records this one. The caller holds the migration lock. */
export const claimForThisRelease = (
  unknownMigration: string | undefined
): Effect.Effect<void, Failure | SqlError, SqlClient> =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`create table if not exists ${sql(RELEASE_TABLE)} (version text primary key)`
    const [row] = yield* sql<{ version: string }>`select version from ${sql(RELEASE_TABLE)}`
    const fault = newerReleaseFault(row?.version ?? null, unknownMigration && `migration ${unknownMigration}`)
    if (fault !== null) return yield* new Failure({ message: `The database ${fault}` })
    if (row === undefined) yield* sql`insert into ${sql(RELEASE_TABLE)} values (${THIS_RELEASE})`
    else if (isAhead(THIS_RELEASE, row.version, 3))
      yield* sql`update ${sql(RELEASE_TABLE)} set version = ${THIS_RELEASE}`
  })
