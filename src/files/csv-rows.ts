import { finished } from "node:stream/promises"
import { type CsvError, parse } from "csv-parse"
import { Either } from "effect"
import { type DecimalMark, intactTokenId, markOfPrice, plainAmount, plainTime } from "./csv-cells.ts"
import { cellsOf, columnKey, type Header, linesTakenBy, possibleHeaders } from "./delimited.ts"
import { unguarded } from "./export-format.ts"
import { FILL_FIELDS, hasColumn, isFillsExport, isResultsExport, RESULTS_EXPORT } from "./own-exports.ts"
import { Unreadable } from "./problems.ts"
import { type Emit, faulty, type RawRow, type RowSplitter } from "./raw-row.ts"
import { MEGABYTE } from "./text-file.ts"

const LONGEST_ROW = MEGABYTE

const REQUIRED = ["proxy_wallet", "timestamp", "type", "size", "usdc_size", "condition_id"]
const FOR_TRADES = ["side", "price", "token_id", "transaction_hash"]
const OPTIONAL = ["outcome_index", "title", "slug", "event_slug", "outcome", "is_combo", "simulated"]

/** The two API versions differ only in case and underscores, except in the token's column. */
const FIELD_BY_COLUMN: ReadonlyMap<string, string> = new Map([
  ...[...REQUIRED, ...FOR_TRADES, ...OPTIONAL].map((field) => [columnKey(field), field] as const),
  ["asset", "token_id"]
])

const FILL_BY_COLUMN = new Map(Object.entries(FILL_FIELDS).map(([name, field]) => [columnKey(name), { name, field }]))

const fieldsOf = ({ columns }: Header): ReadonlyArray<string | undefined> => {
  const isFills = isFillsExport(hasColumn(columns))
  return columns.map(
    (column) => (isFills ? FILL_BY_COLUMN.get(column)?.field : undefined) ?? FIELD_BY_COLUMN.get(column)
  )
}

const WEBSITE_EXPORT =
  "is the history export of Polymarket's website, which has no wallet, market or token ids. " +
  "Run `spyhop seed ADDRESS` and `spyhop backfill` to fetch that wallet's history instead."

const checkColumns = (header: Header): void => {
  const fields = fieldsOf(header).filter((field) => field !== undefined)
  const twice = fields.find((field, index) => fields.indexOf(field) !== index)
  if (twice !== undefined) throw new Unreadable(`has two columns for ${twice}. Remove one of them.`)
  const missing = REQUIRED.filter((field) => !fields.includes(field))
  if (missing.length === 0) return
  throw new Unreadable(
    `lacks these columns in its header on line ${header.line}: ${missing.join(", ")}. ` +
      "Save rows of the Data API's /activity route; those of /trades and /positions do not have the cash paid."
  )
}

/** The header of a table of activity, if the text starts with one. Throws for a table that is almost that. */
export const activityHeaderOf = (head: string): Header | undefined => {
  const candidates = possibleHeaders(head)
  if (candidates.some(({ columns }) => columns.includes("marketname") && columns.includes("usdcamount"))) {
    throw new Unreadable(WEBSITE_EXPORT)
  }
  if (candidates.some(({ columns }) => isResultsExport(hasColumn(columns))))
    throw new Unreadable(`is ${RESULTS_EXPORT}.`)
  const header = candidates.find((candidate) => fieldsOf(candidate).filter(Boolean).length >= REQUIRED.length)
  if (header !== undefined) checkColumns(header)
  return header
}

const decimalMarkOf = (head: string, header: Header): DecimalMark | undefined => {
  const priceAt = fieldsOf(header).indexOf("price")
  for (const line of head.split("\n", 1_000).slice(header.line)) {
    const mark = markOfPrice(cellsOf(line, header.separator)[priceAt] ?? "")
    if (mark !== undefined) return mark
  }
  return header.separator === "," ? "." : undefined
}

const plainCell = (field: string, cell: string, mark: DecimalMark | undefined): Either.Either<string, string> => {
  if (field === "size" || field === "usdc_size" || field === "price") return plainAmount(cell, mark)
  if (field === "outcome_index") return Either.right(cell.replace(",", "."))
  if (field === "token_id") return intactTokenId(cell)
  return field === "timestamp" ? plainTime(cell) : Either.right(cell)
}

const rowReader = (
  head: string,
  header: Header
): ((cells: ReadonlyArray<string>, line: number) => RawRow | undefined) => {
  const fields = fieldsOf(header)
  const [walletAt, priceAt] = [fields.indexOf("proxy_wallet"), fields.indexOf("price")]
  const fileMark = decimalMarkOf(head, header)
  // Some programs leave out a row's last cells when they are empty.
  const fewestCells = fields.findLastIndex((field) => field !== undefined && !OPTIONAL.includes(field)) + 1
  const isFills = isFillsExport(hasColumn(header.columns))
  // A row of fills keeps its own names, by which it is later known to come without redemptions.
  const keys = header.columns.map(
    (column, at) => (isFills ? FILL_BY_COLUMN.get(column)?.name : undefined) ?? fields[at]
  )
  const headings = cellsOf(head.split("\n", header.line).at(-1) ?? "", header.separator)
  // Between commas, an amount with no price beside it would be read back as having a decimal point.
  const separator = fileMark === "," && header.separator === "," ? ";" : header.separator
  return (cells, line) => {
    const source = { cells, headings, separator }
    const isRepeatedHeader = columnKey(cells[walletAt] ?? "") === header.columns[walletAt]
    if (isRepeatedHeader || cells.every((cell) => cell.trim() === "") || /^(#\s|#0x|```)/.test(cells[0] ?? ""))
      return undefined
    if (cells.length < fewestCells || cells.slice(fields.length).some((cell) => cell.trim() !== "")) {
      const lines = linesTakenBy(cells)
      const cause = lines > 1 ? `a quote that is not closed joins ${lines} lines` : "check its quotes and separators"
      return {
        line,
        source,
        fault: faulty(`the header has ${fields.length} columns, but this row has ${cells.length}; ${cause}`)
      }
    }
    const mark = markOfPrice(cells[priceAt] ?? "") ?? fileMark
    const value: Record<string, string> = {}
    for (const [index, field] of fields.entries()) {
      if (field === undefined) continue
      const cell = plainCell(field, unguarded(cells[index]?.trim() ?? ""), mark)
      if (Either.isLeft(cell)) return { line, source, fault: faulty(`${field}: ${cell.left}`) }
      value[keys[index] ?? field] = cell.right
    }
    return { line, source, value }
  }
}

/** The first text pushed must be `head`, in which the header was found. */
export const csvSplitter = (emit: Emit, head: string, header: Header): RowSplitter => {
  const readRow = rowReader(head, header)
  let line = header.line + 1
  const parser = parse({
    delimiter: header.separator,
    record_delimiter: "\n",
    ltrim: true,
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: LONGEST_ROW,
    on_record: (cells) => {
      const row = readRow(cells, line)
      if (row !== undefined) emit(row)
      line += linesTakenBy(cells)
      return null
    }
  })
  const outcome = finished(parser.resume()).then(
    () => undefined,
    (error: CsvError) => error
  )
  const refuse = (): never => {
    throw new Unreadable(`has a row of over 1 MB or a quote that is not closed, at line ${line}. Mend that row.`)
  }
  let unbroken = 0
  let skipped = head.split("\n", header.line).join("\n").length + 1
  return {
    push: async (text) => {
      const rows = text.slice(skipped)
      skipped = 0
      // The parser's own limit does not count separators.
      unbroken = rows.includes("\n") ? 0 : unbroken + rows.length
      if (unbroken > LONGEST_ROW) refuse()
      if (await new Promise((resolve) => parser.write(rows, resolve))) refuse()
    },
    end: async () => {
      parser.end()
      if ((await outcome) !== undefined) refuse()
    }
  }
}
