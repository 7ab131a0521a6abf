import { execFileSync } from "node:child_process"
import { existsSync } from "node:fs"
import { fileURLToPath } from "node:url"

// A global install from git leaves out the development packages, and the build needs them.
if (!existsSync(new URL("../node_modules/esbuild", import.meta.url))) {
  const root = fileURLToPath(new URL("..", import.meta.url))
  const install = ["ci", "--global=false", "--prefix", root, "--include=dev", "--ignore-scripts"]
  execFileSync(process.execPath, [process.env.npm_execpath, ...install], { stdio: "inherit" })
}
await import("./build.mjs")
