import { Schema } from "effect"
import type { Settings } from "../domain/settings.ts"
import { Input, type SeenInput } from "../engine/input.ts"
import { Signal } from "../engine/signal.ts"
import { stateOf } from "../engine/state.ts"
import { type Origin, type Replay, replayExactly, replayUnder } from "../research/replay.ts"
import type { PackedRecord } from "../store/checkpoints.ts"
import type { PackedInput, StoredEventId } from "../store/journal.ts"

export interface PackedOrigin extends Omit<Origin, "state" | "signals"> {
  readonly records: ReadonlyArray<PackedRecord>
  readonly signals: ReadonlyArray<string>
}

/** A replay, in the form in which it crosses to a worker thread. */
export interface ReplayTask {
  /** Null while the journal is whole. */
  readonly origin: PackedOrigin | null
  readonly journal: ReadonlyArray<PackedInput>
  readonly stored: ReadonlyArray<StoredEventId>
  /** Null replays under the settings that the journal recorded. */
  readonly settings: Settings | null
}

const decodeInput = Schema.decodeSync(Schema.parseJson(Input))
const decodeSignal = Schema.decodeSync(Schema.parseJson(Signal))

export const unpackJournal = (journal: ReadonlyArray<PackedInput>): ReadonlyArray<SeenInput> =>
  journal.map(([seenAt, input]) => ({ seenAt, input: decodeInput(input) }))

const unpackOrigin = ({ records, signals, ...origin }: PackedOrigin): Origin => ({
  ...origin,
  state: stateOf(records.map((record) => ({ ...record, value: JSON.parse(record.value) }))),
  signals: signals.map((signal) => decodeSignal(signal))
})

export const replay = (task: ReplayTask, onProgress: (done: number, total: number) => void): Replay => {
  const [origin, journal] = [task.origin && unpackOrigin(task.origin), unpackJournal(task.journal)]
  return task.settings === null
    ? replayExactly(origin, journal, task.stored, onProgress)
    : replayUnder(origin, journal, task.settings, onProgress)
}
