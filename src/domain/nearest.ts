import { closest, distance } from "fastest-levenshtein"

/** The known name that a mistyped one most likely means. */
export const nearestName = (name: string, known: ReadonlyArray<string>): string | undefined => {
  if (known.length === 0) return undefined
  const best = closest(name, known)
  return distance(name, best) <= Math.max(2, name.length / 4) ? best : undefined
}

/** A sentence to put after a refusal, with its leading space. It is empty when no choice is near. */
export const didYouMean = (typed: string, choices: ReadonlyArray<string>): string => {
  const text = typed.trim().slice(0, 100).toLowerCase()
  const names = choices.map((choice) => choice.toLowerCase())
  const begun = names.filter((name) => text.length > 1 && name.startsWith(text))
  // Two edits turn any short word into any other.
  const nearest = begun.length === 1 ? begun[0] : text.length > 2 ? nearestName(text, names) : undefined
  return nearest === undefined ? "" : ` Did you mean ${choices[names.indexOf(nearest)]}?`
}
