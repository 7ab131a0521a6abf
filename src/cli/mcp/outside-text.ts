import { printable } from "../../domain/format.ts"

const LONGEST_TEXT = 500

/** Fields whose words are Spyhop's own. Any other text is marked, so a new field is safe until it is listed. */
const OWN_WORDS: ReadonlySet<string> = new Set([
  "caveats",
  "explanation",
  "unmetBeforeGoingLive",
  "reasons",
  "flags",
  "unknown",
  "gate",
  "code",
  "call",
  "status",
  "state",
  "history",
  "mark",
  "origin",
  "grade",
  "category",
  "copyableIn",
  "strategy",
  "strategyVersion",
  "name",
  "version",
  "job"
])

/** Amounts, ids and times, which can say nothing. */
const WORDLESS = /^(-?\d+(\.\d+)?|0x[\da-f]+|sig_[\da-f]+|\d{4}-\d\d-\d\dT[\d:.]+Z)$/

/** Invisible characters go too: a model reads them, and its user cannot. */
export const untrusted = (text: string, longest = LONGEST_TEXT): { readonly untrusted: string } => {
  const letters = [...printable(text).replace(/\p{Default_Ignorable_Code_Point}/gu, "")]
  return { untrusted: letters.slice(0, longest).join("") + (letters.length > longest ? "…" : "") }
}

/** Anyone can name a wallet or word a market, and could address the assistant that reads it. */
export const markOutsideText = (value: unknown, field = ""): unknown => {
  if (typeof value === "string") return OWN_WORDS.has(field) || WORDLESS.test(value) ? value : untrusted(value)
  if (Array.isArray(value)) return value.map((item) => markOutsideText(item, field))
  if (typeof value !== "object" || value === null) return value
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, markOutsideText(inner, key)]))
}
