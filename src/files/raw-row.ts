/** A `faulty` row is of the right kind but has a fault in it. A `foreign` one is of no use to an import. */
export interface Refusal {
  readonly kind: "faulty" | "foreign"
  readonly reason: string
  /** The part of a page or a list that was refused. */
  readonly value?: unknown
}

export const faulty = (reason: string): Refusal => ({ kind: "faulty", reason })
export const foreign = (reason: string): Refusal => ({ kind: "foreign", reason })

/** A comment, or the fence that comes along when text is copied from Markdown. */
export const isNote = (line: string): boolean => /^\s*(#|\/\/|```)/.test(line)

/** A row as it was written: JSON text, or the cells of a table. */
export type Source =
  | string
  | { readonly cells: ReadonlyArray<string>; readonly headings: ReadonlyArray<string>; readonly separator: string }

/** What a file holds at one line, before anyone has asked whether it is a fill, a market or a whole page. */
export type RawRow = { readonly line: number; readonly source: Source } & (
  | { readonly value: unknown }
  | { readonly fault: Refusal }
)

/** Splits a file's text into rows as it arrives. Both steps may throw `Unreadable`, after the rows that were whole. */
export interface RowSplitter {
  readonly push: (text: string) => Promise<void> | void
  readonly end: () => Promise<void> | void
}

export type Emit = (row: RawRow) => void
