import { execFileSync } from "node:child_process"
import { chmodSync, readdirSync, rmSync } from "node:fs"
import { basename, join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

const root = fileURLToPath(new URL("..", import.meta.url))
const dist = join(root, "dist")

const workers = readdirSync(join(root, "src"), { recursive: true })
  .filter((path) => path.endsWith(".worker.ts"))
  .map((path) => ({ in: join("src", path), out: basename(path, ".ts") }))

// A running daemon may still load old chunks, so they are removed only when packing.
if (process.argv.includes("--clean")) rmSync(dist, { recursive: true, force: true })

await build({
  absWorkingDir: root,
  entryPoints: [{ in: "src/cli/main.ts", out: "spyhop" }, ...workers],
  outdir: dist,
  bundle: true,
  splitting: true,
  keepNames: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: ["@electric-sql/pglite", "pg-native"],
  // Bundled CommonJS packages still call `require` for Node's own modules.
  banner: {
    js: 'import { createRequire as __require$ } from "node:module"; const require = __require$(import.meta.url);'
  },
  logLevel: "warning"
})
chmodSync(join(dist, "spyhop.js"), 0o755)

// The main export shares no chunk with the daemon, so importing it loads nothing else.
await build({
  absWorkingDir: root,
  entryPoints: ["src/consumer/main.ts"],
  outdir: join(dist, "consumer"),
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning"
})
const tsc = fileURLToPath(new URL("bin/tsc", import.meta.resolve("typescript/package.json")))
execFileSync(process.execPath, [tsc, "--project", "src/consumer"], { cwd: root, stdio: "inherit" })
