import { mkdirSync, writeFileSync } from "node:fs"
import { readFile } from "node:fs/promises"
import { join } from "node:path"
import { gunzipSync } from "node:zlib"
import { packageFile } from "./package-files.ts"

/** A path with its file's size, or with null for a folder. */
type Entry = readonly [path: string, size: number | null]

/**
 * Writes out the data directory that `scripts/pack-empty-database.mjs` made at build time, which is several seconds
 * quicker than having PostgreSQL make one. Gives false if the build has none for this version of PGlite.
 */
export const unpackEmptyDatabase = async (directory: string, version: string): Promise<boolean> => {
  const packed = await readFile(packageFile(`dist/empty-database-${version}.gz`)).catch(() => null)
  if (packed === null) return false
  const bytes = gunzipSync(packed, { chunkSize: 2 ** 20 })
  let offset = bytes.indexOf("\n") + 1
  const entries: ReadonlyArray<Entry> = JSON.parse(bytes.toString("utf8", 0, offset))
  mkdirSync(directory, { mode: 0o700 })
  for (const [path, size] of entries) {
    if (size === null) mkdirSync(join(directory, path), { mode: 0o700 })
    else writeFileSync(join(directory, path), bytes.subarray(offset, offset + size), { mode: 0o600 })
    offset += size ?? 0
  }
  return true
}
