import type { Book } from "../domain/book.ts"
import type { ConditionId, TokenId } from "../domain/ids.ts"
import type { Market } from "../domain/market.ts"
import type { Settings } from "../domain/settings.ts"
import type { Millis } from "../domain/time.ts"
import type { EngineEvent } from "../engine/draft.ts"
import type { BookRequest, Input } from "../engine/input.ts"
import { needsMark } from "../engine/queries.ts"
import { applyChanges, emptyState } from "../engine/state.ts"
import { step } from "../engine/step.ts"
import type { MarketLookup } from "../ledger/ledger.ts"
import type { Print } from "../scoring/price-series.ts"
import type { Agenda } from "./agenda.ts"
import { marketAsOf } from "./history.ts"
import { feeInForce, PastPrices } from "./past-prices.ts"
import { Recorder } from "./record.ts"

export interface DeskOptions {
  readonly settings: Settings
  /** How long after it is asked for a book is read. */
  readonly delayMs: number
  readonly marketOf: MarketLookup
  readonly books: ReadonlyArray<Book>
  readonly onEvent?: ((event: EngineEvent) => void) | undefined
}

/** The engine, with the past answering its requests and an agenda in place of the daemon's jobs. */
export class SimulatedDesk {
  readonly state = emptyState()
  readonly recorder = new Recorder()
  private readonly prices = new PastPrices()
  private readonly books = new Map<TokenId, Array<Book>>()
  private readonly reviews = new Map<ConditionId, Set<Millis>>()
  private readonly marksDue = new Set<TokenId>()

  constructor(
    private readonly agenda: Agenda,
    private readonly options: DeskOptions
  ) {
    for (const book of options.books.toSorted((a, b) => a.seenAt - b.seenAt)) {
      const books = this.books.get(book.tokenId) ?? []
      books.push(book)
      this.books.set(book.tokenId, books)
    }
  }

  feed(input: Input): void {
    const outcome = step(this.state, { seenAt: this.agenda.now, input })
    applyChanges(this.state, outcome.changes)
    this.recorder.keep(outcome)
    for (const event of outcome.events) this.options.onEvent?.(event)
    for (const { table, key } of outcome.changes) {
      const dueAt = table === "watches" ? this.state.watches.get(key)?.dueAt : null
      if (typeof dueAt === "number") this.reviewAt(key as ConditionId, dueAt)
    }
    for (const request of outcome.requests) {
      if (request._tag === "FetchBook") this.answer(request)
      else this.agenda.schedule(this.agenda.now, "closing", () => this.showMarket(request.conditionId))
    }
  }

  /** Tells the engine what can be known of a market now, if it cares. */
  showMarket(conditionId: ConditionId): void {
    if (this.state.watches.has(conditionId)) this.feed({ _tag: "MarketsSeen", markets: [this.marketNow(conditionId)] })
  }

  /** A recheck or a mark at an unchanged price would change nothing, so only a new price sets one off. */
  seePrice(print: Print, conditionId: ConditionId | null): void {
    this.prices.see(print)
    const watch = conditionId === null ? undefined : this.state.watches.get(conditionId)
    if (conditionId === null || watch === undefined) return
    if (watch.retrying) this.reviewAt(conditionId, this.agenda.now + 1)
    const { tokenId } = print
    if (this.marksDue.has(tokenId)) return
    const signals = watch.signals.flatMap((id) => this.state.signals.get(id) ?? [])
    if (!signals.some((signal) => signal.tokenId === tokenId && needsMark(this.state, signal))) return
    this.marksDue.add(tokenId)
    this.agenda.schedule(this.nextRun(this.agenda.now + 1, this.options.settings.jobs.marks), "timer", () => {
      this.marksDue.delete(tokenId)
      const book = this.prices.assumeBook({ tokenId, buyFloor: null, sellCeiling: null }, 0, this.agenda.now)
      this.feed({ _tag: "BookSeen", conditionId, tokenId, askedAt: null, book })
    })
  }

  private marketNow(conditionId: ConditionId): Market {
    const market = this.options.marketOf(conditionId)
    return { ...marketAsOf(market, this.agenda.now), fee: feeInForce(market, this.agenda.now) }
  }

  private nextRun(at: Millis, everyMs: number): Millis {
    return Math.ceil(at / everyMs) * everyMs
  }

  /** At the first run of the daemon's expiry job from `earliest` on. */
  private reviewAt(conditionId: ConditionId, earliest: Millis): void {
    const at = this.nextRun(Math.max(earliest, this.agenda.now + 1), this.options.settings.jobs.expire)
    const planned = this.reviews.get(conditionId) ?? new Set()
    if (planned.has(at)) return
    this.reviews.set(conditionId, planned.add(at))
    this.agenda.schedule(at, "timer", () => {
      planned.delete(at)
      const watch = this.state.watches.get(conditionId)
      if (watch?.retrying || (watch?.dueAt ?? Infinity) <= at) this.feed({ _tag: "TimePassed", markets: [conditionId] })
    })
  }

  private answer(request: BookRequest): void {
    const { conditionId, tokenId, askedAt } = request
    const { settings, delayMs } = this.options
    const due = askedAt + delayMs
    const recorded = this.books.get(tokenId)?.find(({ seenAt }) => seenAt >= due)
    const usable = recorded !== undefined && recorded.seenAt - due <= settings.signals.maxBookAge ? recorded : undefined
    this.agenda.schedule(usable?.seenAt ?? due, "answer", () => {
      const known = this.state.watches.get(conditionId)?.market?.fee
      const fee = feeInForce(this.options.marketOf(conditionId), this.agenda.now)
      if (known?.rate !== fee.rate || known.exponent !== fee.exponent) this.showMarket(conditionId)
      const book = usable ?? this.prices.assumeBook(request, askedAt - settings.backtest.maxPriceAge, this.agenda.now)
      this.feed({ _tag: "BookSeen", conditionId, tokenId, askedAt, book })
    })
  }
}
