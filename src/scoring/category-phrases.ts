const MONTH =
  /^(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)$/

/** What a phrase may hold in place of a word. */
export const PLACEHOLDERS: ReadonlyMap<string, RegExp> = new Map([
  ["{month}", MONTH],
  ["{day}", /^(?:0?[1-9]|[12]\d|3[01])$/],
  ["{year}", /^20\d\d$/],
  ["{hour}", /^\d{1,2}[ap]m$/]
])

/** Lower-case words without accents, so that a title and its slug read alike. */
export const wordsOf = (text: string): ReadonlyArray<string> => {
  const lower = text.toLowerCase()
  if (!/[^ -~]/.test(lower)) return lower.match(/[a-z0-9]+/g) ?? []
  const unaccented = lower.normalize("NFD").replace(/\p{M}/gu, "")
  return unaccented.match(/[\p{L}\p{N}]+/gu) ?? []
}

export const partsOfPhrase = (phrase: string): ReadonlyArray<string> =>
  phrase.split(/(\{\w*\})/).flatMap((piece, index) => (index % 2 === 1 ? piece : wordsOf(piece)))

interface Branch {
  /** The first list that has a phrase ending here. */
  rank: number
  readonly byWord: Map<string, Branch>
  readonly byPattern: Array<{ readonly pattern: RegExp; readonly next: Branch }>
}

const newBranch = (): Branch => ({ rank: Infinity, byWord: new Map(), byPattern: [] })

const grow = (branch: Branch, part: string): Branch => {
  const known = branch.byWord.get(part)
  if (known !== undefined) return known
  const next = newBranch()
  // No word of a text has braces, so a placeholder is reached only through its pattern.
  branch.byWord.set(part, next)
  const pattern = PLACEHOLDERS.get(part)
  if (pattern !== undefined) branch.byPattern.push({ pattern, next })
  return next
}

const bestRank = (branch: Branch, words: ReadonlyArray<string>, at: number): number => {
  const word = words[at]
  if (word === undefined) return branch.rank
  const literal = branch.byWord.get(word)
  let best = literal === undefined ? branch.rank : Math.min(branch.rank, bestRank(literal, words, at + 1))
  for (const { pattern, next } of branch.byPattern) {
    if (pattern.test(word)) best = Math.min(best, bestRank(next, words, at + 1))
  }
  return best
}

/** Gives the index of the first list with a phrase in any of the texts, or Infinity. */
export const createPhraseFinder = (
  lists: ReadonlyArray<ReadonlyArray<string>>
): ((texts: ReadonlyArray<ReadonlyArray<string>>) => number) => {
  const root = newBranch()
  lists.forEach((phrases, rank) => {
    for (const phrase of phrases) {
      const end = partsOfPhrase(phrase).reduce(grow, root)
      if (end !== root) end.rank = Math.min(end.rank, rank)
    }
  })
  return (texts) => {
    let best = Infinity
    for (const words of texts) {
      for (let at = 0; at < words.length; at++) best = Math.min(best, bestRank(root, words, at))
    }
    return best
  }
}
