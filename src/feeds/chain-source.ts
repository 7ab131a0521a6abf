import { Array as Arrays, Chunk, Effect, Predicate, Queue, type Redacted, type Scope } from "effect"
import type { Address } from "../domain/ids.ts"
import { type Millis, SECOND } from "../domain/time.ts"
import { readTransaction } from "../polymarket/wire/fields.ts"
import { asDropped, openRpc, type Refused, type Rpc } from "./json-rpc.ts"
import { MinedFills } from "./mined-fills.ts"
import { type FillLog, logFilter, readBlockTime, readLog, readQuantity, toQuantity } from "./order-filled.ts"
import { Dropped, followList, keepConnected, type Session } from "./session.ts"
import { type FillId, type FillReport, keyOf, type Source, type SourceContext } from "./source.ts"
import { Recent } from "./totals.ts"

export interface ChainOptions {
  /** `ws(s)` subscribes and `http(s)` polls. */
  readonly url: Redacted.Redacted<string>
  /** The last block that was read in full. Null starts near the head. */
  readonly cursor: number | null
  /** Every fill up to this block has gone to `onFills`. Store it only once they are stored. */
  readonly onCursor: (block: number) => void
  /** These blocks are too old for this node or for the replay limit, so another source must cover them. */
  readonly onSkipped?: (blocks: { readonly from: number; readonly to: number }) => void
  readonly silenceMs?: number
  /** Between reads of the newest blocks: 2 s when polling, and 10 s as a net under a subscription. */
  readonly pollMs?: number
  /** How many blocks behind the head the cursor stays. */
  readonly depth?: number
}

const WIDEST_RANGE = 200
const LARGEST_FILTER = 200
const SMALLEST_FILTER = 25
const WIDEN_AFTER = 10
/** A day of blocks. */
const MOST_REPLAYED = 57_600
/** A log that does not fit is not lost: the next read of its block finds it. */
const MOST_WAITING = 16_384

type Reading<A = void> = Effect.Effect<A, Dropped | Refused>

/** What outlasts a connection. */
interface Progress {
  cursor: number | null
  head: number
  range: number
  filterSize: number
  goodReads: number
  readonly mined: MinedFills
  readonly blockTimes: Recent<Millis>
}

const connect = (
  options: ChainOptions,
  context: SourceContext,
  progress: Progress,
  session: Session
): Effect.Effect<void, Dropped, Scope.Scope> =>
  Effect.gen(function* () {
    const { wallets, now } = context
    const { mined, blockTimes } = progress
    const { depth = 10 } = options
    const pushed = yield* Queue.dropping<FillLog>(MOST_WAITING)
    let hasAdvanced = false
    let hasCaughtUp = false

    // A frozen node goes on answering, so only a block that we have not seen counts as life.
    const noteHead = (block: number): void => {
      if (block > progress.head) {
        progress.head = block
        hasAdvanced = true
        session.alive()
      }
      if (hasAdvanced && hasCaughtUp) session.flowing()
    }
    const noteBlock = (block: unknown): string | undefined => {
      if (!Predicate.isRecord(block)) return undefined
      const [hash, at] = [readTransaction(block.hash), readBlockTime(block.timestamp)]
      if (hash !== undefined && at !== undefined) blockTimes.set(hash, at)
      return hash
    }
    const decode = (raw: unknown): ReadonlyArray<FillLog> => {
      const log = readLog(raw, wallets.isWatched)
      if (log === "junk") session.junk()
      return typeof log === "string" ? [] : [log]
    }
    const rpc: Rpc = yield* openRpc(session, (notice) => {
      const head = Predicate.isRecord(notice) ? readQuantity(notice.number) : undefined
      if (head === undefined) for (const log of decode(notice)) pushed.unsafeOffer(log)
      else if (noteBlock(notice) !== undefined) noteHead(head)
    })
    const hashOf = (block: number): Reading<string | undefined> =>
      Effect.map(rpc.call("eth_getBlockByNumber", toQuantity(block), false), noteBlock)

    const announceRemoved = (fill: FillId, blockHash: string): void => {
      const removed = mined.remove(fill, blockHash)
      if (removed !== null) context.onRemoved([removed])
    }
    const take = (logs: ReadonlyArray<FillLog>, finalUpTo: number): Reading =>
      Effect.gen(function* () {
        const untimed = logs.filter(
          ({ at, removed, blockHash }) => at === null && !removed && !blockTimes.has(blockHash)
        )
        for (const block of new Set(untimed.map((log) => log.block))) yield* hashOf(block)
        const totals = new Map<string, FillReport>()
        const timed = logs.map((log) => ({ log, at: log.at ?? blockTimes.get(log.blockHash) }))
        // The present is near enough for a block at the head, but would pass an old fill off as new.
        if (timed.some(({ log, at }) => at === undefined && !log.removed && log.block <= finalUpTo))
          return yield* new Dropped({ why: "did not give the time of a block" })
        const flush = (): void => {
          if (totals.size > 0) context.onFills([...totals.values()])
          totals.clear()
        }
        for (const { log, at = now() } of timed) {
          if (log.removed) {
            flush()
            announceRemoved(log, log.blockHash)
            continue
          }
          const total = mined.add(log, at, now(), log.block <= finalUpTo)
          if (total !== null) totals.set(keyOf(total), total)
        }
        flush()
      })

    const readRange = (from: number, to: number, finalUpTo: number): Reading =>
      Effect.gen(function* () {
        const asked = new Set<Address>(wallets.current())
        const logs: Array<FillLog> = []
        for (const some of Arrays.chunksOf(asked, progress.filterSize)) {
          const found = yield* rpc.call("eth_getLogs", {
            ...logFilter(some),
            fromBlock: toQuantity(from),
            toBlock: toQuantity(to)
          })
          if (!Array.isArray(found)) return yield* new Dropped({ why: "answered eth_getLogs without a list of logs" })
          for (const raw of found) logs.push(...decode(raw))
        }
        yield* take(logs, finalUpTo)
        const missing = mined
          .missingFrom(logs, from, to)
          .filter(({ total }) => asked.has(total.wallet) && wallets.isWatched(total.wallet))
        // A node that is behind leaves logs out too, so only another hash at that height proves a reorganisation.
        for (const block of new Set(missing.map((fill) => fill.block))) {
          const hash = yield* hashOf(block)
          for (const fill of missing)
            if (fill.block === block && hash !== undefined && hash !== fill.blockHash)
              announceRemoved(fill.total, fill.blockHash)
        }
      })

    const advance = (block: number): void => {
      if (progress.cursor !== null && block <= progress.cursor) return
      progress.cursor = block
      session.alive()
      options.onCursor(block)
    }
    const skip = (from: number, to: number): number => {
      options.onSkipped?.({ from, to })
      advance(to)
      return to + 1
    }
    const catchUp: Reading = Effect.gen(function* () {
      const head = readQuantity(yield* rpc.call("eth_blockNumber"))
      if (head === undefined) return yield* new Dropped({ why: "answered eth_blockNumber without a number" })
      noteHead(head)
      const safe = Math.max(0, head - depth)
      // A cursor from another chain would hide every block.
      if (progress.cursor !== null && progress.cursor > head + MOST_REPLAYED)
        return yield* new Dropped({
          why: `is at block ${head}, far behind block ${progress.cursor}: check that it serves Polygon`
        })
      if (progress.cursor === null) advance(safe)
      let from = (progress.cursor ?? safe) + 1
      if (safe - from > MOST_REPLAYED) from = skip(from, safe - MOST_REPLAYED)
      while (from <= head) {
        const to = Math.min(head, from + progress.range - 1)
        const fault = yield* Effect.match(readRange(from, to, safe), {
          onFailure: (fault) => fault,
          onSuccess: () => null
        })
        const about = fault?._tag === "Refused" ? fault.about : null
        if (fault === null) {
          advance(Math.min(to, safe))
          from = to + 1
          if (++progress.goodReads % WIDEN_AFTER === 0) progress.range = Math.min(WIDEST_RANGE, progress.range * 2)
        } else if (about === "age" && from <= safe) from = skip(from, Math.floor((from + safe) / 2))
        else if (about === "filter" && progress.filterSize > SMALLEST_FILTER) progress.filterSize /= 2
        else {
          progress.range = Math.ceil((to - from + 1) / 2)
          progress.goodReads = 0
          if (fault._tag === "Dropped" || from === to) return yield* fault
        }
      }
      hasCaughtUp = true
      noteHead(head)
    })

    const { subscribe } = rpc
    if (subscribe !== null) {
      const takePushed = Effect.flatMap(Queue.takeBetween(pushed, 1, 1_000), (logs) => take(Chunk.toArray(logs), -1))
      yield* session.fork(Effect.forever(Effect.mapError(takePushed, asDropped)))
      yield* Effect.mapError(subscribe("newHeads"), asDropped)
      // Subscribing comes first, so that no block falls between the read and the subscription.
      yield* followList(session, wallets, (all) =>
        Effect.forEach(Arrays.chunksOf(all, progress.filterSize), (some) => subscribe("logs", logFilter(some))).pipe(
          Effect.mapError((fault) => {
            const isTooLarge = fault._tag === "Refused" && fault.about === "filter"
            if (isTooLarge && progress.filterSize > SMALLEST_FILTER) progress.filterSize /= 2
            return asDropped(fault)
          })
        )
      )
    }
    const pause = Effect.sleep(options.pollMs ?? (subscribe === null ? 2 : 10) * SECOND)
    yield* Effect.forever(Effect.zipRight(Effect.mapError(catchUp, asDropped), pause))
  })

/** Watched wallets' `OrderFilled` logs on Polygon, with every block after the cursor read at least once. */
export const chainSource =
  (options: ChainOptions): Source =>
  (context) => {
    const { url, cursor, silenceMs = 20 * SECOND } = options
    // With nobody watched yet, reading on would move the cursor past fills that were never asked for.
    const { wallets: needs, onState, onJunk } = context
    const schemes = ["wss", "ws", "https", "http"]
    return Effect.suspend(() => {
      const progress: Progress = {
        cursor,
        head: -1,
        range: WIDEST_RANGE,
        filterSize: LARGEST_FILTER,
        goodReads: 0,
        mined: new MinedFills(),
        blockTimes: new Recent()
      }
      return keepConnected(
        { name: "The Polygon node", url, schemes, silenceMs, signOfLife: "new block", needs, onState, onJunk },
        (session) => connect(options, context, progress, session)
      )
    })
  }
