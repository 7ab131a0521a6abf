export const mean = (values: ReadonlyArray<number>): number | null =>
  values.length === 0 ? null : values.reduce((total, value) => total + value, 0) / values.length

export const median = (values: ReadonlyArray<number>): number | null => {
  const sorted = new Float64Array(values).sort()
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]]
  return low === undefined || high === undefined ? null : (low + high) / 2
}

/** Of a sample, so it needs two values. */
export const standardDeviation = (values: ReadonlyArray<number>): number | null => {
  const centre = mean(values)
  if (centre === null || values.length < 2) return null
  return Math.sqrt(values.reduce((total, value) => total + (value - centre) ** 2, 0) / (values.length - 1))
}

/** Where `at` would go among items in time order: how many are earlier. */
export const countBefore = (sorted: ReadonlyArray<{ readonly at: number }>, at: number): number => {
  let [low, high] = [0, sorted.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((sorted[middle]?.at ?? Infinity) < at) low = middle + 1
    else high = middle
  }
  return low
}

export const shareOf = <A>(items: ReadonlyArray<A>, holds: (item: A) => boolean): number | null =>
  items.length === 0 ? null : items.filter(holds).length / items.length
