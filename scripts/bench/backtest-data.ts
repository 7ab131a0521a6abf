import { join } from "node:path"

const root = process.env.SPYHOP_TEST_DATA
if (root === undefined) {
  console.log("Skipped: set SPYHOP_TEST_DATA to the folder of recorded data.")
  process.exit(0)
}

export const POLITICS_WHALES = join(root, "data/politics-whales")
