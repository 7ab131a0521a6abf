import { type Amount, formatCount, formatPercent, numberOf, plural, shortAddress } from "../domain/format.ts"
import type { Plain } from "../domain/json.ts"
import { DAY } from "../domain/time.ts"
import type { Attribution, Slice } from "./attribution.ts"
import type { PriceMove } from "./execution.ts"
import { PATIENCE, type Verdict } from "./verdict.ts"

// The terminal and the report say these things in the same words.

export const CALL_LABELS: Readonly<Record<Verdict["call"], string>> = {
  pays: "pays",
  loses: "loses",
  too_early: "too early to tell"
}

export const formatReturn = (rate: number, decimals = 1): string => {
  const size = formatPercent(Math.abs(rate), decimals)
  return /[1-9]/.test(size) ? `${rate > 0 ? "+" : "-"}${size}` : size
}

const describeNeeds = ({ bets, atReturn, observed }: NonNullable<Verdict["needs"]>): string => {
  if (bets === null) return "At this return no practical number of bets would settle it."
  const edge = observed ? `a return of ${formatReturn(atReturn)}` : "even a 10¢ edge at even odds"
  return `It takes about ${formatCount(bets)} more bets to show ${edge}.`
}

/** The sentences that follow the verdict's word. */
export const explainVerdict = ({ estimate, interval, bets, overdue, waiting, needs }: Verdict): string =>
  [
    estimate === null
      ? "No trades yet."
      : `${plural(bets + waiting, "bet")} (one for each event) returned ${formatReturn(estimate)} on the money staked, with open trades at the bid.`,
    interval !== null &&
      `The true return lies between ${formatReturn(interval.low, 0)} and ${formatReturn(interval.high, 0)}, with ${formatPercent(interval.confidence)} confidence.`,
    overdue > 0 &&
      `The range allows any result for ${plural(overdue, "bet")} still unsettled after ${PATIENCE / DAY} days.`,
    waiting > 0 && `The newest ${plural(waiting, "bet")} will count once the oldest of them settles.`,
    needs !== null && describeNeeds(needs)
  ]
    .filter(Boolean)
    .join(" ")

const formatCents = (price: Amount): string => formatReturn(numberOf(price)).replace("%", "¢")

export const describeMove = ({ mean, n, up }: Plain<PriceMove>): string =>
  mean === null ? "not seen yet" : `${formatCents(mean)} a share, ${formatCount(up)} of ${formatCount(n)} up`

export const BREAKDOWN_TITLES: Readonly<Record<keyof Attribution, string>> = {
  whale: "By whale",
  cluster: "By cluster",
  category: "By category",
  exit: "By exit",
  grade: "By entry price",
  basis: "By source of the result"
}

const KEY_LABELS: ReadonlyMap<string, string> = new Map([
  ["exit/voters_left", "voters left"],
  ["exit/stop_loss", "stop loss"],
  ["exit/take_profit", "take profit"],
  ["exit/max_hold", "held too long"],
  ["exit/resolution", "resolved"],
  ["exit/open", "still held"],
  ["grade/book", "a real book"],
  ["grade/history", "price history"],
  ["grade/assumed", "assumed from a fill"],
  ["basis/sold", "sold before the result"],
  ["basis/open", "open or unknown"]
])

export const sliceName = (breakdown: keyof Attribution, { key, label }: Pick<Slice, "key" | "label">): string =>
  label ?? KEY_LABELS.get(`${breakdown}/${key}`) ?? (key.startsWith("0x") ? shortAddress(key) : key)
