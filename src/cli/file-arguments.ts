import { existsSync, readdirSync, statSync } from "node:fs"
import { basename, dirname, join } from "node:path"

export const STANDARD_INPUT = "Standard input"

const namesIn = (folder: string, wanted: RegExp): ReadonlyArray<string> => {
  try {
    const names = readdirSync(folder).filter((name) => wanted.test(name))
    return names.sort().map((name) => join(folder, name))
  } catch {
    return []
  }
}

/** Windows shells leave `*` to the program. What matches nothing is kept, for its reader to report. */
export const expandWildcards = (path: string): ReadonlyArray<string> => {
  if (!basename(path).includes("*") || existsSync(path)) return [path]
  const parts = basename(path).split(/\*+/)
  const pattern = parts.map((part) => part.replace(/[^\w\s]/g, "\\$&")).join(".*")
  const found = namesIn(dirname(path), new RegExp(`^${pattern}$`, "i"))
  return found.length === 0 ? [path] : found
}

/** In a folder, a CSV file is more often a wallet list or notes, so it must be named to be imported. */
export const importFilesAt = (path: string): ReadonlyArray<string> => {
  const isFolder = existsSync(path) && statSync(path).isDirectory()
  const inside = isFolder ? namesIn(path, /\.(jsonl?|ndjson)(\.gz)?$/i) : []
  return inside.length === 0 ? expandWildcards(path) : inside
}
