import type { Role } from "../domain/roles.ts"
import { SECOND } from "../domain/time.ts"
import { WINDOW_MS } from "../polymarket/budget.ts"

export interface Spender {
  readonly roles: ReadonlyArray<Role>
  /** Redis has counted all of its requests in the last window. */
  readonly pooled: boolean
}

/** A window, and the time that the others need to hear of a change. */
export const SETTLING_MS = WINDOW_MS + 2 * SECOND

const WEIGHTS: Readonly<Record<Role, number>> = { engine: 4, backfill: 2, scoring: 2, api: 1, delivery: 0 }

const workWeight = ({ roles }: Spender): number =>
  roles.reduce((sum, role) => sum + (role === "engine" ? 0 : WEIGHTS[role]), 0)

/** The engine's part is set aside once, however many stand by, so that a takeover need not wait for it. */
const totalWeight = (all: ReadonlyArray<Spender>): number =>
  all.reduce(
    (sum, one) => sum + workWeight(one),
    all.some(({ roles }) => roles.includes("engine")) ? WEIGHTS.engine : 0
  )

const spends = (spender: Spender): boolean => totalWeight([spender]) > 0

/** Divides the rate limits by role, for as long as Redis is not counting for every process. Times are monotonic. */
export class RateShares {
  /** Whether this process is the leading engine. */
  leads = false
  private own: Spender | null = null
  private others: ReadonlyArray<Spender> = []
  private totals: ReadonlyArray<{ readonly weight: number; readonly at: number }> = []
  private isEnrolled = false
  private joinedAt = -Infinity

  /** To be called each second, with the processes that are alive. */
  hear(own: Spender, peers: ReadonlyArray<Spender>, now: number): void {
    const isJoining = !this.isEnrolled
    this.isEnrolled = true
    this.own = own
    this.others = peers.filter(spends)
    if (isJoining && this.others.length > 0 && ![own, ...this.others].every(({ pooled }) => pooled)) this.joinedAt = now
    // What a process spent stays in Polymarket's window after it has gone, so its part is not handed on at once.
    const recent = this.totals.filter(({ at }) => now - at < SETTLING_MS)
    this.totals = [...recent, { weight: totalWeight([own, ...peers]), at: now }]
  }

  /** For a command, of which the daemon knows nothing. It takes what one more backfill worker would get. */
  visit(peers: ReadonlyArray<Spender>, now: number): void {
    this.hear({ roles: ["backfill"], pooled: true }, peers, now)
    this.joinedAt = -Infinity
  }

  /** After a gap the others may have divided the limits without us. */
  leave(): void {
    this.isEnrolled = false
  }

  portion(isPooled: boolean): number {
    if (this.own === null || (isPooled && this.others.every(({ pooled }) => pooled))) return 1
    const weight = workWeight(this.own) + (this.leads ? WEIGHTS.engine : 0)
    return weight / Math.max(1, ...this.totals.map((total) => total.weight))
  }

  /** Until we came, or until Redis was lost, another may have spent our part too. Backfill lets that leave the window. */
  backfillWaitMs(redisLostAt: number, now: number): number {
    return this.others.length === 0 ? 0 : Math.max(this.joinedAt, redisLostAt) + SETTLING_MS - now
  }
}
