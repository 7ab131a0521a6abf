import { Effect, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"
import { Address } from "../../domain/ids.ts"
import { Polymarket } from "../../polymarket/polymarket.ts"
import { allWallets, findWallet, type TrackedWallet } from "../../store/wallets.ts"
import type { Work } from "../../tracking/services.ts"

export const Reference = Schema.Union(Schema.Struct({ address: Address }), Schema.Struct({ name: Schema.String }))
export type Reference = typeof Reference.Type

export const lookUpName = (name: string): Work<Address> =>
  Effect.flatMap(Polymarket, (polymarket) => polymarket.findProfile(name, "live")).pipe(
    Effect.flatMap((profile) =>
      profile === null
        ? new Failure({
            message: `Polymarket has no user named ${JSON.stringify(name)}. Check the spelling, or give the wallet's address.`
          })
        : Effect.succeed(profile.wallet)
    )
  )

/** A name is first tried as a tracked wallet's label, or the start of its address as the lists show it. */
export const addressOf = (reference: Reference): Work<Address> =>
  Effect.gen(function* () {
    if ("address" in reference) return reference.address
    const name = reference.name.toLowerCase()
    const isPrefix = /^0x[0-9a-f]{4,39}$/.test(name)
    const matches = (yield* allWallets).filter(
      ({ address, label }) => label?.toLowerCase() === name || (isPrefix && address.startsWith(name))
    )
    const [first, second] = matches
    if (first !== undefined && second === undefined) return first.address
    if (first === undefined && !isPrefix) return yield* lookUpName(reference.name)
    const cause =
      first === undefined
        ? `has ${name.length - 2} hex digits, and starts no tracked wallet's address`
        : `fits ${matches.length} tracked wallets`
    return yield* new Failure({
      message: `${JSON.stringify(reference.name)} ${cause}. Give the whole address: 0x and 40 hex digits.`
    })
  })

export const trackedWalletOf = (reference: Reference): Work<TrackedWallet> =>
  Effect.gen(function* () {
    const address = yield* addressOf(reference)
    const wallet = yield* findWallet(address)
    return (
      wallet ?? (yield* new Failure({ message: `${address} is not tracked. Add it with \`spyhop seed ${address}\`.` }))
    )
  })
