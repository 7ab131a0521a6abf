import { formatPercent } from "../../src/domain/format.ts"
import { NO_EDGE, shareSaying, TEN_CENT_EDGE, TEN_CENT_LOSS } from "../../test/research/betting-worlds.ts"
import { expectTarget } from "./targets.ts"

const WORLDS = 2_000

const report = (what: string, share: number, target: string, met: boolean): void =>
  expectTarget(what, formatPercent(share, 1), target, met)

console.log(`${WORLDS} simulated worlds of each kind, looked at after every bet`)
for (const [name, world] of Object.entries(NO_EDGE)) {
  for (const call of ["pays", "loses"] as const) {
    const share = shareSaying(call, world, WORLDS, 1_000)
    report(`No edge, ${name}: ever "${call}"`, share, "5% at most", share <= 0.05)
  }
}
const found = shareSaying("pays", TEN_CENT_EDGE, WORLDS, 500)
report(`A 10¢ edge near even odds: "pays" within 500 bets`, found, "80% at least", found >= 0.8)
const warned = shareSaying("loses", TEN_CENT_LOSS, WORLDS, 500)
report(`A 10¢ loss near even odds: "loses" within 500 bets`, warned, "80% at least", warned >= 0.8)
