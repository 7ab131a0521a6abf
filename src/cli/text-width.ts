import stringWidth from "string-width"

/** Latin letters, punctuation and the glyphs that Spyhop draws with: one column each. Measuring others is slow. */
const NARROW = /^[ -~¢·…›←-↓≤≥─-▓●○✓✗]*$/

export const widthOf = (text: string): number => (NARROW.test(text) ? text.length : stringWidth(text))

let segmenter: Intl.Segmenter | undefined

/** The longest start of the text that fits. It never ends inside a character. */
const fitting = (text: string, width: number): string => {
  if (NARROW.test(text)) return text.slice(0, Math.max(0, width))
  segmenter ??= new Intl.Segmenter()
  let left = width
  for (const { segment, index } of segmenter.segment(text)) {
    left -= widthOf(segment)
    if (left < 0) return text.slice(0, index)
  }
  return text
}

export const clip = (text: string, width: number): string =>
  widthOf(text) <= width ? text : `${fitting(text, width - 1).trimEnd()}…`

/** Cuts a word that no line could hold. */
export const pieces = (word: string, width: number): ReadonlyArray<string> => {
  const first = fitting(word, width)
  return first === word || first === "" ? [word] : [first, ...pieces(word.slice(first.length), width)]
}
