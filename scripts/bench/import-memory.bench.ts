import { createWriteStream, statSync } from "node:fs"
import { join } from "node:path"
import { pipeline } from "node:stream/promises"
import { POLITICS_WHALES } from "./backtest-data.ts"
import { expectTarget, show } from "./targets.ts"
import { inNewFolder, linesOf, runWhole } from "./whole-commands.ts"

const COPIES = 4

/** Each copy has wallets of its own. */
async function* oneArray(copies: number): AsyncGenerator<string> {
  let separator = "["
  for (let copy = 0; copy < copies; copy++) {
    for await (const lines of linesOf(join(POLITICS_WHALES, "activity.jsonl.gz"))) {
      if (lines.length === 0) continue
      yield separator + lines.join().replace(/("proxyWallet": ?"0x)./g, `$1${copy}`)
      separator = ","
    }
  }
  yield "]"
}

const importCopies = (copies: number) =>
  inNewFolder(async (home) => {
    const path = join(home, "array.json")
    await pipeline(oneArray(copies), createWriteStream(path))
    const fileMb = statSync(path).size / 2 ** 20
    const { peakMb, data } = await runWhole<{ stored: number }>({ home }, "import", path)
    show(`Peak memory for ${data.stored} rows in ${fileMb.toFixed(0)} MB`, `${peakMb.toFixed(0)} MB`)
    return { fileMb, peakMb }
  })

console.log("The politics whales' activity as one JSON array on one line, into a new embedded database.")
const [small, large] = [await importCopies(1), await importCopies(COPIES)]
const growth = (large.peakMb - small.peakMb) / (large.fileMb - small.fileMb)
expectTarget("Memory added by each MB of file", `${growth.toFixed(2)} MB`, "at most 0.2 MB", growth <= 0.2)
