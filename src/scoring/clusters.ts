import type { Address } from "../domain/ids.ts"
import { compareLinks, type Link } from "./links.ts"

export interface ClusterOverrides {
  readonly joined: ReadonlyArray<readonly [Address, Address]>
  /** Wallets whose found links are disregarded. */
  readonly split: ReadonlyArray<Address>
}

/** Disjoint sets, each named by its lowest address. */
class Groups {
  private readonly parents = new Map<Address, Address>()

  nameOf(wallet: Address): Address {
    let name = wallet
    for (let next = this.parents.get(name); next !== undefined; next = this.parents.get(name)) name = next
    if (name !== wallet) this.parents.set(wallet, name)
    return name
  }

  join(a: Address, b: Address): void {
    const [first, second] = [this.nameOf(a), this.nameOf(b)]
    if (first < second) this.parents.set(second, first)
    else if (second < first) this.parents.set(first, second)
  }

  names(): ReadonlyMap<Address, Address> {
    const members = [...new Set([...this.parents].flat())].sort()
    return new Map(members.map((wallet) => [wallet, this.nameOf(wallet)]))
  }
}

/** The side that may be tied to strangers as well: the one that follows or, failing that, the far busier one. */
const followerOf = ({ wallets, leader, busier }: Link): Address | null =>
  leader === null ? busier : wallets[wallets[0] === leader ? 1 : 0]

/**
 * Each clustered wallet with its cluster's lowest address. A follower joins only the wallet that it is best proved to
 * follow, so that one bot copying five whales does not make them one.
 */
export const clustersOf = (
  links: ReadonlyArray<Link>,
  { joined, split }: ClusterOverrides
): ReadonlyMap<Address, Address> => {
  const apart = new Set(split)
  const kept = links.filter(({ wallets }) => !wallets.some((wallet) => apart.has(wallet))).sort(compareLinks)
  const groups = new Groups()
  for (const link of kept) if (followerOf(link) === null) groups.join(...link.wallets)
  const followed = new Map<Address, Link>()
  for (const link of kept) {
    const follower = followerOf(link)
    if (follower === null || groups.nameOf(link.wallets[0]) === groups.nameOf(link.wallets[1])) continue
    if (!followed.has(groups.nameOf(follower))) followed.set(groups.nameOf(follower), link)
  }
  for (const { wallets } of followed.values()) groups.join(...wallets)
  for (const pair of joined) groups.join(...pair)
  return groups.names()
}
