import type { FeeSchedule } from "../../domain/fee.ts"
import { readNumber, readPrice } from "./fields.ts"

const LARGEST_EXPONENT = 8

/** A schedule that our formula cannot follow gives `undefined`, never a guess. */
export const readFeeSchedule = (givenRate: unknown, givenExponent: unknown): FeeSchedule | undefined => {
  const rate = readPrice(givenRate)
  const exponent = readNumber(givenExponent)
  if (rate === undefined || exponent === undefined) return undefined
  return Number.isInteger(exponent) && exponent >= 0 && exponent <= LARGEST_EXPONENT ? { rate, exponent } : undefined
}
