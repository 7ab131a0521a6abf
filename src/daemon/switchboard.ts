import { Context } from "effect"
import type { BackfillProgress } from "../api/daemon-link.ts"
import type { Geoblock } from "../polymarket/wire/geoblock.ts"
import { Alarm } from "./alarm.ts"
import { SourceGauges } from "./source-health.ts"

export const JOB_NAMES = [
  "roster",
  "poll",
  "poll-placebos",
  "expire",
  "markets",
  "marks",
  "samples",
  "backfill",
  "rescore",
  "discover",
  "summary"
] as const
export type JobName = (typeof JOB_NAMES)[number]

/** How the daemon's fibers wake one another, and what they report of themselves. None of it outlives the process. */
export class Board {
  readonly alarms = Object.fromEntries(JOB_NAMES.map((name) => [name, new Alarm()])) as Readonly<Record<JobName, Alarm>>
  readonly reconnect = new Alarm()
  /** Rung when a fill may have been missed. */
  readonly hurry = new Alarm()
  readonly gauges = new SourceGauges()
  backfill: BackfillProgress | null = null
  geoblock: Geoblock | null = null
  dashboardUrl: string | null = null

  wake(...jobs: ReadonlyArray<JobName>): void {
    for (const job of jobs) this.alarms[job].ring()
  }
}

export class Switchboard extends Context.Tag("spyhop/Switchboard")<Switchboard, Board>() {}
