import { type Micros, toFloat } from "./money.ts"

/** An exact amount, or the decimal string that it becomes in JSON. */
export type Amount = Micros | string

export const numberOf = (amount: Amount | number): number =>
  typeof amount === "bigint" ? toFloat(amount) : Number(amount)

const grouped = (value: number, decimals: number): string =>
  value.toFixed(decimals).replace(/\B(?=(\d{3})+(?!\d))(?<!\.\d*)/g, ",")

export const formatCount = (count: number): string => grouped(count, 0)

/** Cents are shown below $10,000. */
export const formatUsd = (amount: Amount | number): string => {
  const value = numberOf(amount)
  return `${value <= -0.005 ? "-" : ""}$${grouped(Math.abs(value), Math.abs(value) < 10_000 ? 2 : 0)}`
}

export const formatGain = (amount: Amount | number): string =>
  `${numberOf(amount) >= 0.005 ? "+" : ""}${formatUsd(amount)}`

export const formatPrice = (price: Amount | number): string => numberOf(price).toFixed(3)
export const formatShares = (shares: Amount): string => grouped(numberOf(shares), 2)
export const formatPercent = (share: Amount | number, decimals = 0): string =>
  `${(numberOf(share) * 100).toFixed(decimals)}%`

export const shortAddress = (address: string): string => `${address.slice(0, 10)}…`

export const plural = (count: number, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${count === 1 ? one : many}`

/** Outside text without control characters or direction overrides, so it cannot drive a terminal or forge a line. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]/gu, " ")
