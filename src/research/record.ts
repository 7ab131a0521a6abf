import type { Micros } from "../domain/money.ts"
import { strategyId } from "../domain/strategy.ts"
import type { Millis } from "../domain/time.ts"
import { type Account, equityOf } from "../engine/account.ts"
import type { Ballot, Outcome } from "../engine/draft.ts"
import { activeStrategies } from "../engine/queries.ts"
import { accountIdOf, type Signal } from "../engine/signal.ts"
import type { EngineState } from "../engine/state.ts"

export interface Snapshot {
  readonly at: Millis
  readonly equity: Micros
  readonly cash: Micros
}

/** All that one version of a strategy did, live or in a backtest. Every result is worked out from this. */
export interface StrategyRecord {
  readonly account: Account
  /** By the time they opened. */
  readonly signals: ReadonlyArray<Signal>
  readonly snapshots: ReadonlyArray<Snapshot>
}

export const snapshotOf = (account: Account, at: Millis): Snapshot => ({
  at,
  equity: equityOf(account),
  cash: account.cash
})

/** Keeps in memory what the daemon keeps in its database. */
export class Recorder {
  private readonly signals = new Map<string, Signal>()
  private readonly ballots = new Map<string, Ballot>()
  private readonly snapshots = new Map<string, Array<Snapshot>>()

  keep({ signals, ballots }: Outcome): void {
    for (const signal of signals) this.signals.set(signal.id, signal)
    for (const ballot of ballots) {
      const key = `${ballot.strategy}/${ballot.version}/${ballot.tokenId}/${ballot.wallet}`
      if (this.ballots.get(key)?.refusal !== null) this.ballots.set(key, ballot)
    }
  }

  snapshot(state: EngineState, at: Millis): void {
    for (const [id, account] of state.accounts) {
      const snapshots = this.snapshots.get(id) ?? []
      snapshots.push(snapshotOf(account, at))
      this.snapshots.set(id, snapshots)
    }
  }

  /** Those of the active strategies, in their order. */
  records(state: EngineState): ReadonlyArray<StrategyRecord & { readonly ballots: ReadonlyArray<Ballot> }> {
    return activeStrategies(state).flatMap((strategy) => {
      const id = strategyId(strategy)
      const account = state.accounts.get(id)
      if (account === undefined) return []
      return {
        account,
        signals: [...this.signals.values()].filter((signal) => accountIdOf(signal) === id),
        snapshots: this.snapshots.get(id) ?? [],
        ballots: [...this.ballots.values()].filter(
          ({ strategy: name, version }) => strategyId({ name, version }) === id
        )
      }
    })
  }
}
