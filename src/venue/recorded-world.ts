import type { Address, ConditionId } from "../domain/ids.ts"
import { otherSlot, type Slot } from "../domain/market.ts"
import { micros, ONE } from "../domain/money.ts"
import type { VenueMarket } from "./model.ts"
import { slotOfToken } from "./prices.ts"
import { readJsonLines } from "./recording/json-lines.ts"
import { MarketDraft } from "./recording/market-draft.ts"
import { ActivityLine, MarketRecord, type RecordedRow, readActivityLine } from "./recording/records.ts"
import { World } from "./world.ts"

export interface RecordingFiles {
  readonly activity: ReadonlyArray<string>
  readonly markets: ReadonlyArray<string>
}

/** An old redemption names no outcome. Where one side won outright, what it paid tells which it was. */
const slotOfRow = (row: RecordedRow, market: VenueMarket): Slot | null => {
  if (row.tokenId !== null) return slotOfToken(market, row.tokenId)
  const winner = market.closing?.payouts?.indexOf(ONE)
  if (row.type !== "REDEEM" || (winner !== 0 && winner !== 1)) return null
  return row.cash > 0n ? winner : otherSlot(winner)
}

/** Rows of one second have only their order in the file to go by, and the API sends the newest first by default. */
const oldestFirst = (rows: Array<RecordedRow>): ReadonlyArray<RecordedRow> =>
  (rows[0]?.at ?? 0) < (rows.at(-1)?.at ?? 0) ? rows : rows.reverse()

/** A world of real histories. Rejects with a `Failure` that names the file and line it cannot read. */
export const recordedWorld = async (files: RecordingFiles): Promise<World> => {
  const world = new World("cash-flow")
  const drafts = new Map<ConditionId, MarketDraft>()
  const histories: Array<Array<RecordedRow>> = []

  for (const path of files.markets) {
    await readJsonLines(path, MarketRecord, (record) => {
      drafts.set(record.conditionId, new MarketDraft(record.conditionId, record))
    })
  }
  for (const path of files.activity) {
    const byWallet = new Map<Address, Array<RecordedRow>>()
    await readJsonLines(path, ActivityLine, (line) => {
      const { row, mention } = readActivityLine(line)
      const history = byWallet.get(row.wallet) ?? []
      if (history.push(row) === 1) histories.push(history)
      byWallet.set(row.wallet, history)
      world.wallet(row.wallet, mention.walletName ?? undefined)
      if (row.conditionId === null) return
      const draft = drafts.get(row.conditionId) ?? new MarketDraft(row.conditionId, null)
      drafts.set(row.conditionId, draft)
      draft.note(row, mention)
    })
  }

  const markets = new Map<ConditionId | null, VenueMarket>()
  for (const [conditionId, draft] of drafts) {
    markets.set(
      conditionId,
      draft.isPseudoMarket ? world.pseudoMarket(draft.toSpec()) : world.addMarket(draft.toSpec())
    )
  }
  for (const row of histories.flatMap(oldestFirst)) {
    const { at, type, side, shares, cash, printedPrice, tx } = row
    const market = markets.get(row.conditionId) ?? null
    const [wallet, slot, price] = [world.wallet(row.wallet), market && slotOfRow(row, market), micros(printedPrice)]
    world.addAction({ wallet, at, type, side, market, slot, shares, cash, price, printedPrice, tx })
  }
  return world
}
