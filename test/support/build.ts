import { execFileSync } from "node:child_process"

// Worker threads and the command-line tests run from the bundle, so it must match the source.
export default () => {
  if (process.env.SKIP_BUILD === undefined) execFileSync(process.execPath, ["scripts/build.mjs"], { stdio: "inherit" })
}
