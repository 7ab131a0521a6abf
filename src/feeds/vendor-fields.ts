import { Predicate } from "effect"
import { LARGEST_AMOUNT, type Micros } from "../domain/money.ts"

/** An amount that is already in millionths. */
export const readMillionths = (value: unknown): Micros | undefined => {
  const digits = Number.isSafeInteger(value) ? String(value) : value
  if (typeof digits !== "string" || !/^\d{1,18}$/.test(digits)) return undefined
  return BigInt(digits) <= LARGEST_AMOUNT ? BigInt(digits) : undefined
}

export const fieldsOf = (value: unknown): Readonly<Record<string, unknown>> => (Predicate.isRecord(value) ? value : {})

export const itemsOf = (value: unknown): ReadonlyArray<unknown> => (Array.isArray(value) ? value : [])
