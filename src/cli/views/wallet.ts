import { formatCount, formatGain, formatPercent, formatUsd, plural } from "../../domain/format.ts"
import { describeDuration } from "../../domain/time.ts"
import { describeCheck, describeFlag, describeLink, describeReason } from "../../scoring/wording.ts"
import type { ResultOf } from "../call.ts"
import { type Cell, type Column, line, lines, paragraph, sections, styled, table } from "../terminal.ts"
import { day, gain, known, left, note, percent, right, subject, walletName, walletStatus } from "./cells.ts"

type Wallet = ResultOf<"wallet">
type Check = Wallet["checks"][number]
type CategoryScore = Wallet["categories"][number]

const MOST_CATEGORIES = 4
const MOST_POSITIONS = 3

const verdictOf = ({ status, copyableIn, reasons, merit, rows, unknown }: Wallet): string => {
  if (rows === 0) return "No trades are known for this address, so there is nothing to judge."
  if (status !== "COPYABLE") {
    const why = reasons.slice(0, 2).map(describeReason).join("; ")
    return `${status === "WATCH" ? "Not yet" : "No"}: ${why}${reasons.length > 2 ? `; and ${reasons.length - 2} more` : ""}.`
  }
  const proof = merit?.provenIn.length
    ? "its record beats luck, and a late copier would have gained"
    : merit?.skilled
      ? "its record beats luck, but a late copier is not shown to gain"
      : "its record could still be luck"
  const leniency = unknown.length > 0 ? ` Unknown, and passed only because strict is off: ${unknown.join(", ")}.` : ""
  return `It passes every check in ${copyableIn.join(" and ")}; ${proof}.${leniency}`
}

const MARKS = { pass: styled("green", "✓"), fail: styled("red", "✗"), unknown: styled("yellow", "?") }

const limitOf = (check: Check): Cell =>
  styled("dim", check.limit === null ? "" : describeCheck(check).limit.replace("at least", "≥").replace("at most", "≤"))

/** The overall checks on the left, and beside them those of its nearest category. */
const renderChecks = ({ checks, categories: [nearest] }: Wallet): string => {
  const columnsOf = (own: ReadonlyArray<Check>): ReadonlyArray<Column<number>> => {
    const cell = (show: (check: Check) => Cell) => (row: number) => (own[row] === undefined ? "" : show(own[row]))
    return [
      left(
        "",
        cell((check) =>
          styled(MARKS[check.outcome].style, `${MARKS[check.outcome].text} ${describeCheck(check).label}`)
        )
      ),
      right(
        "",
        cell((check) => describeCheck(check).value)
      ),
      left("", cell(limitOf))
    ]
  }
  return table([...columnsOf(checks), ...columnsOf(nearest?.checks ?? [])], [...checks.keys()])
}

const BARS = "▁▂▃▄▅▆▇█"

const sparkline = (values: ReadonlyArray<number>): string => {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)]
  return values.map((value) => BARS[Math.round(((value - low) / (high - low || 1)) * (BARS.length - 1))]).join("")
}

const renderRecord = ({ performance, equity, pnl, bets, winRate, sinceTracked, trackedAt }: Wallet): string => {
  const { openCost, openPositions, unknownCost, unknownResults, estimatedPnl } = performance
  const estimated = Number(estimatedPnl) === 0 ? "" : ` ${formatGain(estimatedPnl)} of it is estimated.`
  const since = sinceTracked?.bets
    ? `${formatGain(sinceTracked.pnl)} over ${plural(sinceTracked.bets, "bet")}`
    : "no settled bet yet"
  return lines(
    line(
      "P&L ",
      gain(pnl),
      ` over ${plural(bets, "bet")}, `,
      percent(winRate),
      " won  ",
      styled("cyan", sparkline(equity.map((point) => Number(point.pnl))))
    ),
    paragraph(
      `Not in that: ${formatUsd(openCost)} in ${formatCount(openPositions)} open, ${formatUsd(unknownCost)} in ${formatCount(unknownResults)} with unknown results.${estimated}`
    ),
    paragraph(`Since first tracked on ${day(trackedAt)}: ${since}.`)
  )
}

const signed = (share: number): string => `${share > 0 ? "+" : ""}${formatPercent(share)}`

const renderSkill = ({ skill, merit, conviction }: Wallet): string => {
  const chance = skill.pValue < 0.001 ? skill.pValue.toExponential(0) : skill.pValue.toFixed(3)
  const { entriesPerMonth, medianHoldMs, heldToResolution, stakeOfCapital } = conviction
  const parts = [
    `${known(entriesPerMonth.value, (value) => value.toFixed(0))} entries a month`,
    `median hold ${known(medianHoldMs.value, describeDuration)}`,
    `${percent(heldToResolution.value)} held to the result`,
    `stake ${known(stakeOfCapital.value, (value) => formatPercent(value, 1))} of capital`
  ]
  const edge = merit?.edge
  return lines(
    paragraph(
      skill.trials === 0
        ? "Skill: no result to test it on."
        : `Skill: ${skill.wins} wins in ${skill.trials} events where its prices implied ${skill.expectedWins.toFixed(1)} (p = ${chance}, ${merit?.skilled ? "passes" : "not shown"}). Brier score of its prices ${skill.brier?.toFixed(3)}.`,
      2
    ),
    paragraph(
      `Copier's edge: ${edge ? `${signed(edge.mean)} a dollar (${signed(edge.low)} to ${signed(edge.high)})` : "unknown, for lack of later prices"}.`,
      2
    ),
    paragraph(`Conviction: ${parts.join(", ")}.`, 2)
  )
}

const renderCategories = ({ categories, copyableIn }: Wallet): string | false =>
  categories.length > 0 &&
  table<CategoryScore>(
    [
      left("Category", ({ category }) => (copyableIn.includes(category) ? styled("green", category) : category)),
      right("P&L", ({ performance }) => gain(performance.pnl)),
      right("Bets", ({ performance }) => formatCount(performance.bets)),
      right("Won", ({ performance }) => percent(performance.winRate)),
      left("Still buyable", ({ followability: { value, afterMs } }) =>
        known(value, (share) => `${formatPercent(share)} after ${describeDuration(afterMs ?? 0)}`)
      )
    ],
    categories.slice(0, MOST_CATEGORIES)
  )

const renderHorizons = ({ categories: [nearest] }: Wallet): string | false => {
  const horizons = nearest?.followability.horizons ?? []
  const cents = (drift: number): Cell => `${drift >= 0 ? "+" : ""}${(drift * 100).toFixed(1)}¢`
  return (
    horizons.some(({ priced }) => priced > 0) &&
    table<(typeof horizons)[number]>(
      [
        left(`After a buy in ${nearest?.category}`, ({ afterMs }) => describeDuration(afterMs)),
        right("Price move", ({ drift }) => known(drift, cents)),
        right("Buyable", ({ share }) => percent(share)),
        right("Entries", ({ priced }) => formatCount(priced)),
        left("Prices", ({ coarsestResolutionMs: ms }) =>
          known(ms, (width) => (width === 0 ? "exact" : `every ${describeDuration(width)}`))
        )
      ],
      horizons
    )
  )
}

const renderPositions = ({ openPositions }: Wallet): string | false =>
  openPositions.length > 0 &&
  table<Wallet["openPositions"][number]>(
    [
      left("Largest unsettled positions", subject, true),
      right("Cost", ({ cost }) => formatUsd(cost)),
      left("", ({ resultUnknown }) => (resultUnknown ? "result unknown" : ""))
    ],
    openPositions.slice(0, MOST_POSITIONS)
  )

const renderCoverage = ({ rows, positions, unexplainedPositions, whyPartial, origin, originNote }: Wallet): string => {
  const unexplained =
    unexplainedPositions > 0
      ? `; ${formatCount(unexplainedPositions)} more sold or redeemed what was never seen bought`
      : ""
  const extent = whyPartial === null ? "The history is complete." : `The history is partial: ${whyPartial}.`
  return note(
    `${plural(positions, "position")} scored from ${plural(rows, "row")}${unexplained}. ${extent} Found by ${origin.replace("_", " ")}${originNote ? `: ${originNote}` : ""}.`
  )
}

export const renderWallet = (wallet: Wallet): string => {
  const { address, label, status, mark, flags, clusterMates, rows } = wallet
  const top = lines(
    line(
      walletStatus(status),
      " ",
      styled("bold", `${address} ${label ?? ""}`.trim()),
      mark === null ? "" : ` (${mark === "follow" ? "followed" : "ignored"} by you)`
    ),
    paragraph(verdictOf(wallet))
  )
  if (rows === 0) return sections(top, renderCoverage(wallet))
  const mates = clusterMates.map(
    (mate) =>
      `Counts as one with ${walletName(mate.address, mate.label)}${mate.link ? `: ${describeLink(mate.link)}` : ""}`
  )
  return sections(
    lines(top, ...[...flags.map(describeFlag), ...mates].map((text) => paragraph(styled("yellow", `! ${text}`), 2))),
    lines(renderRecord(wallet), renderSkill(wallet)),
    lines(
      renderChecks(wallet),
      wallet.hasMargin && note("The limits are 5% easier for a wallet that has already qualified.")
    ),
    lines(renderCategories(wallet), renderHorizons(wallet), renderPositions(wallet), renderCoverage(wallet))
  )
}
