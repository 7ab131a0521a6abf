import { formatCount, formatPrice, formatUsd, numberOf, shortAddress } from "../../domain/format.ts"
import type { WALLET_FIGURES } from "../../domain/wallet.ts"
import { describeLink } from "../../scoring/wording.ts"
import type { ResultOf } from "../call.ts"
import { type Cell, heading, line, lines, paragraph, sections, styled, table } from "../terminal.ts"
import { gain, known, left, minute, note, percent, right, subject, walletName, walletStatus } from "./cells.ts"

type Wallet = ResultOf<"wallets">[number]

const remarkOn = ({ mark, copyableIn, reasons, skilled }: Wallet): Cell => {
  if (mark !== null) return styled("cyan", mark === "follow" ? "followed" : "ignored")
  return copyableIn.length > 0
    ? `${copyableIn.join(", ")}${skilled ? "; skilled" : ""}`
    : styled("dim", reasons[0] ?? "")
}

export const renderWallets = (wallets: ReadonlyArray<Wallet>, sort?: (typeof WALLET_FIGURES)[number]): string => {
  if (wallets.length === 0) return paragraph("No wallets to show. Add some with `spyhop seed` or `spyhop discover`.")
  const sorted = sort === undefined || ["pnl", "bets", "winRate"].includes(sort) ? [] : [sort]
  return table<Wallet>(
    [
      left("Wallet", ({ address, label }) => walletName(address, label), true),
      left("Status", ({ status }) => walletStatus(status)),
      right("P&L", ({ pnl }) => known(pnl, gain)),
      right("Bets", ({ bets }) => known(bets, formatCount)),
      right("Won", ({ winRate }) => percent(winRate)),
      ...sorted.map((figure) =>
        right<Wallet>(figure, (row) => known(row[figure], (value) => String(Number(numberOf(value).toPrecision(4)))))
      ),
      left("Copyable in, or why not", remarkOn, true)
    ],
    wallets
  )
}

export const renderMarkets = (markets: ResultOf<"markets">): string =>
  markets.length === 0
    ? paragraph("No markets to show. Spyhop knows a market once a tracked wallet has traded it.")
    : table<(typeof markets)[number]>(
        [
          left("Market", ({ conditionId }) => shortAddress(conditionId)),
          left("Category", ({ category }) => category),
          left("State", ({ state }) => state),
          left("Title", ({ title }) => title ?? "", true)
        ],
        markets
      )

type Signal = ResultOf<"signals">[number]

const NOTHING_YET = "`spyhop status` shows where the funnel stops."

export const renderSignals = (signals: ReadonlyArray<Signal>): string => {
  if (signals.length === 0) return paragraph(`No signals to show. ${NOTHING_YET}`)
  const detail = ({ reason, price, cause }: Signal): Cell =>
    reason === null
      ? `${known(price, formatPrice)}${cause === null ? "" : `, ${cause.replace("_", " ")}`}`
      : styled("dim", reason.message)
  const layout = [
    left<Signal>("Id", ({ id }) => id.slice(0, 10)),
    left<Signal>("UTC", ({ at }) => minute(at)),
    left<Signal>("Strategy", ({ strategy }) => strategy),
    left<Signal>("Status", ({ status }) => (status === "fired" ? styled("green", status) : status)),
    left<Signal>("Buy", subject, true),
    left<Signal>("Price, or why not", detail, true)
  ]
  return lines(table(layout, signals), note("`spyhop why ID` tells a signal's story."))
}

export const renderTrades = (trades: ResultOf<"trades">): string =>
  trades.length === 0
    ? paragraph(`No paper trades to show. ${NOTHING_YET}`)
    : table<(typeof trades)[number]>(
        [
          left("UTC", ({ openedAt }) => minute(openedAt)),
          left("Strategy", ({ strategy }) => strategy),
          left("Bought", subject, true),
          right("Price", ({ price }) => formatPrice(price)),
          right("Cost", ({ cost }) => formatUsd(cost)),
          right("P&L", ({ pnl, unrealised }) => gain(String(Number(pnl) + Number(unrealised)))),
          left("End", ({ status, cause }) =>
            status === "open" ? styled("dim", "open") : (cause?.replace("_", " ") ?? "")
          )
        ],
        trades
      )

export const renderClusters = (clusters: ResultOf<"clusterList">): string => {
  if (clusters.length === 0) return "No clusters: every wallet counts on its own."
  const pair = (wallets: ReadonlyArray<string>): string => wallets.map(shortAddress).join(" and ")
  return sections(
    ...clusters.map(({ wallets, links, joinedByUser }) =>
      lines(
        heading(`${wallets.length} wallets that count as one`),
        ...wallets.map(({ address, label }) => line(`  ${address} ${label ?? ""}`).trimEnd()),
        ...links.map((link) => paragraph(styled("dim", `  ${pair(link.wallets)}: ${describeLink(link)}`), 4)),
        ...joinedByUser.map((joined) => line(styled("dim", `  ${pair(joined)}: joined by you`)))
      )
    )
  )
}
