import { heading, lines, paragraph, sections, styled, table } from "../terminal.ts"
import { left } from "../views/cells.ts"

const KEYS = [
  ["1-6  Tab  ← →", "Switch view"],
  ["↑ ↓  j k", "Move, or scroll. Also PgUp, PgDn, Home and End"],
  ["Enter  Esc", "Open the selected signal or wallet, and go back"],
  ["w", "From a signal to each of its whales"],
  ["s  o", "Next strategy, and next order of the wallets"],
  ["q  Ctrl-C", "Quit. The daemon keeps running"]
] as const

const STEPS = [
  "Spyhop scores Polymarket wallets. Those that pass every check, and those that you follow, are the whales.",
  "A whale's buy is a vote, and one vote makes a candidate.",
  "When enough independent whales agree and the price is still fair, a signal fires.",
  "The paper account buys at the price that you could have got. No real order is placed.",
  "The verdict says whether that pays after fees, once there are enough bets to tell."
]

const renderSteps = (title: string): string =>
  lines(heading(title), ...STEPS.map((step, index) => paragraph(`  ${index + 1}. ${step}`, 5)))

const glossary = (title: string, entries: ReadonlyArray<readonly [string, string]>): string =>
  lines(
    heading(title),
    table<(typeof entries)[number]>(
      [left("", ([term]) => styled("cyan", term)), left("", ([, what]) => what, true)],
      entries,
      2
    )
  )

/** For a screen that has nothing else to show. */
export const renderWelcome = (): string =>
  sections(
    glossary("In another terminal", [
      ["spyhop run", "starts the daemon. This screen then fills by itself"],
      ["spyhop demo", "runs on invented data, and says how to watch that"]
    ]),
    renderSteps("What you will see")
  )

export const renderHelp = (): string => sections(renderSteps("What you see"), glossary("Keys", KEYS))
