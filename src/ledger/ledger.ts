import { type Activity, INCOME_KINDS } from "../domain/activity.ts"
import type { ConditionId } from "../domain/ids.ts"
import { eventKey, type Market } from "../domain/market.ts"
import { DUST, type Micros, sumOf } from "../domain/money.ts"
import type { Millis } from "../domain/time.ts"
import { type Bet, betsOf } from "./bets.ts"
import { applyConversions, type Conversions } from "./conversions.ts"
import { createEntryList, type Entry } from "./entries.ts"
import { MarketAccount, noSlotOf } from "./market-account.ts"
import { compareActivity } from "./order.ts"
import { type Position, positionsOf } from "./position.ts"

export type MarketLookup = (conditionId: ConditionId) => Market

/** A wallet's record as it could be known at one time. */
export interface Statement {
  readonly asOf: Millis
  readonly rows: number
  readonly firstAt: Millis | null
  /** Those that can be scored. */
  readonly positions: ReadonlyArray<Position>
  readonly unexplained: ReadonlyArray<Position>
  readonly bets: ReadonlyArray<Bet>
  readonly entries: ReadonlyArray<Entry>
  /** Rewards, yield and rebates. A copier earns none of them, so they stay out of profit. */
  readonly income: Micros
}

export interface Ledger {
  /** Rows must come in the order of `compareActivity`. */
  readonly add: (row: Activity) => void
  /** `asOf` must not be earlier than the last row added. */
  readonly statement: (asOf: Millis) => Statement
}

const MOVES_SHARES: ReadonlySet<string> = new Set(["BUY", "SELL", "SPLIT", "MERGE", "REDEEM"])

/** One wallet's books, kept row by row so that a walk through history need not start again each day. */
export const createLedger = (marketOf: MarketLookup): Ledger => {
  const accounts = new Map<ConditionId, MarketAccount>()
  const accountsByEvent = new Map<string, Array<MarketAccount>>()
  const conversions = new Map<string, Conversions>()
  const entryList = createEntryList()
  let rows = 0
  let firstAt: Millis | null = null
  let income = 0n

  const accountOf = (conditionId: ConditionId): MarketAccount => {
    const known = accounts.get(conditionId)
    if (known !== undefined) return known
    const account = new MarketAccount(marketOf(conditionId))
    const event = eventKey(account.market)
    accounts.set(conditionId, account)
    accountsByEvent.set(event, [...(accountsByEvent.get(event) ?? []), account])
    return account
  }

  const convert = (conditionId: ConditionId, { at, shares }: Activity): void => {
    const event = eventKey(marketOf(conditionId))
    const before = conversions.get(event)
    const converted = (before?.shares ?? 0n) + shares
    // Converted shares stay on the books, since nobody says which they were, so these must cover every conversion so far.
    const noShares = sumOf(accountsByEvent.get(event) ?? [], ({ held, market }) => held[noSlotOf(market)])
    const funded = (before?.funded ?? true) && converted < noShares + DUST
    conversions.set(event, { firstAt: before?.firstAt ?? at, lastAt: at, shares: converted, funded })
  }

  const add = (row: Activity): void => {
    rows += 1
    firstAt ??= row.at
    entryList.add(row)
    if (INCOME_KINDS.has(row.kind)) income += row.cash
    if (row.conditionId === null) return
    if (MOVES_SHARES.has(row.kind)) accountOf(row.conditionId).book(row)
    else if (row.kind === "CONVERSION") convert(row.conditionId, row)
  }

  const statement = (asOf: Millis): Statement => {
    const booked: Array<Position> = []
    for (const account of accounts.values()) booked.push(...positionsOf(account, asOf))
    const all = applyConversions(booked, conversions)
    const positions = all.filter((position) => !position.unexplained)
    const unexplained = all.filter((position) => position.unexplained)
    const entries = [...entryList.entries]
    return { asOf, rows, firstAt, positions, unexplained, bets: betsOf(positions), entries, income }
  }

  return { add, statement }
}

/** The statement of one wallet's rows, given in any order. Rows and results after `asOf` play no part. */
export const statementOf = (rows: ReadonlyArray<Activity>, marketOf: MarketLookup, asOf: Millis): Statement => {
  const ledger = createLedger(marketOf)
  for (const row of rows.filter(({ at }) => at <= asOf).sort(compareActivity)) ledger.add(row)
  return ledger.statement(asOf)
}
