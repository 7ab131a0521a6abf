import { DAY, type Millis } from "../domain/time.ts"

/** All of a strategy's trades in one event, in dollars. */
export interface EventBet {
  readonly enteredAt: Millis
  /** With fees. It is also the most that could have been lost. */
  readonly stake: number
  /** The profit if every share bought had paid $1. */
  readonly mostGain: number
  /** Profit so far, with open shares at the bid, at nothing, and at $1. A settled bet has the same for all three. */
  readonly pnl: number
  readonly worst: number
  readonly best: number
  readonly settled: boolean
}

export interface Verdict {
  readonly call: "pays" | "loses" | "too_early"
  /** Profit per dollar staked on all bets, with open shares at the bid. */
  readonly estimate: number | null
  /** Holds the true profit per dollar with this confidence, however often it is looked at. */
  readonly interval: { readonly low: number; readonly high: number; readonly confidence: number } | null
  /** The bets judged, how many of those are overdue, and the newer ones that wait behind an open bet. */
  readonly bets: number
  readonly overdue: number
  readonly waiting: number
  /** About how many more it takes if the true return is `atReturn`. A null count is too many to be worth stating. */
  readonly needs: { readonly bets: number | null; readonly atReturn: number; readonly observed: boolean } | null
}

const CONFIDENCE = 0.95
/** Ville's inequality: a fair game multiplies its wealth by 40 in at most 2.5% of worlds, ever. */
const CONVINCING = Math.log(2 / (1 - CONFIDENCE))
const BOLDEST = 0.9

/** Gamblers whose stakes on our first bet run from 90% of their wealth down to 0.005%. The bolder start richer. */
const FRACTIONS = Array.from({ length: 29 }, (_, index) => BOLDEST * 2 ** (-index / 2))
const FIRST_WEALTH = FRACTIONS.map((fraction) =>
  Math.log(Math.sqrt(fraction) / FRACTIONS.reduce((sum, other) => sum + Math.sqrt(other), 0))
)

/** How long an open bet holds up those entered after it. */
export const PATIENCE = 30 * DAY

/**
 * The evidence that the true return is above, or below, `rate`: the wealth of gamblers who wager so on each bet.
 * Each wagers in proportion to our dollars and never learns, so no wager rests on a result that came later.
 */
export class Evidence {
  private readonly wealth = [...FIRST_WEALTH]
  private unit: number | undefined

  constructor(
    private readonly side: "above" | "below",
    private readonly rate: number
  ) {}

  add(bet: EventBet): this {
    this.unit ??= bet.stake
    for (let index = 0; index < FRACTIONS.length; index++) {
      const perDollar = (FRACTIONS[index] ?? 0) / this.unit
      this.wealth[index] = (this.wealth[index] ?? 0) + Math.log1p(this.gain(perDollar, bet))
    }
    return this
  }

  private gain(perDollar: number, { stake, mostGain, worst, best }: EventBet): number {
    if (this.side === "above") {
      // One who cannot cover a large stake is out. Wagering less would let small wins outweigh large losses.
      return perDollar * stake >= 1 ? -1 : perDollar * ((worst + stake) / (1 + this.rate) - stake)
    }
    const expected = this.rate * stake
    // A long shot can pay 19 times its stake, so the wager against it shrinks until that can be covered.
    return Math.min(perDollar, BOLDEST / Math.max(mostGain - expected, 0)) * (expected - best)
  }

  get logWealth(): number {
    const richest = Math.max(...this.wealth)
    if (richest === -Infinity) return richest
    return richest + Math.log(this.wealth.reduce((sum, wealth) => sum + Math.exp(wealth - richest), 0))
  }

  get convinces(): boolean {
    return this.logWealth >= CONVINCING
  }
}

const weigh = (bets: ReadonlyArray<EventBet>, side: "above" | "below", rate: number): Evidence =>
  bets.reduce((evidence, bet) => evidence.add(bet), new Evidence(side, rate))

/** The rate nearest to `inner` that the evidence rules out, or `outer` if it rules out none. */
const boundOf = (bets: ReadonlyArray<EventBet>, side: "above" | "below", inner: number, outer: number): number => {
  let [open, ruledOut] = [inner, outer]
  for (let round = 0; round < 24; round++) {
    const middle = (open + ruledOut) / 2
    if (weigh(bets, side, middle).convinces) ruledOut = middle
    else open = middle
  }
  return ruledOut
}

const total = (bets: ReadonlyArray<EventBet>, amount: (bet: EventBet) => number): number =>
  bets.reduce((sum, bet) => sum + amount(bet), 0)

/** A 10¢ edge at even odds, which stands in until there are enough bets to estimate one. */
const YARDSTICK_RETURN = 0.2
const FEWEST_TO_ESTIMATE = 30
/** What spreading the first wealth over many gamblers costs the best of them, in nats. */
const COST_OF_MIXING = 2.2
const TOO_MANY = 100_000

const needsOf = (bets: ReadonlyArray<EventBet>): Verdict["needs"] => {
  const observed = bets.length >= FEWEST_TO_ESTIMATE
  const profit = total(bets, ({ pnl }) => pnl)
  const atReturn = observed ? profit / total(bets, ({ stake }) => stake) : YARDSTICK_RETURN
  const growth = observed ? profit ** 2 / (2 * bets.length * total(bets, ({ pnl }) => pnl ** 2)) : atReturn ** 2 / 2
  const gathered = weigh(bets, atReturn > 0 ? "above" : "below", 0).logWealth
  const lacking = Math.max(CONVINCING + COST_OF_MIXING - growth * bets.length, observed ? CONVINCING - gathered : 0)
  const more = Math.max(10, Math.ceil(lacking / growth))
  return { bets: more <= TOO_MANY ? Number(more.toPrecision(2)) : null, atReturn, observed }
}

/**
 * Winners tend to settle first, so bets are judged in order of entry, up to the first that is still open.
 * One that is overdue stops holding up the rest, and counts as lost for "pays" and as won for "loses".
 */
export const verdictOf = (all: ReadonlyArray<EventBet>, now: Millis): Verdict => {
  const inOrder = all.toSorted((a, b) => a.enteredAt - b.enteredAt)
  const firstAwaited = inOrder.findIndex(({ settled, enteredAt }) => !settled && now - enteredAt < PATIENCE)
  const bets = firstAwaited === -1 ? inOrder : inOrder.slice(0, firstAwaited)
  const estimate = all.length === 0 ? null : total(inOrder, ({ pnl }) => pnl) / total(inOrder, ({ stake }) => stake)
  const counts = {
    bets: bets.length,
    overdue: bets.filter(({ settled }) => !settled).length,
    waiting: all.length - bets.length
  }
  if (estimate === null || bets.length === 0)
    return { call: "too_early", estimate, interval: null, ...counts, needs: needsOf(bets) }

  const most = all.reduce((rate, { mostGain, stake }) => Math.max(rate, mostGain / stake), 0)
  const [low, high] = [boundOf(bets, "above", estimate, -1), boundOf(bets, "below", estimate, most)]
  const call = low > 0 ? "pays" : high < 0 ? "loses" : "too_early"
  const needs = call === "too_early" ? needsOf(bets) : null
  return { call, estimate, interval: { low, high, confidence: CONFIDENCE }, ...counts, needs }
}

/** Until when `verdictOf` gives the same on the same bets: null for ever, or else the time that the next falls overdue. */
export const verdictStandsUntil = (all: ReadonlyArray<EventBet>, now: Millis): Millis | null => {
  const due = all.filter(({ settled }) => !settled).map(({ enteredAt }) => enteredAt + PATIENCE)
  return due.filter((at) => at > now).sort((a, b) => a - b)[0] ?? null
}
