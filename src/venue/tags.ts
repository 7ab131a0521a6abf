import type { Category } from "../domain/category.ts"
import { digest } from "./invented-ids.ts"

export const TAGS_BY_CATEGORY: Readonly<Record<Category, ReadonlyArray<string>>> = {
  politics: ["politics", "elections"],
  geopolitics: ["geopolitics", "world"],
  macro: ["economy"],
  crypto_weekly: ["crypto", "weekly"],
  crypto_monthly: ["crypto", "monthly"],
  crypto_short: ["crypto", "up-or-down"],
  sports: ["sports", "games"],
  weather: ["weather"],
  culture: ["pop-culture"],
  other: []
}

const KNOWN_IDS: ReadonlyMap<string, number> = new Map([
  ["sports", 1],
  ["politics", 2],
  ["crypto", 21],
  ["geopolitics", 100_265],
  ["games", 100_639]
])

export const tagId = (slug: string): string =>
  String(KNOWN_IDS.get(slug) ?? 200_000 + Number.parseInt(digest(slug).slice(0, 6), 16))

export const tagLabel = (slug: string): string =>
  slug.replaceAll("-", " ").replace(/\b[a-z]/g, (letter) => letter.toUpperCase())
