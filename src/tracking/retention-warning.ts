import { Effect } from "effect"
import { type Millis, toIso } from "../domain/time.ts"
import type { Study } from "../research/study.ts"
import { journalStart } from "../store/checkpoints.ts"
import type { Query } from "../store/query.ts"

/** A backtest that reaches back past the journal's start has fewer books than it once had, and must say so. */
export const retentionWarnings = (from: Millis): Query<ReadonlyArray<string>> =>
  Effect.map(journalStart, (start) =>
    start === null || from > start.at
      ? []
      : [
          `Of the books read up to ${toIso(start.at)}, only those that fired, stopped or sold something are left (retention.journal). A backtest assumes the other prices there, which may let a stopped signal through.`
        ]
  )

export const withRetentionWarning = (study: Study): Query<Study> =>
  Effect.map(retentionWarnings(Date.parse(study.from)), (more) => ({
    ...study,
    warnings: [...study.warnings, ...more]
  }))
