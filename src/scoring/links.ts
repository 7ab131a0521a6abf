import { type Address, compareText } from "../domain/ids.ts"
import { DAY, HOUR, MINUTE, type Millis } from "../domain/time.ts"
import { companyOf, type MarketMoves, type Move, type Placed, placeMoves } from "./company.ts"
import { chanceOfAtLeast } from "./poisson-binomial.ts"
import { countBefore, median } from "./statistics.ts"

export type { Move }

/** Two wallets that take the same side at about the same time far more often than their markets' activity explains. */
export interface Link {
  /** The lower address first. */
  readonly wallets: readonly [Address, Address]
  readonly windowMs: number
  /** Moves of the quieter wallet that the other matched within the window, outside any crowd. */
  readonly coTrades: number
  /** The same, counting at most one an hour, so that ten markets bought on one piece of news are one. */
  readonly events: number
  readonly markets: number
  /** The occasions on which it could have been matched, and on how many strangers would have been. */
  readonly occasions: number
  readonly expected: number
  readonly pValue: number
  readonly medianLagMs: number
  /** The one that is first in four events of five, if either is. */
  readonly leader: Address | null
  /** The one with over three times the other's moves, if either has. */
  readonly busier: Address | null
}

interface Scale {
  readonly windowMs: number
  /** How often strangers are allowed to meet on news that no other wallet shows. */
  readonly baseChance: number
}

/** The short window finds twins inside a burst of news, and the long one finds slow copiers. */
const SCALES: ReadonlyArray<Scale> = [
  { windowMs: MINUTE, baseChance: 0.03 },
  { windowMs: 35 * MINUTE, baseChance: 0.06 }
]
const BYSTANDER_CHANCE = 0.25
const LEAST_EVENTS = 5
const LEAST_MARKETS = 3
const LEAST_MATCHED = 0.25
const MOST_OPPOSED = 0.25
const MOST_P_VALUE = 1e-5
const LARGEST_RING = 8

/** One wallet at one scale. */
interface Habits {
  readonly wallet: Address
  /** Oldest first. */
  readonly moves: ReadonlyArray<Placed>
  /** By wallet, how many of these moves it matched. */
  readonly matches: ReadonlyMap<Address, number>
}

const matchesOf = (moves: ReadonlyArray<Placed>, windowMs: number): Habits["matches"] => {
  const matches = new Map<Address, number>()
  for (const move of moves) {
    const company = companyOf(move, windowMs)
    if (company === null || company.length === 0) continue
    const alike = new Set(
      company.filter(({ leansFirst }) => leansFirst === move.leansFirst).map(({ wallet }) => wallet)
    )
    for (const wallet of alike) matches.set(wallet, (matches.get(wallet) ?? 0) + 1)
  }
  return matches
}

const isRegular = ({ matches, moves }: Habits, wallet: Address): boolean =>
  (matches.get(wallet) ?? 0) >= Math.max(LEAST_EVENTS, moves.length / 3)

/** A leader's other copiers are no sign of news, so in a small group the pair's regular companions do not count. */
const countBystanders = (company: ReadonlyArray<Placed>, quiet: Habits, other: Habits): number => {
  const others = [...new Set(company.map(({ wallet }) => wallet))].filter((wallet) => wallet !== other.wallet)
  if (others.length + 2 > LARGEST_RING) return others.length
  return others.filter((wallet) => !isRegular(quiet, wallet) && !isRegular(other, wallet)).length
}

const byMarket = (moves: ReadonlyArray<Placed>): ReadonlyMap<MarketMoves, ReadonlyArray<Placed>> => {
  const groups = new Map<MarketMoves, Array<Placed>>()
  for (const move of moves) {
    const group = groups.get(move.market)
    if (group === undefined) groups.set(move.market, [move])
    else group.push(move)
  }
  return groups
}

/** A wallet that trades a market all day is near everybody. Its moves within the window are the ones in question. */
const chanceOfPresence = (moves: ReadonlyArray<Placed>, at: Millis, windowMs: number): number => {
  const within = (ms: number): number => countBefore(moves, at + ms + 1) - countBefore(moves, at - ms)
  return Math.min(1, ((within(DAY / 2) - within(windowMs)) * 2 * windowMs) / DAY)
}

/** The wallet's moves while the other was active too: a history that is cut short says nothing of earlier times. */
const movesBeside = ({ moves }: Habits, other: Habits, windowMs: number): ReadonlyArray<Placed> => {
  const [from, to] = [(other.moves[0]?.at ?? 0) - windowMs, (other.moves.at(-1)?.at ?? 0) + windowMs]
  return moves.filter(({ at }) => at >= from && at <= to)
}

interface Occasion {
  readonly at: Millis
  /** The likeliest of its moves to be matched by chance. */
  chance: number
  /** How much later the other wallet came. */
  lagMs: number | null
  opposed: boolean
}

const leaderOf = (lags: ReadonlyArray<number>, quiet: Address, other: Address): Address | null => {
  if (lags.filter((lag) => lag > 0).length >= 0.8 * lags.length) return quiet
  return lags.filter((lag) => lag < 0).length >= 0.8 * lags.length ? other : null
}

const shorterLag = (a: number, b: number): number => ((Math.abs(a) - Math.abs(b) || a - b) < 0 ? a : b)

const linkBetween = (low: Habits, high: Habits, { windowMs, baseChance }: Scale): Link | null => {
  const [lowMoves, highMoves] = [movesBeside(low, high, windowMs), movesBeside(high, low, windowMs)]
  const [quiet, other, moves] = lowMoves.length <= highMoves.length ? [low, high, lowMoves] : [high, low, highMoves]
  const otherMoves = byMarket(other.moves)
  const occasions: Array<Occasion> = []
  const matched: Array<MarketMoves> = []
  for (const move of moves) {
    const company = companyOf(move, windowMs)
    const bystanders = company === null ? Infinity : company.length && countBystanders(company, quiet, other)
    if (company === null || bystanders > 1) continue
    let occasion = occasions.at(-1)
    if (occasion === undefined || move.at - occasion.at >= HOUR) {
      occasion = { at: move.at, chance: 0, lagMs: null, opposed: false }
      occasions.push(occasion)
    }
    const presence = chanceOfPresence(otherMoves.get(move.market) ?? [], move.at, windowMs)
    const chance = 1 - (1 - baseChance) * (1 - presence) * (1 - bystanders * BYSTANDER_CHANCE)
    const near = company.filter(({ wallet }) => wallet === other.wallet)
    const alike = near.filter(({ leansFirst }) => leansFirst === move.leansFirst)
    occasion.chance = Math.max(occasion.chance, chance)
    occasion.opposed ||= alike.length < near.length
    if (alike.length === 0) continue
    occasion.lagMs = alike.map(({ at }) => at - move.at).reduce(shorterLag, occasion.lagMs ?? Infinity)
    matched.push(move.market)
  }
  const lags = occasions.flatMap(({ lagMs }) => lagMs ?? [])
  const markets = new Set(matched).size
  const isHabit = lags.length >= Math.max(LEAST_EVENTS, LEAST_MATCHED * occasions.length) && markets >= LEAST_MARKETS
  // In a market that lasts minutes everyone is near everyone, but strangers are as often on opposite sides.
  if (!isHabit || occasions.filter(({ opposed }) => opposed).length > MOST_OPPOSED * lags.length) return null
  const chances = occasions.map(({ chance }) => chance)
  return {
    wallets: [low.wallet, high.wallet],
    windowMs,
    coTrades: matched.length,
    events: lags.length,
    markets,
    occasions: occasions.length,
    expected: chances.reduce((total, chance) => total + chance, 0),
    pValue: chanceOfAtLeast(lags.length, chances),
    medianLagMs: median(lags.map(Math.abs)) ?? 0,
    leader: leaderOf(lags, quiet.wallet, other.wallet),
    busier: Math.max(lowMoves.length, highMoves.length) > 3 * moves.length ? other.wallet : null
  }
}

/** The better proved first. */
export const compareLinks = (a: Link, b: Link): number =>
  b.events - b.expected - (a.events - a.expected) ||
  a.windowMs - b.windowMs ||
  compareText(a.wallets[0], b.wallets[0]) ||
  compareText(a.wallets[1], b.wallets[1])

/** One link a pair at most, the better proved first. Only pairs that have met five times are examined. */
export const linksOf = (
  movesByWallet: ReadonlyMap<Address, ReadonlyArray<Move>>,
  asOf: Millis,
  mostPValue = MOST_P_VALUE
): ReadonlyArray<Link> => {
  const placed = [...placeMoves(movesByWallet, asOf)].filter(([, moves]) => moves.length >= LEAST_EVENTS)
  for (const [, moves] of placed) moves.sort((a, b) => a.at - b.at)
  const links = SCALES.flatMap((scale) => {
    const habits = new Map(
      placed.map(([wallet, moves]) => [wallet, { wallet, moves, matches: matchesOf(moves, scale.windowMs) }])
    )
    return [...habits.values()].flatMap((low) =>
      [...low.matches].flatMap(([wallet, count]) => {
        const high = habits.get(wallet)
        if (high === undefined || wallet < low.wallet) return []
        return Math.max(count, high.matches.get(low.wallet) ?? 0) < LEAST_EVENTS
          ? []
          : (linkBetween(low, high, scale) ?? [])
      })
    )
  })
  const best = new Map<string, Link>()
  for (const link of links.filter(({ pValue }) => pValue <= mostPValue).sort(compareLinks)) {
    if (!best.has(link.wallets.join())) best.set(link.wallets.join(), link)
  }
  return [...best.values()]
}
