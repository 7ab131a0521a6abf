import { createReadStream, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { createGunzip } from "node:zlib"
import { cliIn } from "../../test/support/cli.ts"

export interface Cost {
  readonly seconds: number
  /** Of all threads, user and system. */
  readonly processorSeconds: number
}

export async function* linesOf(file: string): AsyncGenerator<ReadonlyArray<string>> {
  let rest = ""
  for await (const text of createReadStream(file).pipe(createGunzip()).setEncoding("utf8")) {
    const lines = (rest + text).split("\n")
    rest = lines.pop() ?? ""
    yield lines
  }
}

/** The floor: streaming the files through gunzip and `JSON.parse`. */
export const parseOnly = async (files: ReadonlyArray<string>): Promise<Cost & { readonly rows: number }> => {
  const [began, used] = [performance.now(), process.cpuUsage()]
  let rows = 0
  for (const file of files)
    for await (const lines of linesOf(file)) for (const line of lines) rows += JSON.parse(line) && 1
  const { user, system } = process.cpuUsage(used)
  return { rows, seconds: (performance.now() - began) / 1_000, processorSeconds: (user + system) / 1e6 }
}

const REPORT_USAGE = `
  import { isMainThread } from "node:worker_threads"
  if (isMainThread) process.on("exit", () => console.error("usage", JSON.stringify(process.resourceUsage())))`

/** Variables under which a command reports, as it exits, what `usageIn` reads. */
export const REPORTING_USAGE = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_USAGE)}` }

export const usageIn = (stderr: string) => {
  const usage: NodeJS.ResourceUsage = JSON.parse(/^usage (.*)/m.exec(stderr)?.[1] ?? "")
  return { processorSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6, peakMb: usage.maxRSS / 1_024 }
}

/** One command from starting Node to its exit, with the JSON that it printed. */
export const runWhole = async <Data>(place: Parameters<typeof cliIn>[0], ...args: ReadonlyArray<string>) => {
  const cli = cliIn(place, REPORTING_USAGE)
  const began = performance.now()
  const { code, stdout, stderr } = await cli.run(...args, "--json")
  const seconds = (performance.now() - began) / 1_000
  if (code !== 0) throw new Error(`spyhop ${args.join(" ")} ended with ${code}: ${stderr}`)
  return { seconds, ...usageIn(stderr), data: JSON.parse(stdout) as Data }
}

export const inNewFolder = async <A>(work: (folder: string) => Promise<A>): Promise<A> => {
  const folder = mkdtempSync(join(tmpdir(), "spyhop-bench-"))
  return work(folder).finally(() => rmSync(folder, { recursive: true }))
}
