import { isDeepStrictEqual } from "node:util"
import { Effect } from "effect"
import { type ActivityRecord, mentionedMarket } from "../domain/activity.ts"
import { mergeMarkets } from "../domain/market-merge.ts"
import { instrumentKey } from "./activity-batch.ts"
import { findMarkets, saveMarkets } from "./markets.ts"
import { type Query, query } from "./query.ts"

const MOST_REMEMBERED = 100_000

type Found = ReadonlyArray<{ readonly key: string; readonly id: number | null }>

const find = (keys: ReadonlyArray<string>): Query<Found> =>
  query(
    (sql) => sql<Found[number]>`
      select key, (
        select id from instruments where condition_id = split_part(key, '/', 1) and token_id = split_part(key, '/', 2)
          and outcome_index = split_part(key, '/', 3)::smallint
      ) from string_to_table(${keys.join()}, ',') as key`
  )

const insert = (keys: ReadonlyArray<string>): Query<Found> =>
  query(
    (sql) => sql<Found[number]>`
      insert into instruments (condition_id, token_id, outcome_index)
      select split_part(key, '/', 1), split_part(key, '/', 2), split_part(key, '/', 3)::smallint
      from string_to_table(${keys.toSorted().join()}, ',') as key
      on conflict do nothing returning concat_ws('/', condition_id, token_id, outcome_index) as key, id`
  )

/** Most mentions add nothing to what is known, and seeing that takes no lock, since no fact is ever forgotten. */
const saveMentions = (rows: ReadonlyArray<ActivityRecord>): Query<unknown> => {
  const mentions = rows.flatMap((row) => (row.conditionId === null ? [] : mentionedMarket(row.conditionId, row)))
  return Effect.flatMap(findMarkets([...new Set(mentions.map(({ conditionId }) => conditionId))]), (markets) => {
    const known = new Map(markets.map((market) => [market.conditionId, market]))
    return saveMarkets(
      mentions.filter((mention) => {
        const before = known.get(mention.conditionId)
        return before === undefined || !isDeepStrictEqual(mergeMarkets(before, mention), before)
      })
    )
  })
}

/** The ids of what rows point at. An id never changes, so one read asks for each only once. */
export class Instruments {
  private readonly ids = new Map<string, number>()

  /** The first row to name an instrument also tells us something of its market. */
  idsOf(rows: ReadonlyArray<ActivityRecord>): Query<ReadonlyArray<number | undefined>> {
    return Effect.gen(this, function* () {
      if (this.ids.size > MOST_REMEMBERED) this.ids.clear()
      const keyed = rows.map((row) => [instrumentKey(row), row] as const)
      const unknown = new Map(keyed.filter(([key]) => !this.ids.has(key)))
      const learn = (ask: (keys: ReadonlyArray<string>) => Query<Found>): Query<void> =>
        Effect.map(unknown.size === 0 ? Effect.succeed([]) : ask([...unknown.keys()]), (found) => {
          for (const { key, id } of found) if (id !== null && unknown.delete(key)) this.ids.set(key, id)
        })
      yield* learn(find)
      yield* saveMentions([...unknown.values()])
      yield* learn(insert)
      // Another writer got there in between.
      yield* learn(find)
      return keyed.map(([key]) => this.ids.get(key))
    })
  }
}
