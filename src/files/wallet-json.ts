import { Either, Predicate } from "effect"
import { parseAddress } from "../domain/ids.ts"
import { columnKey } from "./delimited.ts"
import { isNote } from "./raw-row.ts"
import { LABEL_COLUMNS, type Listing, WALLET_COLUMNS } from "./wallet-lines.ts"
import { parseWalletReference } from "./wallet-reference.ts"

const DEEPEST = 16

/** Finds the line of each piece of text in turn, since `JSON.parse` keeps no positions. */
const lineFinder = (text: string): ((piece: string) => number) => {
  let offset = 0
  let line = 1
  let misses = 0
  return (piece) => {
    // A miss, as with unusual escapes, costs a pass over the whole text.
    const found = misses < 100 ? text.indexOf(piece, offset) : -1
    if (found === -1) misses++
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

const listingsIn = (root: unknown, lineOf: (piece: string) => number): ReadonlyArray<Listing> => {
  const listing = (text: string, label: string | undefined): ReadonlyArray<Listing> => [
    { line: lineOf(JSON.stringify(text)), wallet: parseWalletReference(text), label: label ?? null }
  ]
  const problem = (near: string, cause: string): ReadonlyArray<Listing> => [
    { line: lineOf(near), wallet: Either.left(cause), label: null }
  ]
  const visitEntry = (key: string, value: unknown, depth: number): ReadonlyArray<Listing> => {
    if (isAddressLike(key)) {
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
    if (wallet !== undefined) return listing(wallet, textUnder(value, LABEL_COLUMNS) ?? key)
    return Object.entries(value).flatMap(([name, entry]) => visitEntry(name, entry, depth))
  }
  return Array.isArray(root) ? visit(root, 0) : visitItem(root, 0)
}

const parseJson = (text: string): Either.Either<unknown, Error> =>
  Either.try({ try: () => JSON.parse(text), catch: (error) => error as Error })

const invalid = (line: number): Listing => ({
  line,
  wallet: Either.left("The JSON is not valid from here on. Look for a missing or extra comma, quote or bracket."),
  label: null
})

const readJsonLines = (lines: ReadonlyArray<string>): ReadonlyArray<Listing> =>
  lines.flatMap((text, index) =>
    text.trim() === ""
      ? []
      : Either.match(parseJson(text), {
          onLeft: () => [invalid(index + 1)],
          onRight: (value) => listingsIn(value, () => index + 1)
        })
  )

/** Gives `undefined` for a text that is not JSON. Markdown links and `[section]` headings start with a bracket too. */
export const readWalletJson = (written: string): ReadonlyArray<Listing> | undefined => {
  // Lists kept in an editor gather comments and trailing commas. Line breaks stay, so that lines keep their numbers.
  const lines = written.split("\n").map((line) => (isNote(line) ? "" : line))
  const plain = lines.join("\n")
  if (!/^\s*(\{\s*["}]|\[\s*[[{"\]])/.test(plain)) return undefined
  const text = Either.isRight(parseJson(plain)) ? plain : plain.replace(/,(?=\s*[\]}])/g, "")
  const whole = parseJson(text)
  if (Either.isRight(whole)) return listingsIn(whole.right, lineFinder(text))
  const isRecordLine = (line: string): boolean => line.startsWith("{") && Either.isRight(parseJson(line))
  if (plain.trimStart().startsWith("{") && lines.slice(0, 20).some(isRecordLine)) return readJsonLines(lines)
  const position = Number(/position (\d+)/.exec(whole.left.message)?.[1] ?? 0)
  return [invalid(text.slice(0, position).split("\n").length)]
}
