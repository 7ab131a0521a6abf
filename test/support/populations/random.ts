/** Seeded draws, from SplitMix32. */
export const createRandom = (seed: number) => {
  let state = Math.imul(seed, 0x2c9277b5) ^ 0x5bd1e995
  const next = () => {
    state = (state + 0x9e3779b9) | 0
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97)
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32
  }
  const between = (low: number, high: number) => low + (high - low) * next()
  const whole = (low: number, high: number) => Math.floor(between(low, high + 1))
  return {
    between,
    whole,
    chance: (probability: number) => next() < probability,
    /** As likely in each tenfold range. */
    spread: (low: number, high: number) => low * (high / low) ** next(),
    pick: <A>(items: ReadonlyArray<A>) => items[whole(0, items.length - 1)] as A
  }
}
export type Random = ReturnType<typeof createRandom>
