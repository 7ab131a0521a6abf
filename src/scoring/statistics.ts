export const mean = (values: ReadonlyArray<number>): number | null =>
  values.length === 0 ? null : values.reduce((total, value) => total + value, 0) / values.length

export const median = (values: ReadonlyArray<number>): number | null => {
  const sorted = Float64Array.from(values).sort()
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]]
  return low === undefined || high === undefined ? null : (low + high) / 2
}

/** Of a sample, so it needs two values. */
export const standardDeviation = (values: ReadonlyArray<number>): number | null => {
  const centre = mean(values)
  if (centre === null || values.length < 2) return null
  return Math.sqrt(values.reduce((total, value) => total + (value - centre) ** 2, 0) / (values.length - 1))
}

export const shareOf = <A>(items: ReadonlyArray<A>, holds: (item: A) => boolean): number | null =>
  items.length === 0 ? null : items.filter(holds).length / items.length
