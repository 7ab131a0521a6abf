import { existsSync } from "node:fs"
import { Effect, Either } from "effect"
import { type Failure, Misuse } from "../../domain/failure.ts"
import { formatCount, printable } from "../../domain/format.ts"
import {
  parseWalletReference,
  readPipedWalletList,
  readWalletList,
  type WalletList,
  walletListIn
} from "../../files/wallet-list.ts"
import { readWallet } from "../arguments.ts"
import { call, type ParamsOf, type ResultOf } from "../call.ts"
import type { Action, Options } from "../execute.ts"
import { expandWildcards, STANDARD_INPUT } from "../file-arguments.ts"
import { notices } from "../notices.ts"
import { askForPaste } from "../pasted-text.ts"
import { paragraph } from "../terminal.ts"
import { renderLabel, renderRemoval, renderSeed } from "../views/wallet-lists.ts"

const MOST_LINES_SHOWN = 100
const LIKE_A_PATH = /\.(txt|[ct]sv|jsonl?|md|xlsx?|gz)$|^[.~/]|\\/i

interface Source extends WalletList {
  /** Null for a wallet on the command line. */
  readonly file: string | null
  readonly tracked: ReadonlyArray<string>
}

const NOTHING: Source = { file: null, wallets: [], names: [], problems: [], tracked: [] }

const standardInput: Effect.Effect<WalletList, Failure> = Effect.suspend(() =>
  process.stdin.isTTY
    ? Effect.flatMap(askForPaste("wallets: addresses, profile URLs or @names, or a whole table"), (text) =>
        walletListIn("The pasted text", text)
      )
    : readPipedWalletList(STANDARD_INPUT, () => process.stdin)
)

/** `byLabel` lets a label, or the start of an address, stand for a tracked wallet. */
const sourceOf = (argument: string, byLabel: boolean): Effect.Effect<Source, Failure | Misuse> => {
  const reference = parseWalletReference(argument)
  if (argument === "-") return Effect.map(standardInput, (list) => ({ ...NOTHING, ...list, file: argument }))
  if (existsSync(argument) || (Either.isLeft(reference) && LIKE_A_PATH.test(argument) && !argument.includes("://")))
    return Effect.map(readWalletList(argument), (list) => ({ ...NOTHING, ...list, file: argument }))
  if (Either.isRight(reference)) {
    const one = { ...reference.right, label: null }
    return Effect.succeed({ ...NOTHING, ...("address" in one ? { wallets: [one] } : { names: [{ ...one, line: 1 }] }) })
  }
  if (!byLabel) return new Misuse({ message: reference.left })
  return Effect.map(readWallet(argument), (one) => ({ ...NOTHING, tracked: "name" in one ? [one.name] : [] }))
}

const sourcesOf = (args: ReadonlyArray<string>, byLabel: boolean) =>
  Effect.forEach(new Set(args.flatMap(expandWildcards)), (argument) => sourceOf(argument, byLabel))

const selectionOf = (
  sources: ReadonlyArray<Source>,
  { dryRun }: { readonly dryRun?: boolean }
): ParamsOf<"remove"> => ({
  wallets: sources.flatMap(({ wallets }) => wallets),
  names: sources.flatMap(({ names }) => names),
  tracked: sources.flatMap(({ tracked }) => tracked),
  dryRun: dryRun === true
})

/** Says which lines were left out and why, and gives them with what should fail the command. */
const reportUnused = (sources: ReadonlyArray<Source>, unresolved: ResultOf<"seed">["unresolved"]) => {
  const causes = new Map(unresolved.map(({ name, cause }) => [name, `@${name} could not be looked up. ${cause}`]))
  const unused = sources.flatMap(({ file, names, problems }) =>
    [
      ...problems,
      ...names.flatMap(({ name, line }) => (causes.has(name) ? { line, cause: `${causes.get(name)}` } : []))
    ]
      .sort((a, b) => a.line - b.line)
      .map((problem) => ({ file, ...problem }))
  )
  for (const { file, line, cause } of unused.slice(0, MOST_LINES_SHOWN)) {
    const place = file === "-" ? `Line ${line}` : `${printable(file ?? "")} line ${line}`
    notices.say(paragraph(file === null ? cause : `${place} was left out: ${cause}`, 2))
  }
  if (unused.length > MOST_LINES_SHOWN)
    notices.say(`…and ${formatCount(unused.length - MOST_LINES_SHOWN)} more lines. --json lists them all.`)
  const isEmpty = sources.every(({ wallets, names, tracked }) => wallets.length + names.length + tracked.length === 0)
  const failure = isEmpty ? "No line held a usable wallet." : "Not every name could be looked up."
  return { skipped: unused, problems: isEmpty || unresolved.length > 0 ? [failure] : [] }
}

const track = (
  args: ReadonlyArray<string>,
  options: Options & { readonly dryRun?: boolean },
  mark: ParamsOf<"seed">["mark"],
  byLabel: boolean
): ReturnType<Action> =>
  Effect.gen(function* () {
    const sources = yield* sourcesOf(args, byLabel)
    const { unresolved, ...result } = yield* call("seed", { ...selectionOf(sources, options), mark }, options)
    const { skipped, problems } = reportUnused(sources, unresolved)
    return { data: { ...result, skipped }, text: () => renderSeed(result, mark, skipped.length), problems }
  })

export const seed: Action<{ follow?: boolean; ignore?: boolean; dryRun?: boolean }> = (args, options) =>
  track(args.length > 0 ? args : ["-"], options, options.follow ? "follow" : options.ignore ? "ignore" : "keep", false)

export const mark =
  (order: ParamsOf<"seed">["mark"]): Action<{ dryRun?: boolean }> =>
  (args, options) =>
    track(args, options, order, true)

export const remove: Action<{ dryRun?: boolean }> = (args, options) =>
  Effect.gen(function* () {
    const sources = yield* sourcesOf(args, true)
    const { unresolved, ...result } = yield* call("remove", selectionOf(sources, options), options)
    const { skipped, problems } = reportUnused(sources, unresolved)
    return {
      data: { ...result, skipped },
      text: () => renderRemoval(result),
      problems: [...result.problems, ...problems]
    }
  })

export const label: Action<{ clear?: boolean }> = ([wallet = "", ...words], options) =>
  Effect.gen(function* () {
    if (words.length > 0 === (options.clear === true))
      return yield* new Misuse({ message: "Give either the new label or --clear." })
    const params = { wallet: yield* readWallet(wallet), label: options.clear ? null : words.join(" ") }
    const data = yield* call("label", params, options)
    return { data, text: () => renderLabel(data) }
  })
