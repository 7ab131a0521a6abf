import { digest } from "../domain/digest.ts"
import type { EventType, NewEvent } from "../domain/events.ts"
import type { Address, ConditionId, TokenId } from "../domain/ids.ts"
import { toJson } from "../domain/json.ts"
import { type Micros, max, min } from "../domain/money.ts"
import type { Strategy } from "../domain/strategy.ts"
import { type Millis, toIso } from "../domain/time.ts"
import type { Account } from "./account.ts"
import type { BookRequest, Request } from "./input.ts"
import type { Refusal } from "./refusal.ts"
import { accountIdOf, isLive, type Signal } from "./signal.ts"
import {
  type Change,
  DESK_KEY,
  type Desk,
  type EngineState,
  NEW_DESK,
  NEW_WATCH,
  type RecordOf,
  type TableName,
  type Watch
} from "./state.ts"

/** Whether a wallet's buying of a token counted as a vote. It is reported when the answer changes. */
export interface Ballot {
  readonly strategy: string
  readonly version: string
  readonly conditionId: ConditionId
  readonly tokenId: TokenId
  readonly wallet: Address
  readonly at: Millis
  readonly refusal: Refusal | null
}

/** An event whose id is worked out only if somebody keeps it. A backtest does not. */
export type EngineEvent = Omit<NewEvent, "id" | "at"> & { readonly at: Millis }

export const identify = ({ type, at, data }: EngineEvent): NewEvent => ({
  id: `evt_${digest(`${type}/${at}/${toJson(data)}`, 24)}`,
  type,
  at: toIso(at),
  data
})

export interface Outcome {
  readonly changes: ReadonlyArray<Change>
  readonly events: ReadonlyArray<EngineEvent>
  readonly requests: ReadonlyArray<Request>
  /** The newest version of each signal that changed, including those that have now left the state. */
  readonly signals: ReadonlyArray<Signal>
  readonly ballots: ReadonlyArray<Ballot>
}

const either = (pick: typeof max, a: Micros | null, b: Micros | null): Micros | null =>
  a === null || b === null ? (a ?? b) : pick(a, b)

/** One step's work in progress: reads see its own writes, and the state underneath is never touched. */
export class Draft {
  readonly ballots: Array<Ballot> = []
  private readonly events: Array<EngineEvent> = []
  private readonly written: { [Name in TableName]?: Map<string, RecordOf<Name> | undefined> } = {}
  private readonly requests = new Map<string, Request>()
  /** Every fill reads these several times over, and a backtest has hundreds of thousands. */
  private readonly signalLists = new Map<ConditionId, ReadonlyArray<Signal>>()
  private activeStrategies: ReadonlyArray<Strategy> | undefined
  private readonly touchedSignals = new Map<string, Signal>()

  constructor(
    private readonly state: EngineState,
    readonly now: Millis
  ) {}

  get<Name extends TableName>(table: Name, key: string): RecordOf<Name> | undefined {
    const written = this.written[table]
    return written?.has(key) ? written.get(key) : this.state[table].get(key)
  }

  set<Name extends TableName>(table: Name, key: string, value: RecordOf<Name> | undefined): void {
    const written: Map<string, RecordOf<Name> | undefined> = this.written[table] ?? new Map()
    Object.assign(this.written, { [table]: written.set(key, value) })
  }

  /** Sorted, because a state loaded from the store has another insertion order than the one that was saved. */
  keys(table: TableName, where: (key: string) => boolean = () => true): ReadonlyArray<string> {
    const keys = new Set([...this.state[table].keys(), ...(this.written[table]?.keys() ?? [])])
    return [...keys].filter((key) => this.get(table, key) !== undefined && where(key)).sort()
  }

  get desk(): Desk {
    return this.get("desk", DESK_KEY) ?? NEW_DESK
  }

  updateDesk(change: Partial<Desk>): void {
    this.set("desk", DESK_KEY, { ...this.desk, ...change })
    this.activeStrategies = undefined
  }

  get strategies(): ReadonlyArray<Strategy> {
    this.activeStrategies ??= this.desk.active.map((id) => this.account(id).strategy)
    return this.activeStrategies
  }

  account(id: string): Account {
    const account = this.get("accounts", id)
    if (account === undefined) throw new Error(`The engine's state has no account ${id}`)
    return account
  }

  strategyOf(signal: Signal): Strategy {
    const isActive = ({ name, version }: Strategy): boolean => name === signal.strategy && version === signal.version
    return this.strategies.find(isActive) ?? this.account(accountIdOf(signal)).strategy
  }

  watch(conditionId: ConditionId): Watch {
    return this.get("watches", conditionId) ?? NEW_WATCH
  }

  updateWatch(conditionId: ConditionId, change: Partial<Watch>): void {
    this.set("watches", conditionId, { ...this.watch(conditionId), ...change })
  }

  watchedMarkets(where: (watch: Watch) => boolean = () => true): ReadonlyArray<ConditionId> {
    return this.keys("watches", (key) => where(this.watch(key as ConditionId))) as ReadonlyArray<ConditionId>
  }

  signalsIn(conditionId: ConditionId): ReadonlyArray<Signal> {
    const signals =
      this.signalLists.get(conditionId) ??
      this.watch(conditionId)
        .signals.map((id) => this.get("signals", id))
        .filter((signal) => signal !== undefined)
    this.signalLists.set(conditionId, signals)
    return signals
  }

  saveSignal<S extends Signal>(signal: S): S {
    const { id, conditionId } = signal
    const live = isLive(signal)
    const { signals } = this.watch(conditionId)
    if (signals.includes(id) !== live) {
      this.updateWatch(conditionId, { signals: live ? [...signals, id] : signals.filter((other) => other !== id) })
    }
    this.set("signals", id, live ? signal : undefined)
    this.touchedSignals.set(id, signal)
    this.signalLists.delete(conditionId)
    return signal
  }

  emit(type: EventType, data: object): void {
    this.events.push({ type, at: this.now, data })
  }

  askForMarket(conditionId: ConditionId): void {
    this.requests.set(conditionId, { _tag: "FetchMarket", conditionId })
  }

  askForBook({ conditionId, tokenId }: Signal, bounds: Pick<BookRequest, "buyFloor" | "sellCeiling">): void {
    const asked = this.requests.get(tokenId)
    const before = asked?._tag === "FetchBook" ? asked : bounds
    this.requests.set(tokenId, {
      _tag: "FetchBook",
      conditionId,
      tokenId,
      askedAt: this.now,
      buyFloor: either(max, before.buyFloor, bounds.buyFloor),
      sellCeiling: either(min, before.sellCeiling, bounds.sellCeiling)
    })
  }

  finish(): Outcome {
    const changes: Array<Change> = []
    for (const [table, written] of Object.entries(this.written)) {
      for (const [key, value] of written) changes.push({ table: table as TableName, key, value })
    }
    const { events, ballots } = this
    return {
      changes,
      events,
      ballots,
      requests: [...this.requests.values()],
      signals: [...this.touchedSignals.values()]
    }
  }
}
