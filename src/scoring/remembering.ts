type List = ReadonlyArray<unknown>

const holdSameItems = (a: List, b: List | undefined): boolean =>
  a.length === b?.length && a.every((item, index) => item === b[index])

/** `work`, done again for a scope only when its lists hold other items than last time. No list or item may be changed. */
export const remembering = <Lists extends ReadonlyArray<List>, Result>(
  work: (...lists: Lists) => Result
): ((scope: string, ...lists: Lists) => Result) => {
  const latest = new Map<string, { readonly lists: Lists; readonly result: Result }>()
  return (scope, ...lists) => {
    const last = latest.get(scope)
    if (last?.lists.every((list, index) => holdSameItems(list, lists[index]))) return last.result
    const result = work(...lists)
    latest.set(scope, { lists, result })
    return result
  }
}
