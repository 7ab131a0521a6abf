import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pipeline } from "node:stream/promises"
import { createGunzip } from "node:zlib"
import { cliIn } from "../../test/support/cli.ts"
import { expectTarget, show } from "./targets.ts"

const LARGEST_RATIO = 8
const ROUNDS = Number(process.env.ROUNDS ?? 3)
const COPIES = 4

if (process.env.SPYHOP_TEST_DATA === undefined) {
  console.log("Skipped: set SPYHOP_TEST_DATA to the folder of recorded data.")
  process.exit(0)
}
const folder = join(process.env.SPYHOP_TEST_DATA, "data/politics-whales")
const files = ["activity.jsonl.gz", "markets.jsonl.gz"].map((name) => join(folder, name))

async function* linesOf(file: string): AsyncGenerator<ReadonlyArray<string>> {
  let rest = ""
  for await (const text of createReadStream(file).pipe(createGunzip()).setEncoding("utf8")) {
    const lines = (rest + text).split("\n")
    rest = lines.pop() ?? ""
    yield lines
  }
}

const timed = async <A>(work: () => Promise<A>): Promise<{ seconds: number; result: A }> => {
  const began = performance.now()
  const result = await work()
  return { seconds: (performance.now() - began) / 1_000, result }
}

const parseOnly = async (): Promise<number> => {
  let rows = 0
  for (const file of files)
    for await (const lines of linesOf(file)) for (const line of lines) rows += JSON.parse(line) && 1
  return rows
}

const REPORT_PEAK = `
  import { isMainThread } from "node:worker_threads"
  if (isMainThread) process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))`

/** The whole command, from starting Node to its exit, in a home that has no database yet. */
const importAnew = async (paths: ReadonlyArray<string>) => {
  const home = mkdtempSync(join(tmpdir(), "spyhop-bench-"))
  const cli = cliIn({ home }, { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}` })
  const { seconds, result } = await timed(() => cli.run("import", ...paths, "--json"))
  rmSync(home, { recursive: true })
  if (result.code !== 0) throw new Error(result.stderr)
  const peakMb = Number(/peak (\d+)/.exec(result.stderr)?.[1]) / 1_024
  return { seconds, peakMb, stored: JSON.parse(result.stdout).stored as number }
}

console.log("The politics whales' activity and markets into a new embedded database, scored.")
const ratios: Array<number> = []
for (let round = 1; round <= ROUNDS; round++) {
  const [before, imported, after] = [await timed(parseOnly), await importAnew(files), await timed(parseOnly)]
  if (imported.stored !== before.result) throw new Error(`Stored ${imported.stored} of ${before.result} rows.`)
  const floor = (before.seconds + after.seconds) / 2
  ratios.push(imported.seconds / floor)
  show(`Round ${round}: import, and gunzip with JSON.parse`, `${imported.seconds.toFixed(1)} s, ${floor.toFixed(2)} s`)
}
const ratio = ratios.sort((a, b) => a - b)[Math.floor(ROUNDS / 2)] ?? Infinity
expectTarget(
  "Import over the floor, median",
  `${ratio.toFixed(1)}x`,
  `at most ${LARGEST_RATIO}x`,
  ratio <= LARGEST_RATIO
)

/** Each copy has wallets of its own. */
async function* oneArray(copies: number): AsyncGenerator<string> {
  let separator = "["
  for (let copy = 0; copy < copies; copy++) {
    for await (const lines of linesOf(files[0] ?? "")) {
      if (lines.length === 0) continue
      yield separator + lines.join().replace(/("proxyWallet": ?"0x)./g, `$1${copy}`)
      separator = ","
    }
  }
  yield "]"
}

console.log("The same rows as one JSON array on one line.")
const scratch = mkdtempSync(join(tmpdir(), "spyhop-bench-"))
const runs: Array<{ fileMb: number; peakMb: number }> = []
for (const copies of [1, COPIES]) {
  const path = join(scratch, "array.json")
  await pipeline(oneArray(copies), createWriteStream(path))
  const [fileMb, { peakMb, stored }] = [statSync(path).size / 2 ** 20, await importAnew([path])]
  runs.push({ fileMb, peakMb })
  show(`Peak memory for ${stored} rows in ${fileMb.toFixed(0)} MB`, `${peakMb.toFixed(0)} MB`)
}
rmSync(scratch, { recursive: true })
const [small, large] = runs
const growth = small && large ? (large.peakMb - small.peakMb) / (large.fileMb - small.fileMb) : Infinity
expectTarget("Memory added by each MB of file", `${growth.toFixed(2)} MB`, "at most 0.2 MB", growth <= 0.2)
