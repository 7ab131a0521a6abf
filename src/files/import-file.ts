import { Either, Stream } from "effect"
import type { ActivityRecord } from "../domain/activity.ts"
import type { Failure } from "../domain/failure.ts"
import type { MarketFacts } from "../domain/market.ts"
import type { Millis } from "../domain/time.ts"
import { activityHeaderOf, csvSplitter } from "./csv-rows.ts"
import { collectRecords, type ImportRecord } from "./import-records.ts"
import { jsonDocumentSplitter, jsonLayoutOf, jsonLinesSplitter } from "./json-rows.ts"
import { fileFailure, Unreadable } from "./problems.ts"
import type { Emit, RawRow, Refusal, RowSplitter, Source } from "./raw-row.ts"
import type { Rejection } from "./set-aside.ts"
import { MEGABYTE, type Progress, textChunks } from "./text-file.ts"
import { parseWalletList } from "./wallet-list.ts"

export interface ImportBatch {
  readonly activity: ReadonlyArray<ActivityRecord>
  readonly markets: ReadonlyArray<MarketFacts>
  readonly rejected: ReadonlyArray<Rejection>
  /** Some rows are from `export fills`, which leaves out redemptions, splits and merges. */
  readonly tradesOnly: boolean
  /** Bytes on disk, which for gzip are the packed ones. */
  readonly bytesRead: number
  readonly bytesTotal: number
}

const BATCH_ROWS = 2_000
/** A file whose first rows are all foreign is the wrong file. */
const JUDGED_FROM_ROWS = 2_000
const LARGEST_FILE = 16 * 1024 * MEGABYTE

/** How much text the format is judged from. */
const HEAD_LENGTH = 128 * 1024

const WALLET_LIST = "is a list of wallets, not of their activity. Add them with `spyhop seed FILE`."
const EXPECTED = "An import reads /activity rows as JSON, JSON Lines or CSV, and market records as JSON or JSON Lines."

/** A file of fills has addresses too, but also hashes or token ids. */
const isWalletList = (head: string): boolean => !/[0-9a-f]{64}/i.test(head) && parseWalletList(head).wallets.length > 0

const splitterFor = (head: string, emit: Emit): RowSplitter => {
  if (head.trim() === "" && head.length < HEAD_LENGTH) throw new Unreadable("is empty. Save or download it again.")
  const layout = jsonLayoutOf(head)
  if (layout !== undefined) return layout === "lines" ? jsonLinesSplitter(emit) : jsonDocumentSplitter(emit)
  const header = activityHeaderOf(head)
  if (header !== undefined) return csvSplitter(emit, head, header)
  if (/^\s*</.test(head)) throw new Unreadable("is a web page or XML. Download the raw file instead.")
  if (head.startsWith("version https://git-lfs")) throw new Unreadable("is a Git LFS pointer. Run `git lfs pull`.")
  if (isWalletList(head)) throw new Unreadable(WALLET_LIST)
  throw new Unreadable(`is neither JSON nor CSV with a header such as proxy_wallet,timestamp,type,… ${EXPECTED}`)
}

/** Rows that were whole before a fault are given out before it is thrown. */
async function* rawRows(
  path: string,
  progress: Progress,
  seen: { head: string }
): AsyncGenerator<ReadonlyArray<RawRow>> {
  const rows: Array<RawRow> = []
  let splitter: RowSplitter | undefined
  const start = async (): Promise<RowSplitter> => {
    const chosen = splitterFor(seen.head, (row) => rows.push(row))
    await chosen.push(seen.head)
    return chosen
  }
  try {
    for await (const text of textChunks(path, LARGEST_FILE, progress)) {
      if (splitter === undefined) {
        seen.head += text
        if (seen.head.length >= HEAD_LENGTH) splitter = await start()
      } else {
        await splitter.push(text)
      }
      yield rows.splice(0)
    }
    await (splitter ?? (await start())).end()
  } catch (fault) {
    yield rows
    throw fault
  }
  yield rows
}

interface Gathered {
  readonly activity: Array<ActivityRecord>
  readonly markets: Array<MarketFacts>
  readonly rejected: Array<Rejection>
  tradesOnly: boolean
}

const nothingGathered = (): Gathered => ({ activity: [], markets: [], rejected: [], tradesOnly: false })

const sizeOf = ({ activity, markets, rejected }: Gathered): number => activity.length + markets.length + rejected.length

/** Writing JSON fails where it is nested thousands deep. */
const sourceOf = (refusal: Refusal, row: RawRow): Source =>
  "value" in refusal
    ? Either.getOrElse(
        Either.try(() => JSON.stringify(refusal.value)),
        () => ""
      )
    : row.source

const gather = (into: Gathered, record: ImportRecord, row: RawRow, position: number): void => {
  if (record.kind === "activity") {
    into.activity.push(record.row)
    into.tradesOnly ||= record.tradesOnly === true
  } else if (record.kind === "market") {
    into.markets.push(record.market)
  } else {
    const reason = position > 1 ? `${record.reason} (row ${position} there)` : record.reason
    into.rejected.push({ line: row.line, reason, source: sourceOf(record, row) })
  }
}

const wrongFile = (head: string, { rejected: [first] }: Gathered): Unreadable => {
  if (first === undefined) return new Unreadable(`holds no rows. ${EXPECTED}`)
  if (isWalletList(head)) return new Unreadable(WALLET_LIST)
  return new Unreadable(`holds nothing to import. Line ${first.line}: ${first.reason}. ${EXPECTED}`)
}

async function* batches(path: string, now: Millis, batchRows: number): AsyncGenerator<ImportBatch> {
  const progress = { bytesRead: 0, bytesTotal: 0 }
  const seen = { head: "" }
  let gathered = nothingGathered()
  let isRightFile = false
  try {
    for await (const rows of rawRows(path, progress, seen)) {
      for (const row of rows) {
        let position = 0
        const records: Array<ImportRecord> = []
        if ("value" in row) collectRecords(row.value, now, records)
        else records.push(row.fault)
        for (const record of records) {
          isRightFile ||= record.kind !== "foreign"
          if (sizeOf(gathered) >= (isRightFile ? batchRows : JUDGED_FROM_ROWS)) {
            if (!isRightFile) throw wrongFile(seen.head, gathered)
            yield { ...gathered, ...progress }
            gathered = nothingGathered()
          }
          gather(gathered, record, row, ++position)
        }
      }
    }
  } catch (fault) {
    if (isRightFile) yield { ...gathered, ...progress }
    throw fault
  }
  if (!isRightFile) throw wrongFile(seen.head, gathered)
  yield { ...gathered, ...progress }
}

/**
 * Reads activity rows and market records in file order, with the format told from the content. A bad row is set aside.
 * A file that breaks off gives the rows before the break, and then fails. `now` dates a closing that Gamma did not.
 */
export const readImportFile = (
  path: string,
  now: Millis,
  batchRows = BATCH_ROWS
): Stream.Stream<ImportBatch, Failure> =>
  Stream.suspend(() => Stream.fromAsyncIterable(batches(path, now, batchRows), (cause) => fileFailure(path, cause)))
