import { type Column, styled } from "../terminal.ts"
import { type Body, fitted, rowsWith, rule, type Size, wholeBand } from "./parts.ts"
import type { Subject } from "./state.ts"

// Short lists under one another, which share the room and one selection.

interface List<Row> {
  readonly title: string
  readonly remark: string
  readonly rows: ReadonlyArray<Row>
  /** Of a list whose rows should all be seen. */
  readonly total?: number
  readonly layout: ReadonlyArray<Column<Row>>
  readonly open: (row: Row) => Subject
  readonly whenEmpty: string
}

export interface Section {
  readonly subjects: ReadonlyArray<Subject>
  /** `selected` counts from this section's first row, so it may lie outside it. */
  readonly draw: (width: number, count: number, selected: number, withTitles: boolean) => ReadonlyArray<string>
}

export const section = <Row>({ title, remark, rows, total = 0, layout, open, whenEmpty }: List<Row>): Section => ({
  subjects: rows.map(open),
  draw: (width, count, selected, withTitles) => {
    if (rows.length === 0) return [rule(width, title), fitted(width, styled("dim", `  ${whenEmpty}`))]
    const first = selected < rows.length ? Math.max(0, selected - count + 1) : 0
    const columns = withTitles ? layout : layout.map((column) => ({ ...column, title: "" }))
    // All rows are laid out, so that the columns stay put while it scrolls.
    const lines = rowsWith(width, columns, rows, rows[selected])
    const header = lines.slice(0, lines.length - rows.length)
    return [
      rule(width, title, count < total ? `${remark} · showing ${count}` : remark),
      ...header,
      ...lines.slice(header.length + first, header.length + first + count)
    ]
  }
})

/** Deals out rows one at a time, so that a short list leaves its share to the others. */
const shareOut = (needs: ReadonlyArray<number>, room: number): ReadonlyArray<number> => {
  const shares = needs.map(() => 1)
  for (let [left, round] = [room - needs.length, 1]; left > 0 && round < Math.max(...needs); round++) {
    for (const [index, need] of needs.entries()) if (need > round && left-- > 0) shares[index] = round + 1
  }
  return shares
}

export const stack = (sections: ReadonlyArray<Section>, { width, height }: Size, asked: number): Body => {
  const subjects = sections.flatMap((own) => own.subjects)
  const lastCursor = Math.max(0, subjects.length - 1)
  const cursor = Math.min(asked, lastCursor)
  const needs = sections.map((own) => Math.max(1, own.subjects.length))
  const isRoomy =
    height >=
    sections.length * 3 +
      Math.min(
        9,
        needs.reduce((a, b) => a + b)
      )
  const shares = shareOut(needs, height - sections.length * (isRoomy ? 3 : 1) + Number(isRoomy))
  let before = 0
  const lines = sections.flatMap((own, index) => {
    const drawn = own.draw(width, shares[index] ?? 1, cursor - before, isRoomy)
    before += own.subjects.length
    return isRoomy ? [...drawn, ""] : drawn
  })
  const bands = [wholeBand({ width, height }, lines)]
  return { bands, cursor, lastCursor, pageSize: 5, selected: subjects[cursor] ?? null, position: "" }
}
