import { Effect } from "effect"
import { toIso } from "../domain/time.ts"
import type { Study } from "../research/study.ts"
import { journalStart } from "../store/checkpoints.ts"
import type { Query } from "../store/query.ts"

/** A backtest that reaches back past the journal's start has fewer books than it once had, and must say so. */
export const withRetentionWarning = (study: Study): Query<Study> =>
  Effect.map(journalStart, (start) => {
    if (start === null || Date.parse(study.from) > start.at) return study
    const warning = `Of the books read up to ${toIso(start.at)}, only those that fired, stopped or sold something are left (retention.journal). Later checks of a stopped signal use assumed prices there, which may let it through.`
    return { ...study, warnings: [...study.warnings, warning] }
  })
