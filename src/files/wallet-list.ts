import { createReadStream } from "node:fs"
import { stat } from "node:fs/promises"
import { stripVTControlCharacters } from "node:util"
import { Effect, Either } from "effect"
import { Failure } from "../domain/failure.ts"
import type { Address } from "../domain/ids.ts"
import type { WalletMark } from "../domain/wallet.ts"
import { unguarded } from "./export-format.ts"
import { oneLine } from "./problems.ts"
import { MEGABYTE, readPipedText, readText } from "./text-file.ts"
import { readWalletJson } from "./wallet-json.ts"
import { readWalletLines } from "./wallet-lines.ts"
import { withoutInvisibles } from "./wallet-reference.ts"

export { parseWalletReference, type WalletReference } from "./wallet-reference.ts"

export interface WalletList {
  readonly wallets: ReadonlyArray<{
    readonly address: Address
    readonly label: string | null
    readonly mark?: WalletMark
  }>
  /** Users given by name, whose wallets have yet to be looked up. */
  readonly names: ReadonlyArray<{ readonly name: string; readonly label: string | null; readonly line: number }>
  readonly problems: ReadonlyArray<{ readonly line: number; readonly cause: string }>
}

const LARGEST_FILE = 16 * MEGABYTE
const MARKS: ReadonlyArray<WalletMark> = ["follow", "ignore"]
const MOST_LINES = 250_000
const LONGEST_LABEL = 100

/** One line of plain text that either database will store. */
export const tidyLabel = (written: string): string | null =>
  oneLine(written, LONGEST_LABEL).replace(/\p{Surrogate}/gu, "") || null

/** A wallet that is listed twice keeps its first place and its first label. */
export const parseWalletList = (text: string): WalletList => {
  const clean = withoutInvisibles(stripVTControlCharacters(text)).replace(/\r\n?/g, "\n")
  if (clean.split("\n", MOST_LINES + 1).length > MOST_LINES) {
    return {
      wallets: [],
      names: [],
      problems: [{ line: MOST_LINES, cause: `Split lists of ${MOST_LINES} lines or more.` }]
    }
  }
  const wallets = new Map<string, WalletList["wallets"][number]>()
  const names = new Map<string, WalletList["names"][number]>()
  const problems: Array<WalletList["problems"][number]> = []
  for (const { line, wallet, label: written, mark: marked } of readWalletJson(clean) ?? readWalletLines(clean)) {
    const label = tidyLabel(unguarded(written ?? ""))
    if (Either.isLeft(wallet)) {
      problems.push({ line, cause: wallet.left })
    } else if ("address" in wallet.right) {
      const { address } = wallet.right
      const first = wallets.get(address)
      const mark = MARKS.find((known) => known === marked?.toLowerCase())
      wallets.set(address, { ...(mark && { mark }), ...first, address, label: first?.label ?? label })
    } else {
      const key = wallet.right.name.toLowerCase()
      const first = names.get(key) ?? { name: wallet.right.name, label, line }
      names.set(key, { ...first, label: first.label ?? label })
    }
  }
  return { wallets: [...wallets.values()], names: [...names.values()], problems }
}

/** `name` stands for the text's source in a message. */
export const walletListIn = (name: string, text: string): Effect.Effect<WalletList, Failure> =>
  Effect.filterOrFail(
    Effect.sync(() => parseWalletList(text)),
    ({ wallets, names, problems }) => wallets.length + names.length + problems.length > 0,
    () => new Failure({ message: `${name} lists no wallets. Put one address on each line, with no # before it.` })
  )

export const readPipedWalletList = (
  name: string,
  source: () => AsyncIterable<Buffer>
): Effect.Effect<WalletList, Failure> =>
  Effect.flatMap(readPipedText(name, source, LARGEST_FILE), (text) => walletListIn(name, text))

export const readWalletList = (path: string): Effect.Effect<WalletList, Failure> =>
  Effect.flatMap(
    Effect.promise(() => stat(path).catch(() => undefined)),
    (facts) =>
      facts?.isFIFO()
        ? readPipedWalletList(path, () => createReadStream(path))
        : Effect.flatMap(readText(path, LARGEST_FILE), (text) => walletListIn(path, text))
  )
