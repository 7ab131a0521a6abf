import { styleText } from "node:util"
import stringWidth from "string-width"
import { printable } from "../domain/format.ts"

type Style = "bold" | "dim" | "red" | "green" | "yellow" | "cyan"

/** Text that Spyhop has styled. A bare string may come from outside, and is cleaned before it is shown. */
export interface Styled {
  readonly text: string
  readonly style: Style
}
export type Cell = string | Styled

export const styled = (style: Style, text: string): Styled => ({ text, style })

const usesColour = (): boolean =>
  process.env.FORCE_COLOR ? process.env.FORCE_COLOR !== "0" : process.stdout.isTTY === true && !process.env.NO_COLOR

const textOf = (cell: Cell): string => printable(typeof cell === "string" ? cell : cell.text)

const paint = (cell: Cell, text: string): string =>
  typeof cell !== "string" && usesColour() ? styleText(cell.style, text, { validateStream: false }) : text

/** A pipe gets whole lines, for grep. */
const columns = (): number => (process.stdout.isTTY ? process.stdout.columns || 80 : Infinity)

export const line = (...cells: ReadonlyArray<Cell>): string => cells.map((cell) => paint(cell, textOf(cell))).join("")

export const heading = (text: string): string => line(styled("bold", text))

/** Prose, broken between words to fit. Lines after the first hang by `indent`. */
export const paragraph = (cell: Cell, indent = 0): string => {
  const width = Math.min(columns(), 110)
  const lines = [""]
  for (const word of textOf(cell).split(/(?<=\S) /)) {
    const last = lines.at(-1) ?? ""
    if (last.trim() !== "" && stringWidth(`${last} ${word}`) > width) lines.push(" ".repeat(indent) + word)
    else lines[lines.length - 1] = last === "" ? word : `${last} ${word}`
  }
  return lines.map((text) => paint(cell, text)).join("\n")
}

const clip = (text: string, width: number): string => {
  if (stringWidth(text) <= width) return text
  let kept = ""
  for (const character of text) {
    if (stringWidth(kept + character) >= width) break
    kept += character
  }
  return `${kept}…`
}

export interface Column<Row> {
  readonly title: string
  readonly cell: (row: Row) => Cell
  readonly right?: boolean
  /** This column gives up width when the table is too wide. */
  readonly shrinks?: boolean
}

const GAP = "  "
const NARROWEST = 10

/** Without any title it has no header row. */
export const table = <Row>(layout: ReadonlyArray<Column<Row>>, rows: ReadonlyArray<Row>, indent = 0): string => {
  const header = layout.some(({ title }) => title !== "") ? [layout.map(({ title }) => styled("dim", title))] : []
  const grid = [...header, ...rows.map((row) => layout.map(({ cell }) => cell(row)))]
  const widths = layout.map((_, index) =>
    grid.reduce((widest, cells) => Math.max(widest, stringWidth(textOf(cells[index] ?? ""))), 0)
  )
  for (
    let excess = widths.reduce((sum, width) => sum + width + GAP.length, indent - GAP.length) - columns();
    excess > 0;
    excess--
  ) {
    const widest = Math.max(NARROWEST, ...widths.filter((_, index) => layout[index]?.shrinks))
    if (widest === NARROWEST) break
    widths[widths.findIndex((width, index) => width === widest && layout[index]?.shrinks)] = widest - 1
  }
  const render = (cell: Cell, index: number): string => {
    const text = clip(textOf(cell), widths[index] ?? 0)
    const padding = " ".repeat(Math.max(0, (widths[index] ?? 0) - stringWidth(text)))
    return layout[index]?.right ? padding + paint(cell, text) : paint(cell, text) + padding
  }
  return grid.map((cells) => (" ".repeat(indent) + cells.map(render).join(GAP)).trimEnd()).join("\n")
}

/** Joins parts with a blank line between them, leaving out the empty ones. */
export const sections = (...parts: ReadonlyArray<string | false | null | undefined>): string =>
  parts.filter(Boolean).join("\n\n")

export const lines = (...parts: ReadonlyArray<string | false | null | undefined>): string =>
  parts.filter(Boolean).join("\n")
