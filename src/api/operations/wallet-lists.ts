import { Array as Arr, Effect, Either, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"
import { Address } from "../../domain/ids.ts"
import type { WalletMark } from "../../domain/wallet.ts"
import { tidyLabel } from "../../files/wallet-list.ts"
import { transaction } from "../../store/query.ts"
import {
  countSignalsOf,
  findWallets,
  labelWallet,
  markWallets,
  removeWallets,
  type TrackedWallet,
  trackWallets
} from "../../store/wallets.ts"
import { Config } from "../../tracking/config.ts"
import { marketNow } from "../../tracking/market-clock.ts"
import { describeTrouble, type Trouble, type Work } from "../../tracking/services.ts"
import { noteWalletsChanged, operation } from "../operation.ts"
import { addressCalled, addressOf, lookUpName, Reference, trackedWalletOf } from "./wallet-references.ts"

const Label = Schema.NullOr(Schema.String)
const Mark = Schema.Literal("follow", "ignore")

const Selection = {
  wallets: Schema.Array(Schema.Struct({ address: Address, label: Label, mark: Schema.optional(Mark) })),
  /** Polymarket's user names. */
  names: Schema.Array(Schema.Struct({ name: Schema.String, label: Label })),
  /** Labels of tracked wallets, and starts of their addresses. */
  tracked: Schema.optionalWith(Schema.Array(Schema.String), { default: () => [] }),
  dryRun: Schema.optionalWith(Schema.Boolean, { default: () => false })
}

interface Selected {
  readonly address: Address
  readonly label: string | null
  readonly mark?: WalletMark | undefined
  /** The label of last resort. */
  readonly name?: string
}

/** Each wallet once, with the names that led to none. */
const resolve = (
  { wallets, names, tracked }: Schema.Struct.Type<typeof Selection>,
  lookUp: (name: string) => Work<Address>
) =>
  Effect.gen(function* () {
    const called = yield* Effect.forEach(tracked, addressCalled)
    // Once Polymarket is known to be out of reach, a long list must not wait out the retries for every name.
    let outage: Trouble | undefined
    const [unresolved, named] = yield* Effect.partition(
      names,
      ({ name, label }) =>
        Effect.mapBoth(
          Effect.suspend(() => (outage === undefined ? lookUp(name) : Effect.fail(outage))),
          {
            onSuccess: (address): Selected => ({ address, label, name }),
            onFailure: (trouble) => {
              if (trouble._tag === "VenueUnavailable") outage = trouble
              return { name, cause: describeTrouble(trouble) }
            }
          }
        ),
      { concurrency: 8 }
    )
    const selected = new Map<Address, Selected>()
    for (const one of [...wallets, ...named, ...called.map((address) => ({ address, label: null }))]) {
      const first = selected.get(one.address)
      selected.set(one.address, { ...one, ...first, label: first?.label ?? one.label })
    }
    const known = new Map((yield* findWallets([...selected.keys()])).map((wallet) => [wallet.address, wallet]))
    return { selected: [...selected.values()], known, unresolved }
  })

type MarkOrder = WalletMark | "none" | "keep"

const planFor = (listed: Selected, known: TrackedWallet | undefined, order: MarkOrder) => {
  const before = known === undefined || known.dropped ? null : { label: known.label, mark: known.mark }
  const label = listed.label ?? known?.label ?? listed.name ?? null
  const mark = order === "keep" ? (listed.mark ?? before?.mark ?? null) : order === "none" ? null : order
  const isSame = before?.label === label && before.mark === mark
  const change: "added" | "changed" | "unchanged" = before === null ? "added" : isSame ? "unchanged" : "changed"
  return { address: listed.address, label, mark, change, before }
}

const seed = operation({ ...Selection, mark: Schema.Literal(...Mark.literals, "none", "keep") }, (params) =>
  Effect.gen(function* () {
    const { selected, known, unresolved } = yield* resolve(params, lookUpName)
    const wallets = selected.map((listed) => planFor(listed, known.get(listed.address), params.mark))
    const save = Effect.gen(function* () {
      yield* trackWallets(
        wallets.map(({ address, label }) => ({ address, label, origin: "seed" })),
        yield* marketNow
      )
      for (const mark of [...Mark.literals, null]) {
        const marked = wallets.filter((wallet) => wallet.mark === mark).map(({ address }) => address)
        if (marked.length > 0) yield* markWallets(marked, mark)
      }
    })
    // In one commit, so that the roster never holds a wallet that is about to be ignored.
    if (!params.dryRun) yield* Effect.zipRight(transaction(save), noteWalletsChanged)
    const count = (kind: string): number => wallets.filter(({ change }) => change === kind).length
    const added = count("added")
    return {
      dryRun: params.dryRun,
      added,
      alreadyTracked: wallets.length - added,
      changed: count("changed"),
      wallets,
      unresolved
    }
  })
)

const remove = operation(Selection, (params) =>
  Effect.gen(function* () {
    const { strategies } = (yield* Config).settings
    const { selected, known, unresolved } = yield* resolve(params, (name) => addressOf({ name }))
    const [problems, found] = Arr.partitionMap(selected, ({ address }) => {
      const [wallet, holder] = [known.get(address), strategies.find(({ wallets }) => wallets.includes(address))]
      if (wallet === undefined) return Either.left(`${address} is not tracked, so there is nothing to remove.`)
      // The daemon would add it again at its next start.
      return holder === undefined
        ? Either.right(wallet)
        : Either.left(`${address} is listed in strategies.${holder.name}.wallets. Take it out of there first.`)
    })
    const leaving = found.filter(({ removed }) => !removed)
    const addresses = leaving.map(({ address }) => address)
    if (!params.dryRun) yield* Effect.zipRight(removeWallets(addresses, yield* marketNow), noteWalletsChanged)
    const { fired, open } = yield* countSignalsOf(addresses)
    return {
      dryRun: params.dryRun,
      removed: leaving.length,
      alreadyRemoved: found.length - leaving.length,
      wallets: leaving.map(({ address, label, mark }) => ({ address, label, mark })),
      kept: { rows: leaving.reduce((sum, { rows }) => sum + rows, 0), signals: fired, openSignals: open },
      unresolved,
      problems
    }
  })
)

const label = operation({ wallet: Reference, label: Label }, (params) =>
  Effect.gen(function* () {
    const address = "name" in params.wallet ? yield* addressCalled(params.wallet.name) : params.wallet.address
    const [wallet, given] = [yield* trackedWalletOf({ address }), tidyLabel(params.label ?? "")]
    if (given === null && params.label !== null)
      return yield* new Failure({ message: "The label is empty. Give some text, or --clear to take it away." })
    yield* Effect.zipRight(labelWallet(wallet.id, given), noteWalletsChanged)
    return { address, label: given, before: wallet.label }
  })
)

export const listOperations = { seed, remove, label }
