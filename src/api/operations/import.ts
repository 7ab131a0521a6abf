import { basename, join } from "node:path"
import { Effect, Schema, Stream } from "effect"
import type { ActivityRecord } from "../../domain/activity.ts"
import { plural } from "../../domain/format.ts"
import type { Address } from "../../domain/ids.ts"
import type { Millis } from "../../domain/time.ts"
import { type ImportBatch, readImportFile } from "../../files/import-file.ts"
import { type Rejection, SetAsideFile } from "../../files/set-aside.ts"
import { COMBO_ROW } from "../../polymarket/wire/activity.ts"
import { storeActivity } from "../../store/activity-writes.ts"
import { declareComplete } from "../../store/coverage.ts"
import { describeFileError } from "../../store/database/errors.ts"
import { saveMarkets } from "../../store/markets.ts"
import { FileKeys, type Keyed } from "../../store/occurrences.ts"
import { findWallets, trackedWallets, trackWallets } from "../../store/wallets.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import { rescoreStored } from "../../tracking/rescoring.ts"
import type { Work } from "../../tracking/services.ts"
import { refreshLinks } from "../../tracking/standings.ts"
import { Caller, noteWalletsChanged, operation, type Task } from "../operation.ts"

const REJECTIONS_LISTED = 100

class Importer {
  readonly activity = { read: 0, stored: 0 }
  readonly markets = { read: 0, stored: 0 }
  readonly walletIds = new Map<Address, number>()
  readonly newestRow = new Map<Address, Millis>()
  readonly rejections: Array<{ readonly file: string; readonly line: number; readonly reason: string }> = []
  readonly setAside: Array<{ readonly file: string; readonly path: string }> = []
  readonly problems: Array<string> = []
  rejected = 0
  /** Rejected rows other than parlays, which are left out on purpose. */
  lostRows = 0
  removedWallets = 0
  tradesOnly = false

  private store(rows: ReadonlyArray<Keyed<ActivityRecord>>): Work<void> {
    return Effect.gen(this, function* () {
      const unseen = new Set<Address>()
      for (const { row } of rows) {
        const newest = this.newestRow.get(row.wallet)
        if (newest === undefined) unseen.add(row.wallet)
        if (newest === undefined || row.at > newest) this.newestRow.set(row.wallet, row.at)
      }
      if (unseen.size > 0) {
        const wallets = [...unseen].map((address) => ({ address, origin: "import" as const }))
        yield* trackWallets(wallets, yield* marketNow)
        for (const { address, id, removed } of yield* findWallets([...unseen])) {
          this.walletIds.set(address, id)
          this.removedWallets += Number(removed)
        }
      }
      const stored = yield* storeActivity(rows, this.walletIds)
      this.activity.read += rows.length
      this.activity.stored += stored
    })
  }

  private reject(file: string, rejected: ReadonlyArray<Rejection>, aside: SetAsideFile): Effect.Effect<void> {
    const lost = rejected.filter(({ reason }) => !reason.includes(COMBO_ROW))
    this.rejected += rejected.length
    this.lostRows += lost.length
    for (const { line, reason } of rejected.slice(0, REJECTIONS_LISTED - this.rejections.length))
      this.rejections.push({ file, line, reason })
    return Effect.promise(() =>
      aside.add(lost).catch((error) => {
        const problem = `The rejected rows of ${file} could not be saved: ${describeFileError(error)}. Mend them in place.`
        if (!this.problems.includes(problem)) this.problems.push(problem)
      })
    )
  }

  /** A file that breaks off keeps its whole rows, and does not stop the other files. */
  read(file: string): Task<void> {
    return Effect.gen(this, function* () {
      const [caller, { settings }] = yield* Effect.all([Caller, Config])
      const [keys, aside] = [
        new FileKeys<ActivityRecord>(),
        new SetAsideFile(join(settings.home ?? ".", "set-aside"), file)
      ]
      const take = (batch: ImportBatch): Work<void> =>
        Effect.gen(this, function* () {
          yield* this.store(keys.take(batch.activity))
          const markets = yield* saveMarkets(batch.markets)
          this.markets.read += batch.markets.length
          this.markets.stored += markets
          this.tradesOnly ||= batch.tradesOnly
          yield* this.reject(file, batch.rejected, aside)
          caller.progress(`Importing ${basename(file)}`, batch.bytesRead, batch.bytesTotal)
        })
      // The next batch is decoded while the database stores this one.
      yield* Stream.buffer(readImportFile(file, yield* marketNow), { capacity: 2 }).pipe(
        Stream.runForEach(take),
        Effect.catchTag("Failure", ({ message }) => Effect.sync(() => void this.problems.push(message)))
      )
      yield* this.store(keys.end())
      if (aside.path !== null) this.setAside.push({ file, path: aside.path })
      if (keys.overlapping > 0)
        caller.warn(
          `${file} joins downloads that overlap: ${plural(keys.overlapping, "row")} came again in the same order, and counted once.`
        )
    })
  }

  /** Why the histories cannot be taken as complete, if they cannot. */
  get gap(): string | null {
    if (this.problems.length > 0 || this.lostRows > 0)
      return "Some rows could not be read, so --complete was not applied. Mend them in their own file and import it again."
    return this.tradesOnly ? "A fills export is never a whole history, so --complete was not applied." : null
  }
}

export const importFiles = operation(
  { files: Schema.Array(Schema.String), complete: Schema.Boolean },
  ({ files, complete }) =>
    Effect.gen(function* () {
      const [caller, importer] = [yield* Caller, new Importer()]
      yield* Effect.forEach(files, (file) => importer.read(file))
      const { activity, markets, rejected, rejections, setAside, problems, walletIds, newestRow, gap } = importer
      if (importer.tradesOnly)
        caller.warn("A fills export has no redemptions, splits or merges. `spyhop export activity` writes every row.")
      if (importer.removedWallets > 0)
        caller.warn(
          `Rows were stored for ${plural(importer.removedWallets, "removed wallet")}. Only \`spyhop seed\` tracks one again.`
        )
      if (complete && gap !== null) caller.warn(gap)
      if (complete && gap === null)
        yield* Effect.forEach(walletIds, ([address, id]) => declareComplete(id, newestRow.get(address) ?? 0))

      const [accepted, stored] = [activity.read + markets.read, activity.stored + markets.stored]
      if (accepted > 0) {
        const wallets =
          markets.stored > 0 ? yield* trackedWallets : [...walletIds.keys()].map((address) => ({ address }))
        yield* rescoreStored(wallets, (done) => Effect.sync(() => caller.progress("Scoring", done, wallets.length)))
        yield* Effect.zipRight(refreshLinks, noteWalletsChanged)
      }
      const counts = { read: accepted + rejected, stored, duplicates: accepted - stored, rejected }
      return { ...counts, activity, markets, wallets: walletIds.size, rejections, setAside, problems }
    })
)
