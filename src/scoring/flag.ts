export type MachineSign = "high_frequency" | "market_maker" | "wash_trader"
/** These are shown, and change no status. */
export type Warning = "hedger" | "near_certainties" | "one_bet" | "dormant"
export type FlagName = MachineSign | Warning

/** `value` is over `limit`, on the evidence of `sample` entries, positions, markets or bets. */
export interface Flag {
  readonly name: FlagName
  readonly value: number
  readonly limit: number
  readonly sample: number
}

/** Raises the flag when there is evidence enough and the value is past the limit. */
export const flagOver = (flag: Flag, leastSample: number): ReadonlyArray<Flag> =>
  flag.sample >= leastSample && flag.value > flag.limit ? [flag] : []
