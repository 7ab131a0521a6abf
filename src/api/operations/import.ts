import { Effect, Schema, Stream } from "effect"
import type { Address } from "../../domain/ids.ts"
import type { Millis } from "../../domain/time.ts"
import { type ImportBatch, readImportFile } from "../../files/import-file.ts"
import { COMBO_ROW } from "../../polymarket/wire/activity.ts"
import { Occurrences, storeActivity } from "../../store/activity-writes.ts"
import { declareComplete } from "../../store/coverage.ts"
import { saveMarkets } from "../../store/markets.ts"
import { findWallets, trackedWallets, trackWallets } from "../../store/wallets.ts"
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
  readonly problems: Array<string> = []
  rejected = 0
  /** Rejected rows other than parlays, which are left out on purpose. */
  lostRows = 0

  private track(batch: ImportBatch): Work<void> {
    return Effect.gen(this, function* () {
      for (const { wallet, at } of batch.activity)
        this.newestRow.set(wallet, Math.max(at, this.newestRow.get(wallet) ?? 0))
      const unseen = [...this.newestRow.keys()].filter((address) => !this.walletIds.has(address))
      if (unseen.length === 0) return
      yield* trackWallets(
        unseen.map((address) => ({ address, origin: "import" })),
        yield* marketNow
      )
      for (const { address, id } of yield* findWallets(unseen)) this.walletIds.set(address, id)
    })
  }

  private take(file: string, batch: ImportBatch, occurrences: Occurrences): Work<void> {
    return Effect.gen(this, function* () {
      yield* this.track(batch)
      const [rows, markets] = [
        yield* storeActivity(batch.activity, this.walletIds, occurrences),
        yield* saveMarkets(batch.markets)
      ]
      this.activity.read += batch.activity.length
      this.activity.stored += rows
      this.markets.read += batch.markets.length
      this.markets.stored += markets
      this.rejected += batch.rejected.length
      this.lostRows += batch.rejected.filter(({ reason }) => !reason.includes(COMBO_ROW)).length
      for (const rejection of batch.rejected.slice(0, REJECTIONS_LISTED - this.rejections.length))
        this.rejections.push({ file, ...rejection })
    })
  }

  /** A file that breaks off keeps its whole rows, and does not stop the other files. */
  read(file: string): Task<void> {
    return Effect.gen(this, function* () {
      const [caller, occurrences] = [yield* Caller, new Occurrences()]
      // The next batch is decoded while the database stores this one.
      const batches = Stream.buffer(readImportFile(file, yield* marketNow), { capacity: 2 })
      yield* Stream.runForEach(batches, (batch) =>
        Effect.map(this.take(file, batch, occurrences), () =>
          caller.progress("Importing", batch.bytesRead, batch.bytesTotal)
        )
      )
    }).pipe(Effect.catchTag("Failure", ({ message }) => Effect.sync(() => void this.problems.push(message))))
  }
}

export const importFiles = operation(
  { files: Schema.Array(Schema.String), complete: Schema.Boolean },
  ({ files, complete }) =>
    Effect.gen(function* () {
      const [caller, importer] = [yield* Caller, new Importer()]
      yield* Effect.forEach(files, (file) => importer.read(file))
      const { activity, markets, rejected, rejections, problems, walletIds, newestRow } = importer
      const isWhole = problems.length === 0 && importer.lostRows === 0
      if (complete && !isWhole)
        caller.warn("Some rows could not be read, so --complete was not applied. Mend them and import again.")
      if (complete && isWhole)
        yield* Effect.forEach(walletIds, ([address, id]) => declareComplete(id, newestRow.get(address) ?? 0))

      const [accepted, stored] = [activity.read + markets.read, activity.stored + markets.stored]
      if (accepted > 0) {
        const wallets =
          markets.stored > 0 ? yield* trackedWallets : [...walletIds.keys()].map((address) => ({ address }))
        yield* rescoreStored(wallets, (done) => Effect.sync(() => caller.progress("Scoring", done, wallets.length)))
        yield* Effect.zipRight(refreshLinks, noteWalletsChanged)
      }
      const counts = { read: accepted + rejected, stored, duplicates: accepted - stored, rejected }
      return { ...counts, activity, markets, wallets: walletIds.size, rejections, problems }
    })
)
