import type { StatusCounts } from "../../api/operations/tracking.ts"
import type { EventType } from "../../domain/events.ts"
import { formatGain, plural } from "../../domain/format.ts"
import { micros, sumOf } from "../../domain/money.ts"
import type { Shown } from "../execute.ts"
import { heading, lines, paragraph, sections } from "../terminal.ts"
import { renderStatusCounts } from "../views/status.ts"
import type { Receiver } from "./receiver.ts"

/** Every count is of webhooks that arrived and verified. */
export const summarise = ({ events, refused }: Receiver, wallets: StatusCounts): Shown => {
  const of = (type: EventType) => events.filter((event) => event.type === type)
  const data = {
    simulated: true,
    wallets,
    candidates: of("signal.candidate").length,
    fired: of("signal.fired").length,
    skipped: of("signal.skipped").length,
    trades: of("trade.opened").length,
    settled: of("trade.closed").length,
    pnl: sumOf(of("trade.closed"), ({ data }) => micros(String(data.pnl))),
    webhooks: { verified: events.length, refused },
    events
  }
  const text = (): string =>
    `\n${sections(
      lines(
        heading("Summary (SIMULATED)"),
        `  Wallets found and scored: ${renderStatusCounts(wallets)}`,
        `  Signals: ${plural(data.candidates, "candidate")}, ${data.fired} fired, ${data.skipped} skipped.`,
        `  Paper trades: ${data.trades} opened, ${data.settled} settled, ${formatGain(data.pnl)} after fees.`,
        `  Webhooks: ${events.length} signed and verified, ${refused} refused.`
      ),
      paragraph(
        "The wallets, markets and results were invented, and say nothing of real profit. `spyhop run` watches the real Polymarket."
      )
    )}`
  return { data, text }
}
