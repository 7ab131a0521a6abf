import type { StatusCounts } from "../../api/operations/tracking.ts"
import { formatCount, formatUsd, plural } from "../../domain/format.ts"
import { describeDuration, SECOND } from "../../domain/time.ts"
import type { Hindsight } from "../../store/notes.ts"
import type { ResultOf } from "../call.ts"
import { heading, line, lines, paragraph, sections, styled, table } from "../terminal.ts"
import { day, gain, left, note, right, subject } from "./cells.ts"
import { renderFunnel } from "./results.ts"

type Status = ResultOf<"status">

export const renderStatusCounts = (counts: StatusCounts): string =>
  `${counts.COPYABLE} COPYABLE, ${counts.WATCH} WATCH, ${counts.REJECT} REJECT${counts.unscored > 0 ? `, ${counts.unscored} not scored yet` : ""}.`

export const renderHindsight = (hindsight: Hindsight | null, strategy: string | null): string | null => {
  const shown = hindsight?.strategies.find(({ name }) => name === strategy) ?? hindsight?.strategies[0]
  if (hindsight === null || shown === undefined) return null
  const rate = shown.count === 0 ? "so expect them to be rare" : `about ${shown.perWeek.toFixed(1)} a week`
  return lines(
    heading(`In hindsight: the 30 days to ${day(hindsight.to)}`),
    paragraph(
      `Today's voters would have given ${shown.name} ${plural(shown.count, "signal")}, ${rate}. They were picked for that past, so it says nothing of profit.`
    ),
    table<(typeof shown.newest)[number]>([left("", ({ at }) => day(at)), left("", subject, true)], shown.newest, 2)
  )
}

const warning = (text: string): string => paragraph(styled("yellow", `! ${text}`), 2)

const renderDaemon = ({ daemon, database, at }: Status): string => {
  if (daemon === null) return line(styled("bold", "The daemon is not running."), " Start it with `spyhop run`.")
  const { pid, startedAt, caughtUp, behindBecause, socket, backfill, geoblock } = daemon
  const upFor = describeDuration(Date.parse(at) - Date.parse(startedAt))
  const timeLeft = backfill?.leftMs ? `, about ${describeDuration(backfill.leftMs)} left` : ""
  return lines(
    line(
      styled("bold", "Running"),
      ` for ${upFor} (pid ${pid}, ${database} database); socket ${socket.state}${caughtUp ? "; caught up" : ""}.`
    ),
    backfill && `Backfill: ${backfill.done} of ${backfill.total} wallets${timeLeft}.`,
    !caughtUp && warning(`Nothing fires until it has caught up (${behindBecause}).`),
    socket.cause !== null && warning(`${socket.cause}. Polling covers the gap.`),
    ...daemon.sources.map(({ cause }) => cause !== null && socket.state === "flowing" && warning(cause)),
    geoblock?.blocked === true &&
      warning("Polymarket takes no orders from this region. Signals and paper trades still work.")
  )
}

const seconds = (ms: number): string => `${(ms / SECOND).toFixed(1)} s`

const renderSources = ({ sources, clockSkewMs: skew }: NonNullable<Status["daemon"]>): string =>
  lines(
    table<(typeof sources)[number]>(
      [
        left("Source", ({ name }) => name),
        left("State", ({ state }) => state),
        right("Lag", ({ lagMs }) => (lagMs === null ? "-" : seconds(lagMs))),
        right("Reconnects", ({ reconnects }) => formatCount(reconnects)),
        right("Seen first", ({ firstShare }) => (firstShare === null ? "-" : `${Math.round(firstShare * 100)}%`))
      ],
      sources
    ),
    `Clock skew: ${skew === null ? "unknown" : `${seconds(Math.abs(skew))} ${skew < 0 ? "behind" : "ahead of"} the trade socket`}.`
  )

const renderWarnings = ({ paused, jobs, wallets, webhooks, accounts, daemon }: Status): string =>
  lines(
    paused && warning(`Paused since ${day(paused.since)}: ${paused.note}. \`spyhop resume\` ends that.`),
    ...jobs.map(
      ({ job, error }) => error !== null && daemon !== null && warning(`The last ${job} job failed: ${error}`)
    ),
    wallets.failed > 0 &&
      warning(
        `${plural(wallets.failed, "history", "histories")} could not be fetched. \`spyhop wallet\` shows the cause.`
      ),
    wallets.lostRows > 0 &&
      warning(
        `${plural(wallets.lostRows, "row")} from Polymarket could not be read, which leaves those histories partial.`
      ),
    ...webhooks.map(
      ({ id, status, lastError }) => status !== "active" && warning(`Webhook ${id} is ${status}: ${lastError}`)
    ),
    ...accounts.map(({ name, halt }) => halt && warning(`${name} opens no trades: ${halt.message}.`))
  )

const renderLive = (title: string, signals: Status["candidates"]): string | false =>
  signals.length > 0 &&
  lines(
    heading(title),
    table<(typeof signals)[number]>(
      [
        left("", ({ id }) => id.slice(0, 10)),
        left("", subject, true),
        left("", ({ reason }) => styled("dim", reason?.message ?? ""), true)
      ],
      signals,
      2
    )
  )

const renderAccounts = ({ accounts }: Status): string =>
  table<Status["accounts"][number]>(
    [
      left("Paper account", ({ name, control }) => (control ? `${name} (control)` : name)),
      right("Equity", ({ equity }) => formatUsd(equity)),
      right("Gain", (account) => gain(account.gain)),
      right("Open", ({ openTrades }) => formatCount(openTrades))
    ],
    accounts
  )

export const renderStatus = (status: Status): string => {
  const { wallets, strategy, funnel } = status
  return sections(
    lines(renderDaemon(status), renderWarnings(status)),
    status.daemon !== null && renderSources(status.daemon),
    wallets.tracked === 0
      ? note("No wallets are tracked yet. The daemon finds some by itself, and `spyhop seed` adds your own.")
      : `${plural(wallets.tracked, "wallet")}: ${renderStatusCounts(wallets)}`,
    strategy !== null && lines(heading(`From wallets to trades: ${strategy}`), renderFunnel(funnel)),
    renderLive("Open signals", status.openSignals),
    renderLive("Candidates", status.candidates),
    renderAccounts(status),
    renderHindsight(status.hindsight, strategy)
  )
}
