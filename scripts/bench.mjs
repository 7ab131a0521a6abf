import { spawnSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

// Runs every scripts/bench/NAME.bench.ts, or those whose names contain an argument. Each exits non-zero on a miss.
const root = fileURLToPath(new URL("..", import.meta.url))
const all = readdirSync(join(root, "scripts/bench")).flatMap((file) => /^(.*)\.bench\.ts$/.exec(file)?.[1] ?? [])
const wanted = process.argv.slice(2)
const names = all.filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)))
if (names.length === 0) {
  console.error(`No benchmark matches. Choose from: ${all.join(", ")}.`)
  process.exit(2)
}

await import("./build.mjs")
const missed = []
for (const name of names) {
  const outfile = join(root, "node_modules/.cache/bench", `${name}.mjs`)
  const entryPoints = [join(root, "scripts/bench", `${name}.bench.ts`)]
  await build({ entryPoints, outfile, bundle: true, platform: "node", format: "esm", packages: "external" })
  console.log(`\n== ${name}`)
  if (spawnSync(process.execPath, [outfile], { cwd: root, stdio: "inherit" }).status !== 0) missed.push(name)
}
console.log(missed.length === 0 ? "\nNo target was missed." : `\nMissed: ${missed.join(", ")}.`)
process.exitCode = missed.length === 0 ? 0 : 1
