import { formatCount, formatPercent } from "../domain/format.ts"
import { type Plain, toJson } from "../domain/json.ts"
import { type Millis, toIso } from "../domain/time.ts"
import type { DelayResult, Study } from "../research/study.ts"
import { blindNote, CONTROL_NOTE, explainVerdict, formatReturn, shortCall } from "../research/wording.ts"
import { delayChart } from "./delay-chart.ts"
import { drawdownChart, equityChart } from "./equity-charts.ts"
import { type Content, type Html, html, table } from "./html.ts"
import type { Look } from "./plot.ts"
import { callOf, gain, type ReportedStrategy, strategySection } from "./strategy-section.ts"
import { STYLES } from "./styles.ts"

export type { ReportedStrategy }

/** Results are taken as they are made, or as they come back from JSON. */
type ExactOrPlain<A> = A | Plain<A>

export interface Report {
  readonly title: string
  readonly generatedAt: Millis
  readonly simulated: boolean
  readonly warnings: ReadonlyArray<string>
  readonly assumptions: ReadonlyArray<string>
  readonly strategies: ReadonlyArray<ExactOrPlain<ReportedStrategy>>
  readonly delays: ReadonlyArray<ExactOrPlain<DelayResult>>
}

interface Shown {
  readonly strategy: Plain<ReportedStrategy>
  readonly look: Look
}

const plain = <A>(items: ReadonlyArray<ExactOrPlain<A>>): ReadonlyArray<Plain<A>> => JSON.parse(toJson(items))

const withLooks = (strategies: ReadonlyArray<Plain<ReportedStrategy>>): ReadonlyArray<Shown> =>
  strategies.map((strategy, colour) => {
    const hasTwin = strategies.some((other) => other !== strategy && other.name === strategy.name)
    const name = hasTwin ? `${strategy.name}@${strategy.version}` : strategy.name
    return { strategy, look: { name, colour, dashed: strategy.control } }
  })

const rangeOf = ({ strategy: { verdict } }: Shown): string =>
  verdict.interval === null
    ? "–"
    : `${formatReturn(verdict.interval.low, 0)} to ${formatReturn(verdict.interval.high, 0)}`

const returnOf = ({ strategy: { verdict } }: Shown): string =>
  verdict.estimate === null ? "–" : formatReturn(verdict.estimate)

const overview = (shown: ReadonlyArray<Shown>): Html =>
  table<Shown>(
    [
      { title: "Strategy", cell: ({ look }) => [look.name, look.dashed && html` <span class="quiet">control</span>`] },
      { title: "Verdict", cell: ({ strategy }) => callOf(strategy, shortCall(strategy.verdict.call)) },
      { title: "Trades", kind: "number", cell: ({ strategy }) => formatCount(strategy.counts.trades) },
      {
        title: "Won",
        kind: "number",
        minor: true,
        cell: ({ strategy: { winRate } }) => (winRate === null ? "–" : formatPercent(winRate))
      },
      { title: "Realised", kind: "number", minor: true, cell: ({ strategy }) => gain(strategy.pnl) },
      { title: "Unrealised", kind: "number", minor: true, cell: ({ strategy }) => gain(strategy.unrealised) },
      {
        title: "If open trades lose",
        kind: "number",
        minor: true,
        cell: ({ strategy }) => gain(strategy.pnlIfOpenLost)
      },
      { title: "Return", kind: "number", cell: returnOf },
      { title: "95% range", kind: "number", minor: true, cell: rangeOf }
    ],
    shown
  )

const verdictSection = ({ strategy, look }: Shown, shown: ReadonlyArray<Shown>): Html =>
  html`<section><h2 class="headline">Verdict on ${look.name}: ${callOf(strategy)}</h2>
<p>${explainVerdict(strategy.verdict)}</p>${overview(shown)}
<p class="quiet">Return is profit on the money staked, after fees. ${shown.some((one) => one.look.dashed) && CONTROL_NOTE}</p></section>`

const chartSection = (title: string, caption: string, chart: Html | null): Content =>
  chart && html`<section><h2>${title}</h2><p class="quiet">${caption}</p>${chart}</section>`

const NO_TRADES = html`<section><h2>No trades yet</h2><p>Signals are rare, and a quiet week is normal. <code>spyhop status</code> shows where they stop, <code>spyhop backtest</code> what the stored history would have given, and <code>spyhop demo</code> the whole pipeline on simulated data.</p></section>`

const chartsOf = (shown: ReadonlyArray<Shown>, delays: ReadonlyArray<Plain<DelayResult>>): Content => {
  const curves = shown
    .filter(({ strategy }) => strategy.counts.trades > 0)
    .map(({ look, strategy: { from, to, equity, startingCapital, snapshots } }) => ({
      ...look,
      from,
      startingCapital,
      snapshots: [...snapshots, { at: to, equity }]
    }))
  if (curves.length === 0) return NO_TRADES
  const looks = shown.map(({ look }) => look)
  return [
    chartSection(
      "Equity against the controls",
      "Gain since the start, with open trades at the bid. Controls are dashed.",
      equityChart(curves)
    ),
    html`<div class="pair">${chartSection("Drawdown", "How far each account stood below its peak.", drawdownChart(curves))}${chartSection(
      "Return against delay",
      `The backtest rerun with orders priced later. ${blindNote(delays) ?? ""}`,
      delayChart(delays, looks)
    )}</div>`
  ]
}

const listSection = (title: string, items: ReadonlyArray<string>, classes = ""): Content =>
  items.length > 0 &&
  html`<section class="${classes}"><h2>${title}</h2><ul>${items.map((item) => html`<li>${item}</li>`)}</ul></section>`

const SIMULATED = html`<section class="caution"><b>Simulated data.</b> These wallets and markets are made up, and say nothing about Polymarket.</section>`

/** One page that needs no script and loads nothing, so it can be mailed or kept. */
export const renderReport = (report: Report): string => {
  const { title, generatedAt, simulated, warnings, assumptions } = report
  const shown = withLooks(plain<ReportedStrategy>(report.strategies))
  const lead = shown.find(({ strategy }) => !strategy.control) ?? shown[0]
  const period = lead && `${lead.strategy.from.slice(0, 10)} to ${lead.strategy.to.slice(0, 10)}. `
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLES}</style></head>
<body><main>
<header><h1>${title}</h1><p class="quiet">${period}Paper trades only. Made by Spyhop on ${toIso(generatedAt).slice(0, 16).replace("T", " ")} UTC.</p></header>
${simulated && SIMULATED}
${lead && verdictSection(lead, shown)}
${listSection("Before you trust this", warnings, "caution")}
${chartsOf(shown, plain<DelayResult>(report.delays))}
${shown.map((one) => strategySection(one.strategy, one.look, one === lead))}
${listSection("Assumptions", assumptions)}
</main></body></html>
`.markup
}

export const reportOfStudy = (study: ExactOrPlain<Study>, generatedAt: Millis, simulated = false): string => {
  const { strategies, delays, assumptions, warnings, hindsight } = study
  const title = hindsight ? "Backtest, in hindsight" : "Backtest"
  return renderReport({ title, generatedAt, simulated, warnings, assumptions, strategies, delays })
}
