import { Either, Predicate } from "effect"
import { parseAddress } from "../domain/ids.ts"
import { columnKey } from "./delimited.ts"
import { parseEditedJson } from "./edited-json.ts"
import { isNote } from "./raw-row.ts"
import { asName, hasAddress, LABEL_COLUMNS, NAME_COLUMNS, WALLET_COLUMNS } from "./wallet-columns.ts"
import type { Listing } from "./wallet-lines.ts"
import { parseWalletReference } from "./wallet-reference.ts"

const DEEPEST = 16

/** As Python writes JSON. */
const inAscii = (text: string): string =>
  text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)

/** Finds the line of each piece of text in turn, since `JSON.parse` keeps no positions. */
const lineFinder = (text: string): ((piece: string) => number) => {
  let offset = 0
  let line = 1
  let misses = 0
  return (piece) => {
    // A miss, as with unusual escapes, costs a pass over the whole text.
    const plainly = misses < 100 ? text.indexOf(piece, offset) : -1
    const found = plainly === -1 && misses < 100 ? text.indexOf(inAscii(piece), offset) : plainly
    if (plainly === -1) misses++
    for (; offset <= found; offset++) if (text[offset] === "\n") line++
    return line
  }
}

const textUnder = (record: Record<string, unknown>, names: ReadonlyArray<string>): string | undefined => {
  const byKey = new Map(Object.entries(record).map(([key, value]) => [columnKey(key), value]))
  return names
    .map((name) => byKey.get(name))
    .find((value): value is string => typeof value === "string" && value !== "")
}

const isAddressLike = (text: string): boolean => /^0x\w{30,}$/i.test(text)

const listingsIn = (root: unknown, lineOf: (piece: string) => number, byName: boolean): ReadonlyArray<Listing> => {
  const listing = (text: string, label: string | undefined, mark?: string): ReadonlyArray<Listing> => [
    { line: lineOf(JSON.stringify(text)), wallet: parseWalletReference(text), label: label ?? null, mark }
  ]
  const problem = (near: string, cause: string): ReadonlyArray<Listing> => [
    { line: lineOf(near), wallet: Either.left(cause), label: null }
  ]
  const visitEntry = (key: string, value: unknown, depth: number): ReadonlyArray<Listing> => {
    const holdsWallet = Predicate.isRecord(value) ? textUnder(value, WALLET_COLUMNS) : value
    const isLabel = parseAddress(key) === undefined && typeof holdsWallet === "string" && hasAddress(holdsWallet)
    if (isAddressLike(key) && !isLabel) {
      const label = Predicate.isRecord(value) ? textUnder(value, LABEL_COLUMNS) : value
      return listing(key, typeof label === "string" ? label : undefined)
    }
    if (typeof value === "string") return parseAddress(value) === undefined ? [] : listing(value, key)
    const found = Predicate.isObject(value) ? visit(value, depth + 1, key) : []
    // A list with no wallet in it, such as one of tags, is something else that the file keeps.
    return found.some(({ wallet }) => Either.isRight(wallet)) || /wallet|address|trader|whale/i.test(key) ? found : []
  }
  const visitItem = (item: unknown, depth: number): ReadonlyArray<Listing> => {
    if (typeof item === "string") return listing(item, undefined)
    const found = visit(item, depth + 1)
    if (found.length > 0 || Array.isArray(item)) return found
    const near = JSON.stringify(Predicate.isRecord(item) ? (Object.keys(item)[0] ?? {}) : item)
    return problem(near, 'This entry has no wallet. Give it a key such as "address".')
  }
  const visit = (value: unknown, depth: number, key?: string): ReadonlyArray<Listing> => {
    if (depth > DEEPEST) return problem("", `The JSON is nested over ${DEEPEST} levels deep. Flatten it.`)
    if (Array.isArray(value)) return value.flatMap((item) => visitItem(item, depth))
    if (!Predicate.isRecord(value)) return []
    const wallet = textUnder(value, WALLET_COLUMNS)
    if (wallet !== undefined) return listing(wallet, textUnder(value, LABEL_COLUMNS) ?? key, textUnder(value, ["mark"]))
    const name = byName ? textUnder(value, NAME_COLUMNS) : undefined
    if (name !== undefined) {
      const label = textUnder(value, LABEL_COLUMNS)
      const line = lineOf(JSON.stringify(name))
      return [{ line, wallet: parseWalletReference(asName(name)), label: label === name ? null : (label ?? null) }]
    }
    return Object.entries(value).flatMap(([name, entry]) => visitEntry(name, entry, depth))
  }
  return Array.isArray(root) ? visit(root, 0) : visitItem(root, 0)
}

const parseJson = (text: string): Either.Either<unknown, Error> =>
  Either.try({ try: () => parseEditedJson(text), catch: (error) => error as Error })

const invalid = (line: number): Listing => ({
  line,
  wallet: Either.left("The JSON is not valid from here on. Look for a missing or extra comma, quote or bracket."),
  label: null
})

/** The parser names a position, or quotes the ten characters on either side of it, or says that the text ended. */
const faultPosition = (text: string, { message }: Error): number => {
  const [, position, near] = /position (\d+)|\.\.\."(.*)"(?:\.\.\.)? is not/s.exec(message) ?? []
  if (position !== undefined) return Number(position)
  if (near !== undefined) return text.indexOf(near) + 10
  return message.includes("end of JSON") ? text.trimEnd().length : 0
}

const readJsonLines = (lines: ReadonlyArray<string>, byName: boolean): ReadonlyArray<Listing> =>
  lines.flatMap((text, index) =>
    text.trim() === ""
      ? []
      : Either.match(parseJson(text.trimEnd().replace(/,$/, "")), {
          onLeft: () => [invalid(index + 1)],
          onRight: (value) => listingsIn(value, () => index + 1, byName)
        })
  )

/** Gives `undefined` for a text that is not JSON. Markdown links and `[section]` headings start with a bracket too. */
export const readWalletJson = (written: string): ReadonlyArray<Listing> | undefined => {
  // Lists kept in an editor gather comments and trailing commas. Line breaks stay, so that lines keep their numbers.
  const lines = written.split("\n").map((line) => (isNote(line) ? "" : line))
  const plain = lines.join("\n")
  if (!/^\s*(\{\s*["}]|\[\s*[[{"\]])/.test(plain)) return undefined
  const [whole, byName] = [parseJson(plain), !hasAddress(plain)]
  if (Either.isRight(whole)) return listingsIn(whole.right, lineFinder(plain), byName)
  const isRecordLine = (line: string): boolean => line.startsWith("{") && Either.isRight(parseJson(line))
  if (plain.trimStart().startsWith("{") && lines.slice(0, 20).some(isRecordLine)) return readJsonLines(lines, byName)
  return [invalid(plain.slice(0, faultPosition(plain, whole.left)).split("\n").length)]
}
