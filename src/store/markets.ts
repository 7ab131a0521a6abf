import { Array as Arr, Effect } from "effect"
import { type ConditionId, compareText, type TokenId } from "../domain/ids.ts"
import { toJson } from "../domain/json.ts"
import { MarketFacts } from "../domain/market.ts"
import { mergeMarkets } from "../domain/market-merge.ts"
import { DAY, type Millis, toIsoOrNull } from "../domain/time.ts"
import { type Query, query, storedReader, transaction } from "./query.ts"
import { giveWay } from "./right-of-way.ts"

const BATCH = 500
/** A look-up for a live signal saves a market or two, and must not wait for its own claim to lapse. */
const FEW = 10
const readFacts = storedReader(MarketFacts)

export const findMarkets = (ids: ReadonlyArray<ConditionId>): Query<ReadonlyArray<MarketFacts>> =>
  Effect.forEach(Arr.chunksOf(ids, 2 * BATCH), (batch) =>
    query((sql) => sql<{ facts: unknown }>`select facts from markets where condition_id = any(${batch}::text[])`)
  ).pipe(Effect.map((pages) => pages.flat().map(({ facts }) => readFacts(facts))))

const columnsOf = (markets: ReadonlyArray<MarketFacts>) => ({
  ids: markets.map(({ conditionId }) => conditionId),
  facts: markets.map((market) => toJson(market)),
  closedAt: markets.map(({ closedAt }) => toIsoOrNull(closedAt)),
  settled: markets.map(({ result }) => result !== null)
})

/** What a wallet's score rests on. A new tick size, say, changes no score. */
const scoredPart = ({ outcomes, result, closedAt, eventSlug, tags, title, endsAt }: MarketFacts): string =>
  toJson([outcomes, result, closedAt, eventSlug, tags, title, endsAt])

/** Each token is looked up on its own. Given a join, the planner often reads the whole of `activity` instead. */
const outdateScoresOn = (markets: ReadonlyArray<ConditionId>): Query<void> =>
  query(
    (sql) => sql`
      update wallets set revision = revision + 1 where id in (
        select id from wallets where id = any(array(
          select distinct wallet_id
          from instruments, lateral (select distinct wallet_id from activity where instrument_id = instruments.id) as traders
          where condition_id = any(${markets}::text[])
        )) order by id for update
      )`
  )

const saveBatch = (given: ReadonlyArray<MarketFacts>): Query<number> =>
  query((sql) =>
    Effect.gen(function* () {
      const fresh = columnsOf(given)
      const inserted = yield* sql<{ condition_id: string }>`
        insert into markets (condition_id, facts, closed_at, settled)
        select * from unnest(${fresh.ids}::text[], ${fresh.facts}::json[], ${fresh.closedAt}::timestamptz[], ${fresh.settled}::bool[])
        on conflict do nothing returning condition_id`
      const newer = new Map(given.map((market): [string, MarketFacts] => [market.conditionId, market]))
      for (const { condition_id } of inserted) newer.delete(condition_id)
      if (newer.size === 0) return inserted.length

      const stored = yield* sql<{ facts: unknown }>`
        select facts from markets where condition_id = any(${[...newer.keys()]}::text[]) order by condition_id for update`
      const changed = stored.flatMap(({ facts }) => {
        const before = readFacts(facts)
        const after = readFacts(JSON.parse(toJson(mergeMarkets(before, newer.get(before.conditionId) ?? before))))
        return toJson(after) === toJson(before) ? [] : { after, rescore: scoredPart(after) !== scoredPart(before) }
      })
      if (changed.length === 0) return inserted.length
      const merged = columnsOf(changed.map(({ after }) => after))
      yield* sql`
        update markets set facts = given.facts, closed_at = given.closed_at, settled = given.settled
        from unnest(${merged.ids}::text[], ${merged.facts}::json[], ${merged.closedAt}::timestamptz[], ${merged.settled}::bool[])
          as given (id, facts, closed_at, settled)
        where condition_id = given.id`
      const rescored = changed.filter(({ rescore }) => rescore).map(({ after }) => after.conditionId)
      if (rescored.length > 0) yield* outdateScoresOn(rescored)
      return inserted.length + changed.length
    })
  ).pipe(transaction)

/** Merges what is given into what is stored, and counts the markets about which something was new. */
export const saveMarkets = (markets: ReadonlyArray<MarketFacts>): Query<number> => {
  const distinct = new Map<ConditionId, MarketFacts>()
  for (const market of markets) {
    const before = distinct.get(market.conditionId)
    distinct.set(market.conditionId, before ? mergeMarkets(before, market) : market)
  }
  // Writers that take their locks in one order cannot deadlock.
  const ordered = [...distinct.values()].sort((a, b) => compareText(a.conditionId, b.conditionId))
  return Effect.map(
    Effect.forEach(Arr.chunksOf(ordered, BATCH), (batch) =>
      Effect.zipRight(batch.length > FEW ? giveWay : Effect.void, saveBatch(batch))
    ),
    (counts) => counts.reduce((a, b) => a + b, 0)
  )
}

export const noteMarketsChecked = (ids: ReadonlyArray<ConditionId>, now: Millis): Query<void> =>
  query(
    (sql) => sql`
      update markets set checked_at = ${new Date(now)} where condition_id in (
        select condition_id from markets where condition_id = any(${ids}::text[]) order by condition_id for update
      )`
  )

/** Those that have no result and were not asked about within `maxAgeMs`. One long closed without a winner waits a week. */
export const marketsToCheck = (
  ids: ReadonlyArray<ConditionId>,
  now: Millis,
  maxAgeMs: number
): Query<ReadonlyArray<ConditionId>> =>
  query(
    (sql) => sql<{ id: ConditionId }>`
      select id from unnest(${ids}::text[]) as given (id) left join markets on condition_id = id
      where settled is not true and (checked_at is null or checked_at <= case
        when closed_at < ${new Date(now - 30 * DAY)} and ${maxAgeMs > 0} then ${new Date(now - 7 * DAY)}::timestamptz
        else ${new Date(now - maxAgeMs)}::timestamptz end)`
  ).pipe(Effect.map((rows) => rows.map(({ id }) => id)))

export const marketOfToken = (tokenId: TokenId): Query<ConditionId | undefined> =>
  query(
    (sql) =>
      sql<{ condition_id: ConditionId }>`select condition_id from instruments where token_id = ${tokenId} limit 1`
  ).pipe(Effect.map(([row]) => row?.condition_id))
