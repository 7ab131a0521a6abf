import { parse } from "csv-parse/sync"
import { Either } from "effect"
import { type Address, parseAddress } from "../domain/ids.ts"
import { cellsOf, columnKey, type Header, linesTakenBy, possibleHeaders } from "./delimited.ts"
import { quoted } from "./problems.ts"
import { isNote } from "./raw-row.ts"
import { nearAddressFault, parseWalletReference, type WalletReference } from "./wallet-reference.ts"

/** One wallet that a list names, or the reason why a line names none. */
export interface Listing {
  readonly line: number
  readonly wallet: Either.Either<WalletReference, string>
  readonly label: string | null
}

/** Best first: a profile's `address` can be its signing key, while its proxy wallet is what trades. */
export const WALLET_COLUMNS: ReadonlyArray<string> = [
  ...["proxywallet", "proxywalletaddress", "proxyaddress", "walletaddress", "address", "wallet", "walletid", "addr"],
  ...["traderaddress", "useraddress", "whaleaddress", "userid", "addresses", "wallets", "profileurl"]
]

export const LABEL_COLUMNS: ReadonlyArray<string> = [
  ...["label", "alias", "nickname", "name", "displayname", "username", "walletname", "tradername", "pseudonym"],
  ...["trader", "whale", "user"]
]

// An address stands alone: it is not the start of a hash, or of a default user name.
const ADDRESS = /(?<![0-9a-z])0x[0-9a-f]{40}(?![0-9a-z]|-\d)/gi
const NEAR_ADDRESS = /(?<![\w@])(?:0x\w{2,}(?:…|\.\.+)\w*|0x\w{20,}(?:-\d+)?|[0-9a-f]{40}\b|\d[.,]\d+e\+?4\d\b)/i
const URL_IN_TEXT = /(?:https?:\/\/|\b(?:www\.)?polymarket\.com\/)[^\s,;|"'<>)\]]+/gi
const NAME_AT_CELL_START = /(?:^|[,;|\t])[ "'*-]{0,8}(@[^\s,;|"']+)/g
const COMMENT_START = /(?:^|\s)(?:#|\/\/)|(?<=[0-9a-f]{40})#/i
const CELL = /"([^"]*)"|[^,;|\t"]+/g
const DECORATION = /^(?:[\s'`*_<>()[\]:=•–—-]|\d+[.)]\s)+|(?<![\s'`*<([:=–—-])[\s'`*<([:=–—-]+$/g
const ONLY_FIGURES = /^[^\p{L}]*$|^[\d\s$.,+~-]+[km]$/iu

const LONGEST_LINE = 1_000_000

const hasAddress = (text: string): boolean => text.search(ADDRESS) !== -1

const labelIn = (text: string): string | undefined => {
  for (const [cell, inQuotes] of text.slice(0, 2_000).matchAll(CELL)) {
    const bare = (inQuotes ?? cell).replace(DECORATION, "")
    const label = bare.replace(/^([^([]*)[)\]]+$/, "$1")
    if (!ONLY_FIGURES.test(label)) return label
  }
  return undefined
}

const isHeading = (text: string): boolean => {
  const keys = text.split(/[,;|\t]| {2,}/).map(columnKey)
  const words = text.trim().split(" ").map(columnKey)
  const isColumn = (key: string): boolean => WALLET_COLUMNS.includes(key) || LABEL_COLUMNS.includes(key)
  return keys.some((key) => WALLET_COLUMNS.includes(key)) || words.every(isColumn) || /^"?sep=/i.test(text)
}

const isBlank = (text: string): boolean => !/[\p{L}\p{N}]/u.test(text)

/** A line with no columns to go by: notes, Markdown, `label,0x…` or `0x… # label`. */
const readLooseLine = (text: string, line: number): ReadonlyArray<Listing> => {
  const refuse = (cause: string): ReadonlyArray<Listing> => [{ line, wallet: Either.left(cause), label: null }]
  if (text.length > LONGEST_LINE) return refuse("The line has over a million characters. Put one wallet on each line.")
  const commentAt = text.search(COMMENT_START)
  const body = commentAt === -1 ? text : text.slice(0, commentAt)
  if (isBlank(body) || isNote(body)) return []
  const commentLabel = labelIn(
    text
      .slice(body.length)
      .replace(/^[\s#/]+/, "")
      .replace(URL_IN_TEXT, ",")
  )
  const prose = body.replace(URL_IN_TEXT, ",").replace(ADDRESS, ",")
  const labelFrom = (rest: string): string | null => labelIn(rest) ?? commentLabel ?? null

  const addresses = [...new Set(body.match(ADDRESS)?.flatMap((found): Address | [] => parseAddress(found) ?? []))]
  if (addresses.length > 1 && !isBlank(prose)) {
    return refuse(`The line has ${addresses.length} addresses among other text. Put each wallet on its own line.`)
  }
  if (addresses.length > 0) {
    const label = addresses.length === 1 ? labelFrom(prose) : null
    return addresses.map((address) => ({ line, wallet: Either.right({ address }), label }))
  }

  const profiles = (body.match(URL_IN_TEXT) ?? []).map(parseWalletReference).filter(Either.isRight)
  if (profiles.length > 0) return profiles.map((wallet) => ({ line, wallet, label: labelFrom(prose) }))
  const nearMiss = nearAddressFault(NEAR_ADDRESS.exec(body)?.[0] ?? "")
  if (nearMiss !== undefined) return refuse(nearMiss)
  const names = [...body.matchAll(NAME_AT_CELL_START)].map(([, name = ""]) => parseWalletReference(name))
  const label = names.length === 1 ? labelFrom(body.replace(NAME_AT_CELL_START, ",")) : null
  if (names.length > 0) return names.map((wallet) => ({ line, wallet, label }))
  if (isHeading(body)) return []
  return refuse(`${quoted(body)} has no address, profile URL or @name. Start the line with # if it is a note.`)
}

const readLooseLines = (lines: ReadonlyArray<string>): ReadonlyArray<Listing> =>
  lines.flatMap((text, index) => readLooseLine(text, index + 1))

const indexesOf = (names: ReadonlyArray<string>, { columns }: Header): ReadonlyArray<number> =>
  names.map((name) => columns.indexOf(name)).filter((index) => index !== -1)

/** One stray quote would swallow the rows after it, so such a table is read a line at a time. */
const recordsOf = (lines: ReadonlyArray<string>, separator: string): ReadonlyArray<ReadonlyArray<string>> =>
  Either.try(() => parse(lines.join("\n"), { delimiter: separator, trim: true, relax_column_count: true })).pipe(
    Either.getOrElse(() => lines.map((line) => cellsOf(line, separator)))
  )

const readTable = (lines: ReadonlyArray<string>, header: Header): ReadonlyArray<Listing> => {
  const [walletAt = 0] = indexesOf(WALLET_COLUMNS, header)
  const labelsAt = indexesOf(LABEL_COLUMNS, header)
  const readRow = (cells: ReadonlyArray<string>, line: number): ReadonlyArray<Listing> => {
    const text = lines[line - 1] ?? ""
    const cell = cells[walletAt] ?? ""
    const isWhole = cells.length === header.columns.length
    const isCommentedOut = /^\s*(#(?!\d)|\/\/|```)/.test(text)
    if (isCommentedOut || isBlank(cells.join("")) || columnKey(cell) === header.columns[walletAt]) return []
    const wallet = parseWalletReference(cell.replace(/^[`=]|`$/g, ""))
    if (Either.isLeft(wallet) && (!isWhole || hasAddress(cell))) return readLooseLine(isWhole ? cell : text, line)
    if (cell === "") return [{ line, wallet: Either.left("The address column is empty."), label: null }]
    return [{ line, wallet, label: labelsAt.map((at) => cells[at]).find((name) => name) ?? null }]
  }
  let line = header.line + 1
  return recordsOf(lines.slice(header.line), header.separator).flatMap((cells) => {
    const listings = readRow(cells, line)
    line += linesTakenBy(cells)
    return listings
  })
}

export const readWalletLines = (text: string): ReadonlyArray<Listing> => {
  const lines = text.split("\n")
  const header = possibleHeaders(text).find((candidate) => {
    const content = lines[candidate.line - 1] ?? ""
    const isComment = /^\s*(#[^,;|\t]|\/\/)/.test(content)
    return indexesOf(WALLET_COLUMNS, candidate).length > 0 && !hasAddress(content) && !isComment
  })
  const loose = readLooseLines(lines.slice(0, header?.line))
  // Text above a header is a title, not a fault, but a wallet there still counts.
  if (header !== undefined)
    return [...loose.filter(({ wallet }) => Either.isRight(wallet)), ...readTable(lines, header)]
  const firstWalletLine = loose.find(({ wallet }) => Either.isRight(wallet))?.line ?? 0
  const headingAt = lines.slice(0, Math.max(0, firstWalletLine - 1)).findIndex(isHeading)
  return loose.filter(({ line }) => line > headingAt)
}
