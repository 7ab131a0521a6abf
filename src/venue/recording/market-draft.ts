import type { ConditionId, TokenId } from "../../domain/ids.ts"
import { otherSlot, type Slot } from "../../domain/market.ts"
import { abs, CENT, micros, times } from "../../domain/money.ts"
import { inventTokenIds } from "../invented-ids.ts"
import { marketSpec } from "../market-spec.ts"
import type { MarketSpec, Pair } from "../model.ts"
import type { MarketRecord, Mention, RecordedRow } from "./records.ts"

const OPPOSITES: ReadonlyMap<string | null, string> = new Map([
  ["Yes", "No"],
  ["No", "Yes"],
  ["Up", "Down"],
  ["Down", "Up"],
  ["Over", "Under"],
  ["Under", "Over"]
])

/** Gathers what a market's record and the rows say about it. */
export class MarketDraft {
  readonly #tokenIds: [TokenId | null, TokenId | null]
  readonly #labels: [string | null, string | null]
  readonly #types = new Set<string>()
  #mention: Mention | null = null
  #reversed = false
  #chargesFee = false

  constructor(
    readonly conditionId: ConditionId,
    readonly record: MarketRecord | null
  ) {
    this.#tokenIds = [...(record?.clobTokenIds ?? [null, null])]
    this.#labels = [...(record?.outcomes ?? [null, null])]
  }

  /** A conversion's condition id names a whole event, not a market. */
  get isPseudoMarket(): boolean {
    return this.#types.size === 1 && this.#types.has("CONVERSION")
  }

  note(row: RecordedRow, mention: Mention): void {
    this.#types.add(row.type)
    if (!this.#mention?.title) this.#mention = mention
    if (row.type === "TRADE") this.#chargesFee ||= abs(row.cash - times(row.shares, micros(row.printedPrice))) > CENT
    if (row.tokenId === null) return
    const likely = mention.outcomeIndex ?? 0
    const slots = [likely, otherSlot(likely)]
    const slot = [row.tokenId, null].flatMap((held) => slots.filter((slot) => this.#tokenIds[slot] === held))[0]
    if (slot === undefined) throw new Error(`token ${row.tokenId} would be a third outcome of ${this.conditionId}`)
    this.#tokenIds[slot] = row.tokenId
    this.#labels[slot] ??= mention.outcome
    if (mention.outcomeIndex !== null) this.#reversed = slot !== mention.outcomeIndex
  }

  toSpec(): MarketSpec {
    const { conditionId, record } = this
    const version = /^0x0[12].*0{20}$/.test(conditionId) ? "v2" : "v1"
    const invented = inventTokenIds(conditionId, version)
    const both = <A>(of: (slot: Slot) => A): Pair<A> => [of(0), of(1)]
    const closedAt = record?.resolvedBy ?? record?.closedTime ?? null
    return marketSpec(conditionId, {
      conditionId,
      version,
      title: record?.question ?? this.#mention?.title ?? "Untitled market",
      slug: record?.slug ?? this.#mention?.slug ?? conditionId,
      eventSlug: record?.eventSlug ?? this.#mention?.eventSlug ?? undefined,
      tags: record?.tags,
      outcomes: both(
        (slot) => this.#labels[slot] ?? OPPOSITES.get(this.#labels[otherSlot(slot)]) ?? `Outcome ${slot + 1}`
      ),
      tokenIds: both((slot) => this.#tokenIds[slot] ?? invented[slot]),
      reversed: this.#reversed,
      negRisk: record?.negRisk,
      // The fills show that a fee was paid, but not its schedule.
      feeRate: this.#chargesFee ? null : 0n,
      endsAt: record?.endDate,
      closing: closedAt === null ? null : { at: closedAt, payouts: record?.outcomePrices ?? null }
    })
  }
}
