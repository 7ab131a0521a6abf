import { existsSync } from "node:fs"
import { open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises"
import { join, resolve } from "node:path"
import { Failure } from "../../domain/failure.ts"
import { unpackEmptyDatabase } from "./empty-database.ts"
import { startEngineThread } from "./engine-thread.ts"
import { packageFile } from "./package-files.ts"

const VERSION_FILE = "PGLITE_VERSION"

const installedVersion = async (): Promise<string> =>
  JSON.parse(await readFile(packageFile("package.json"), "utf8")).dependencies["@electric-sql/pglite"]

/** PGlite changes its file format only with its minor version. */
const formatOf = (version: string): string => version.split(".").slice(0, 2).join(".")

const flush = async (path: string, flags: "r" | "r+"): Promise<void> => {
  const handle = await open(path, flags)
  await handle.sync().finally(() => handle.close())
}

/** Makes a new or renamed entry survive a power cut. Windows neither can nor needs to. */
export const flushDirectory = async (path: string): Promise<void> => {
  if (process.platform !== "win32") await flush(path, "r")
}

const flushTree = async (directory: string): Promise<void> => {
  const entries = await readdir(directory, { withFileTypes: true })
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(directory, entry.name))
  while (files.length > 0) await Promise.all(files.splice(0, 32).map((file) => flush(file, "r+")))
  for (const entry of entries) if (entry.isDirectory()) await flushTree(join(directory, entry.name))
  await flushDirectory(directory)
}

/** A kill at any point leaves either no database or a whole one. */
const create = async (home: string, directory: string, version: string): Promise<void> => {
  const draft = `${directory}.creating`
  await rm(draft, { recursive: true, force: true })
  // Creation takes several times the memory of running, and a thread of its own gives that back.
  if (!(await unpackEmptyDatabase(draft, version))) await (await startEngineThread(draft)).close()
  await writeFile(join(draft, VERSION_FILE), `${version}\n`)
  await flushTree(draft)
  await rename(draft, directory)
  await flushDirectory(home)
}

/** The embedded database's folder, created if need be. The caller holds the lock on `home`. */
export const prepareDataDirectory = async (home: string): Promise<string> => {
  const directory = resolve(home, "database")
  const installed = await installedVersion()
  if (!existsSync(directory)) await create(home, directory, installed)
  // Without PG_VERSION, PGlite would write a new database over whatever is there.
  if (![VERSION_FILE, "PG_VERSION"].every((file) => existsSync(join(directory, file)))) {
    throw new Failure({
      message: `${directory} is not a whole Spyhop database. Move it away, or set SPYHOP_HOME to another folder.`
    })
  }
  const recorded = (await readFile(join(directory, VERSION_FILE), "utf8")).trim()
  if (formatOf(recorded) !== formatOf(installed)) {
    throw new Failure({
      message: `The database in ${home} was written by PGlite ${recorded}, and this Spyhop has PGlite ${installed}, which cannot read it. Run "spyhop db backup FILE" with the release that wrote it, move ${directory} away, then run "spyhop db restore FILE" with this one.`
    })
  }
  return directory
}
