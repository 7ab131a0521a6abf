import { Effect } from "effect"
import type { Address } from "../domain/ids.ts"
import { type RankedWallet, rosterOf } from "../engine/membership.ts"
import type { Member } from "../engine/roster.ts"
import { clustersOf } from "../scoring/clusters.ts"
import type { Link } from "../scoring/links.ts"
import { clusterOverrides } from "../store/cluster-overrides.ts"
import { readNote, writeNote } from "../store/notes.ts"
import type { Query } from "../store/query.ts"
import { allMoves, findScores, movesDigest, type ScoreSummary, type StoredScore } from "../store/scores.ts"
import { allWallets, type TrackedWallet } from "../store/wallets.ts"
import { Compute } from "./compute.ts"
import { Config } from "./config.ts"
import { marketNow } from "./market-clock.ts"
import type { Work } from "./services.ts"

export interface ScoredWallet extends TrackedWallet, RankedWallet {
  readonly score: StoredScore | null
  readonly standing: ScoreSummary | null
}

/** Dropped ones too: they were tested for skill like the rest, and leaving them out would lower the bar. */
export const scoredWallets: Query<ReadonlyArray<ScoredWallet>> = Effect.zipWith(
  allWallets,
  findScores(),
  (wallets, scores) =>
    wallets.map((wallet) => ({
      ...wallet,
      score: scores.get(wallet.id) ?? null,
      standing: scores.get(wallet.id)?.summary ?? null
    }))
)

/** Looks for links again if any wallet's entries have changed. */
export const refreshLinks: Work<void> = Effect.gen(function* () {
  const [source, stored] = yield* Effect.all([movesDigest, readNote("links")])
  if (stored?.source === source) return
  const links = yield* (yield* Compute)("links", { moves: yield* allMoves, asOf: yield* marketNow })
  yield* writeNote("links", { source, links })
})

export interface Clusters {
  readonly links: ReadonlyArray<Link>
  readonly joined: ReadonlyArray<readonly [Address, Address]>
  /** Each clustered wallet with its cluster's lowest address. */
  readonly clusterOf: ReadonlyMap<Address, Address>
}

export const storedClusters: Query<Clusters> = Effect.zipWith(
  readNote("links"),
  clusterOverrides,
  (note, overrides) => {
    const links = note?.links ?? []
    return { links, joined: overrides.joined, clusterOf: clustersOf(links, overrides) }
  }
)

export const rosterFor = (wallets: ReadonlyArray<ScoredWallet>): Work<ReadonlyArray<Member>> =>
  Effect.zipWith(Config, storedClusters, ({ settings }, { clusterOf }) => {
    const ranked = wallets.map((wallet) => (wallet.dropped ? { ...wallet, mark: "ignore" as const } : wallet))
    return rosterOf(ranked, clusterOf, settings.strategies)
  })
