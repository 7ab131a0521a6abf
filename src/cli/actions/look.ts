import { Effect } from "effect"
import type { Misuse } from "../../domain/failure.ts"
import { formatCount } from "../../domain/format.ts"
import { WALLET_FIGURES } from "../../domain/wallet.ts"
import { readCategory, readChoice, readCount, readWallet, refuse } from "../arguments.ts"
import { call, type ParamsOf } from "../call.ts"
import type { Action, Shown } from "../execute.ts"
import { line, lines, styled } from "../terminal.ts"
import { renderMarkets, renderSignals, renderTrades, renderWallets } from "../views/lists.ts"
import { renderResults } from "../views/results.ts"
import { renderStatus } from "../views/status.ts"
import { renderWallet } from "../views/wallet.ts"
import { renderWhy } from "../views/why.ts"

interface ListOptions {
  readonly limit?: string
  readonly strategy?: string
  readonly category?: string
}

/** People get a screenful unless they ask for more. Programs get everything. */
const SCREENFUL = 40

const listing = <Row>(
  rows: ReadonlyArray<Row>,
  limit: number | undefined,
  render: (rows: ReadonlyArray<Row>) => string
): Shown => {
  const shown = limit ?? SCREENFUL
  const more =
    rows.length > shown &&
    line(styled("dim", `…and ${formatCount(rows.length - shown)} more. See them with --limit or --json.`))
  return { data: rows.slice(0, limit), text: () => lines(render(rows.slice(0, shown)), more) }
}

export const status: Action<ListOptions> = (_, options) =>
  Effect.map(call("status", { strategy: options.strategy }, options), (data) => ({
    data,
    text: () => renderStatus(data)
  }))

type Test = ParamsOf<"wallets">["where"][number]

const readTest = (text: string): Effect.Effect<Test, Misuse> =>
  Effect.gen(function* () {
    const [, name, comparison, value, percent] = /^\s*(\w+)\s*(>=|<=|>|<|=)\s*\$?(-?\d*\.?\d+)(%?)\s*$/.exec(text) ?? []
    const figure = yield* readChoice("--where's score", name, WALLET_FIGURES)
    if (figure === undefined)
      return yield* refuse(`--where is ${JSON.stringify(text)}. Write a test such as "pnl>=50000", in quotes.`)
    return { figure, comparison: comparison as Test["comparison"], value: Number(value) / (percent ? 100 : 1) }
  })

type WalletsOptions = ListOptions & {
  status?: string
  where?: ReadonlyArray<string>
  sort?: Test["figure"]
  ascending?: boolean
}

export const wallets: Action<WalletsOptions> = (_, options) =>
  Effect.gen(function* () {
    const { limit, ...filter } = yield* Effect.all({
      limit: readCount("--limit", options.limit),
      status: readChoice("--status", options.status, ["COPYABLE", "WATCH", "REJECT"] as const),
      category: readCategory(options.category),
      where: Effect.forEach(options.where ?? [], readTest)
    })
    const order = { sort: options.sort, ascending: options.ascending === true, rescore: options.set !== undefined }
    return listing(yield* call("wallets", { ...filter, ...order }, options), limit, (rows) =>
      renderWallets(rows, options.sort)
    )
  })

export const wallet: Action<{ refresh?: boolean }> = ([reference = ""], options) =>
  Effect.flatMap(readWallet(reference), (wallet) =>
    call("wallet", { wallet, refresh: options.refresh === true }, options)
  ).pipe(Effect.map((data) => ({ data, text: () => renderWallet(data) })))

export const markets: Action<ListOptions> = ([search], options) =>
  Effect.gen(function* () {
    const [limit, category] = yield* Effect.all([readCount("--limit", options.limit), readCategory(options.category)])
    return listing(yield* call("markets", { search, category }, options), limit, renderMarkets)
  })

export const signals: Action<ListOptions & Pick<ParamsOf<"signals">, "status">> = (_, options) =>
  Effect.gen(function* () {
    const limit = yield* readCount("--limit", options.limit)
    return listing(
      yield* call("signals", { strategy: options.strategy, status: options.status, limit }, options),
      limit,
      renderSignals
    )
  })

export const why: Action<ListOptions> = ([subject = ""], options) =>
  Effect.map(call("why", { subject, strategy: options.strategy }, options), (data) => ({
    data,
    text: () => renderWhy(data)
  }))

export const trades: Action<ListOptions & { open?: boolean }> = (_, options) =>
  Effect.gen(function* () {
    const limit = yield* readCount("--limit", options.limit)
    return listing(
      yield* call("trades", { strategy: options.strategy, open: options.open === true, limit }, options),
      limit,
      renderTrades
    )
  })

export const pnl: Action<ListOptions & { retired?: boolean }> = (_, options) =>
  Effect.map(call("pnl", { strategy: options.strategy, retired: options.retired === true }, options), (data) => ({
    data,
    text: () => renderResults(data.strategies, { detail: data.strategy })
  }))
