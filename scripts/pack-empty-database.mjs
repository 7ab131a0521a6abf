import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync
} from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { gzipSync } from "node:zlib"

// Packs a new data directory, so that a first start need not make one: a line of JSON that lists it, then its files.
const root = fileURLToPath(new URL("..", import.meta.url))
const version = JSON.parse(readFileSync(join(root, "package.json"), "utf8")).dependencies["@electric-sql/pglite"]
const target = join(root, "dist", `empty-database-${version}.gz`)

if (!existsSync(target)) {
  const { PGlite } = await import("@electric-sql/pglite")
  const directory = mkdtempSync(join(tmpdir(), "spyhop-build-"))
  const database = await PGlite.create({ dataDir: directory })
  // The templates are two thirds of the files, and serve only to make more databases.
  for (const name of ["template0", "template1"]) {
    await database.exec(`alter database ${name} is_template false`)
    await database.exec(`drop database ${name}`)
  }
  await database.close()

  const paths = readdirSync(directory, { recursive: true }).sort()
  const contents = paths.map((path) =>
    statSync(join(directory, path)).isDirectory() ? null : readFileSync(join(directory, path))
  )
  const list = paths.map((path, index) => [path.replaceAll("\\", "/"), contents[index]?.length ?? null])
  const parts = [Buffer.from(`${JSON.stringify(list)}\n`), ...contents.filter((content) => content !== null)]
  writeFileSync(`${target}.${process.pid}`, gzipSync(Buffer.concat(parts)))
  renameSync(`${target}.${process.pid}`, target)
  rmSync(directory, { recursive: true })
}
