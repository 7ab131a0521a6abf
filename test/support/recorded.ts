import { existsSync, readFileSync } from "node:fs"
import { resolve } from "node:path"
import { describe, it } from "vitest"

const root = process.env.SPYHOP_TEST_DATA

export const recordedPath = (path: string) => resolve(root ?? "", path)
export const recordedJson = (path: string) => JSON.parse(readFileSync(recordedPath(path), "utf8"))

/** A suite that needs Polymarket's recorded replies or real histories, which are not part of the repository. */
export const describeRecorded = (name: string, suite: () => void) => {
  if (root === undefined) {
    console.warn(`Skipping "${name}": set SPYHOP_TEST_DATA to the folder of recorded data to run it.`)
    describe(name, () => it.skip("needs SPYHOP_TEST_DATA", () => {}))
  } else if (existsSync(recordedPath("payloads"))) {
    describe(name, suite)
  } else {
    throw new Error(`SPYHOP_TEST_DATA is ${root}, which has no payloads folder.`)
  }
}
