import { Either, Predicate } from "effect"
import type { ActivityRecord } from "../domain/activity.ts"
import type { MarketFacts } from "../domain/market.ts"
import type { Millis } from "../domain/time.ts"
import { decodeActivity } from "../polymarket/wire/activity.ts"
import { quote, readFlag } from "../polymarket/wire/fields.ts"
import { decodeGammaMarket } from "../polymarket/wire/gamma-market.ts"
import { decodeAssembledMarket, isAssembledMarket } from "./assembled-market.ts"
import { plainTime } from "./csv-cells.ts"
import { fillInApiNames, isFillsExport, isResultsExport, RESULTS_EXPORT } from "./own-exports.ts"
import { oneLine } from "./problems.ts"
import { faulty, foreign, type Refusal } from "./raw-row.ts"

export type ImportRecord =
  | { readonly kind: "activity"; readonly row: ActivityRecord; readonly tradesOnly?: true }
  | { readonly kind: "market"; readonly market: MarketFacts }
  | Refusal

type Row = Record<string, unknown>

/** A list of recordings of pages of events has its markets seven levels down. */
const DEEPEST_WRAPPING = 12
const LIST_KEYS = ["data", "activity", "markets", "events"]

const asActivity = (row: Row): ImportRecord => {
  const time = typeof row.timestamp === "string" ? plainTime(row.timestamp) : undefined
  if (time !== undefined && Either.isLeft(time)) return faulty(`timestamp: ${time.left}`)
  const decoded = decodeActivity(row)
  if (Either.isLeft(decoded)) return faulty(decoded.left)
  // Unknown types are kept, so a garbled TRADE would drop out of the ledger unnoticed.
  if (/^[A-Z][A-Z\d_]*$/.test(decoded.right.kind)) return { kind: "activity", row: decoded.right }
  return faulty(`type: expected a name such as TRADE or REDEEM, but got ${quote(row.type)}`)
}

const asFill = (row: Row): ImportRecord => {
  const record = asActivity(fillInApiNames(row))
  return record.kind === "activity" ? { ...record, tradesOnly: true } : record
}

const asMarket = (row: Row, now: Millis): ImportRecord => {
  const decoded = isAssembledMarket(row) ? decodeAssembledMarket(row) : decodeGammaMarket(row, now)
  return Either.isRight(decoded) ? { kind: "market", market: decoded.right } : faulty(decoded.left)
}

const hasAny = (row: Row, ...keys: ReadonlyArray<string>): boolean => keys.some((key) => key in row)

const isActivity = (row: Row): boolean => "timestamp" in row || hasAny(row, "usdcSize", "usdc_size", "transactionHash")

const isMarket = (row: Row): boolean => "conditionId" in row && hasAny(row, "question", "outcomes", "clobTokenIds")

const whyForeign = (row: Row): string => {
  if (hasAny(row, "avgPrice", "avg_price")) return "a /positions row, which is today's state; /activity rows are needed"
  if (isResultsExport((key) => key in row)) return RESULTS_EXPORT
  if ("error" in row) return `a saved error reply: ${quote(row.error)}`
  const keys = Object.keys(row).slice(0, 8)
  return `neither an activity row nor a market; its keys are: ${oneLine(keys.join(", "), 120) || "none"}`
}

/** Gamma leaves the parent out of the markets that it lists under an event. */
const withEvent = (event: Row, market: unknown): unknown =>
  Predicate.isRecord(market) ? { ...market, events: market.events ?? [{ slug: event.slug, tags: event.tags }] } : market

const contentsOf = (row: Row): ReadonlyArray<unknown> | undefined => {
  if (Array.isArray(row.markets) && "slug" in row) return row.markets.map((market) => withEvent(row, market))
  if ("body" in row)
    return [typeof row.body === "string" ? Either.getOrNull(Either.try(() => JSON.parse(`${row.body}`))) : row.body]
  const keys = LIST_KEYS.filter((key) => typeof row[key] === "object")
  return keys.length === 0 ? undefined : keys.flatMap((key) => row[key] ?? [])
}

/** What one object is, or what it wraps. */
const readObject = (row: Row, now: Millis): ImportRecord | ReadonlyArray<unknown> => {
  if (row.simulated !== undefined && readFlag(row.simulated))
    return foreign("the demo's simulated data, which must not mix with real histories")
  if (isMarket(row)) return asMarket(row, now)
  if (typeof row.status === "number" && row.status >= 400)
    return foreign(`a saved reply with status ${row.status}, so its rows are missing`)
  const contents = contentsOf(row)
  if (contents !== undefined) return contents
  if (isActivity(row)) return asActivity(row)
  return isFillsExport((key) => key in row) ? asFill(row) : foreign(whyForeign(row))
}

/** Adds the records in a row, a page, a recorded reply, an event or a list of those, in order. */
export const collectRecords = (value: unknown, now: Millis, into: Array<ImportRecord>, depth = 0): void => {
  if (depth > DEEPEST_WRAPPING) {
    into.push({ ...foreign(`nested over ${DEEPEST_WRAPPING} levels deep`), value })
    return
  }
  const found = Array.isArray(value)
    ? value
    : Predicate.isRecord(value)
      ? readObject(value, now)
      : foreign(`expected a row, but got ${quote(value)}`)
  if (!("kind" in found)) for (const item of found) collectRecords(item, now, into, depth + 1)
  else into.push("reason" in found && depth > 0 ? { ...found, value } : found)
}
