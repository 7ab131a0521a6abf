export const percent = (share: number): string => `${(share * 100).toFixed(1)}%`

export const show = (label: string, figure: string | number): void => console.log(`  ${label.padEnd(58)} ${figure}`)

/** Prints a figure beside its target. A miss makes the script fail. */
export const expectTarget = (label: string, figure: string | number, target: string, met: boolean): void => {
  show(label, `${String(figure).padEnd(16)} target ${target}  ${met ? "met" : "MISSED"}`)
  if (!met) process.exitCode = 1
}

/** No threshold was chosen on these seeds. `SEED` gives others. */
export const FIRST_SEED = Number(process.env.SEED ?? 700_001)

export const seeds = (count: number): ReadonlyArray<number> =>
  Array.from({ length: count }, (_, index) => FIRST_SEED + index)
