import { Schema } from "effect"
import { CATEGORIES, Category } from "./category.ts"
import { Address } from "./ids.ts"
import { Decimal } from "./money.ts"

const { NullOr } = Schema
const Duration = Schema.Number

/** Whose buys count. `unqualified` makes a placebo. */
export const VoterPool = Schema.Literal("copyable", "proven", "followed", "listed", "unqualified")

/** Every rule that decides a strategy's signals and trades. The settings of the same names explain them. */
export const Strategy = Schema.Struct({
  name: Schema.String,
  /** Follows from the rules, so results under different rules are never pooled. */
  version: Schema.String,
  /** A yardstick for the other strategies, not something to follow. */
  control: Schema.Boolean,
  voters: VoterPool,
  wallets: Schema.Array(Address),
  /** Copies each wallet on its own: a signal for each new entry, whoever votes the other way. */
  eachEntry: Schema.Boolean,
  strict: Schema.Boolean,
  categories: Schema.Array(Category),
  signals: Schema.Struct({
    minVote: Decimal,
    minVoters: Schema.Number,
    minTimeLeft: Duration,
    minPrice: Decimal,
    maxPrice: Decimal,
    maxSpread: Decimal,
    maxSlippage: Decimal,
    maxDrop: Decimal,
    maxBookAge: Duration,
    validFor: Duration,
    windows: Schema.Struct({
      politics: Duration,
      geopolitics: Duration,
      macro: Duration,
      crypto_weekly: Duration,
      crypto_monthly: Duration,
      other: Duration
    })
  }),
  paper: Schema.Struct({
    startingCapital: Decimal,
    sizing: Schema.Literal("fixed", "equity", "kelly", "proportional"),
    stake: Decimal,
    equityShare: Decimal,
    kellyFraction: Decimal,
    proportion: Decimal,
    minStake: Decimal,
    maxStakeShare: Decimal
  }),
  exits: Schema.Struct({
    voters: Schema.Literal("all", "proportional", "never"),
    stopLoss: NullOr(Decimal),
    takeProfit: NullOr(Decimal),
    maxHold: NullOr(Duration)
  }),
  risk: Schema.Struct({
    perEvent: Decimal,
    perCategory: Decimal,
    total: Decimal,
    dailyLoss: Decimal,
    weeklyLoss: Decimal,
    drawdown: Decimal
  })
})
export type Strategy = typeof Strategy.Type

export const strategyId = ({ name, version }: Pick<Strategy, "name" | "version">): string => `${name}@${version}`

export const PRESET_NAMES = ["consensus", "proven", "mirror", "solo", "placebo"] as const

/** How each preset differs from the general settings. */
export const PRESETS: Readonly<Record<(typeof PRESET_NAMES)[number], Readonly<Record<string, string>>>> = {
  consensus: {},
  proven: { voters: "proven" },
  mirror: {
    voters: "followed",
    eachEntry: "true",
    "categories.followed": CATEGORIES.join(),
    "signals.minVoters": "1",
    "exits.voters": "proportional"
  },
  solo: { control: "true", "signals.minVoters": "1" },
  placebo: { control: "true", voters: "unqualified" }
}
