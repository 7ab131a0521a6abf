import { Effect, Schema } from "effect"
import { Category } from "../../domain/category.ts"
import type { Address } from "../../domain/ids.ts"
import { toIso, toIsoOrNull } from "../../domain/time.ts"
import { WALLET_FIGURES } from "../../domain/wallet.ts"
import { meritsOf } from "../../engine/membership.ts"
import type { Merit } from "../../scoring/population.ts"
import { describeReason } from "../../scoring/wording.ts"
import { Config } from "../../tracking/config.ts"
import { rescoreStored } from "../../tracking/rescoring.ts"
import type { Work } from "../../tracking/services.ts"
import { type ScoredWallet, scoredWallets, storedClusters } from "../../tracking/standings.ts"
import { Caller, daemonLink, operation } from "../operation.ts"

const rowOf = (wallet: ScoredWallet, merit: Merit | undefined, cluster: Address | undefined) => {
  const { address, label, mark, standing, history, rows, origin, originNote } = wallet
  const performance = standing?.performance
  return {
    address,
    label,
    // Too new to judge, until it has a history.
    status: standing?.status ?? "WATCH",
    mark,
    copyableIn: standing?.copyableIn ?? [],
    history,
    rows,
    pnl: performance?.pnl ?? null,
    openCost: performance?.openCost ?? null,
    unknownCost: performance?.unknownCost ?? null,
    bets: performance?.bets ?? null,
    winRate: performance?.winRate ?? null,
    returnOnStake: performance?.returnOnStake ?? null,
    profitFactor: performance?.profitFactor ?? null,
    expectancy: performance?.expectancy ?? null,
    maxDrawdown: performance?.maxDrawdown ?? null,
    sharpe: performance?.sharpe ?? null,
    bestBetShare: performance?.bestBetShare ?? null,
    conviction: standing?.conviction ?? null,
    entriesPerMonth: standing?.entriesPerMonth ?? null,
    followability: standing?.followability ?? null,
    edge: merit?.edge?.mean ?? null,
    pValue: merit?.pValue ?? null,
    skilled: merit?.skilled ?? false,
    flags: standing?.flags.map(({ name }) => name) ?? [],
    reasons: standing?.reasons.map(describeReason) ?? ["its history has not been fetched"],
    cluster: cluster ?? null,
    lastEntryAt: toIsoOrNull(standing?.lastEntryAt ?? null),
    trackedAt: toIso(wallet.trackedAt),
    origin,
    originNote,
    scoredAt: toIsoOrNull(wallet.score?.asOf ?? null)
  }
}
export type WalletRow = ReturnType<typeof rowOf>

export const walletRows: Work<ReadonlyArray<WalletRow>> = Effect.zipWith(
  scoredWallets,
  storedClusters,
  (all, { clusterOf }) => {
    const merits = meritsOf(all)
    return all
      .filter(({ dropped }) => !dropped)
      .map((wallet) => rowOf(wallet, merits.get(wallet.address), clusterOf.get(wallet.address)))
  }
)

const Figure = Schema.Literal(...WALLET_FIGURES)

const COMPARISONS = {
  ">": (a: number, b: number) => a > b,
  ">=": (a: number, b: number) => a >= b,
  "<": (a: number, b: number) => a < b,
  "<=": (a: number, b: number) => a <= b,
  "=": (a: number, b: number) => a === b
}

const STATUS_ORDER = ["COPYABLE", "WATCH", "REJECT"] as const

/** An unknown figure sorts last either way. */
const byFigure = (figure: typeof Figure.Type, ascending: boolean) => (a: WalletRow, b: WalletRow) =>
  Number(a[figure] === null) - Number(b[figure] === null) ||
  (Number(a[figure]) - Number(b[figure])) * (ascending ? 1 : -1)

export const wallets = operation(
  {
    status: Schema.optional(Schema.Literal(...STATUS_ORDER)),
    category: Schema.optional(Category),
    where: Schema.Array(
      Schema.Struct({ figure: Figure, comparison: Schema.Literal(">", ">=", "<", "<=", "="), value: Schema.Number })
    ),
    sort: Schema.optional(Figure),
    ascending: Schema.Boolean,
    /** The call itself changed a setting, so scores made under others are not what is wanted. */
    rescore: Schema.Boolean
  },
  ({ status, category, where, sort, ascending, rescore }) =>
    Effect.gen(function* () {
      const [caller, { scoringRules }] = yield* Effect.all([Caller, Config])
      const other = (yield* scoredWallets).filter(
        ({ score, dropped }) => !dropped && score !== null && score.rules !== scoringRules
      )
      if (rescore && (yield* daemonLink) === undefined) {
        yield* rescoreStored(other, (done) => Effect.sync(() => caller.progress("Scoring", done, other.length)))
      } else if (other.length > 0) {
        caller.warn("These scores were made under other settings. Run `spyhop score` to redo them.")
      }
      const byStatus = (a: WalletRow, b: WalletRow): number =>
        STATUS_ORDER.indexOf(a.status) - STATUS_ORDER.indexOf(b.status)
      return (yield* walletRows)
        .filter(
          (row) =>
            (status === undefined || row.status === status) &&
            (category === undefined || row.copyableIn.includes(category))
        )
        .filter((row) =>
          where.every(
            ({ figure, comparison, value }) =>
              row[figure] !== null && COMPARISONS[comparison](Number(row[figure]), value)
          )
        )
        .sort((a, b) => (sort === undefined ? byStatus(a, b) : 0) || byFigure(sort ?? "pnl", ascending)(a, b))
    })
)
