import { Effect, Either } from "effect"
import { Failure } from "../domain/failure.ts"
import type { Address } from "../domain/ids.ts"
import { oneLine } from "./problems.ts"
import { MEGABYTE, readText } from "./text-file.ts"
import { readWalletJson } from "./wallet-json.ts"
import { readWalletLines } from "./wallet-lines.ts"
import { withoutInvisibles } from "./wallet-reference.ts"

export { parseWalletReference, type WalletReference } from "./wallet-reference.ts"

export interface WalletList {
  readonly wallets: ReadonlyArray<{ readonly address: Address; readonly label: string | null }>
  /** Users given by name, whose wallets have yet to be looked up. */
  readonly names: ReadonlyArray<{ readonly name: string; readonly label: string | null; readonly line: number }>
  readonly problems: ReadonlyArray<{ readonly line: number; readonly cause: string }>
}

const LARGEST_FILE = 16 * MEGABYTE
const MOST_LINES = 250_000
const LONGEST_LABEL = 100

/** A wallet that is listed twice keeps its first place and its first label. */
export const parseWalletList = (text: string): WalletList => {
  const clean = withoutInvisibles(text).replace(/\r\n?/g, "\n")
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
  for (const { line, wallet, label: written } of readWalletJson(clean) ?? readWalletLines(clean)) {
    const label = oneLine(written ?? "", LONGEST_LABEL) || null
    if (Either.isLeft(wallet)) {
      problems.push({ line, cause: wallet.left })
    } else if ("address" in wallet.right) {
      const { address } = wallet.right
      wallets.set(address, { address, label: wallets.get(address)?.label ?? label })
    } else {
      const key = wallet.right.name.toLowerCase()
      const first = names.get(key) ?? { name: wallet.right.name, label, line }
      names.set(key, { ...first, label: first.label ?? label })
    }
  }
  return { wallets: [...wallets.values()], names: [...names.values()], problems }
}

export const readWalletList = (path: string): Effect.Effect<WalletList, Failure> =>
  readText(path, LARGEST_FILE).pipe(
    Effect.map(parseWalletList),
    Effect.filterOrFail(
      ({ wallets, names, problems }) => wallets.length + names.length + problems.length > 0,
      () => new Failure({ message: `${path} lists no wallets. Put one address on each line, with no # before it.` })
    )
  )
