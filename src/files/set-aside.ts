import { appendFile, mkdir, writeFile } from "node:fs/promises"
import { basename, join } from "node:path"
import { columnKey } from "./delimited.ts"
import { csvCells, csvHeader, unguarded } from "./export-format.ts"
import { oneLine } from "./problems.ts"
import type { Source } from "./raw-row.ts"

export interface Rejection {
  readonly line: number
  readonly reason: string
  readonly source: Source
}

const ADDED_COLUMNS = ["line", "problem"]

/** A file that was itself set aside has the added columns already. */
const ownCells = (cells: ReadonlyArray<string>, headings: ReadonlyArray<string>): ReadonlyArray<string> =>
  ADDED_COLUMNS.every((name, at) => columnKey(headings[at] ?? "") === name) ? cells.slice(ADDED_COLUMNS.length) : cells

const headerFor = (source: Source): string =>
  typeof source === "string"
    ? ""
    : csvHeader([...ADDED_COLUMNS, ...ownCells(source.headings, source.headings)], source.separator)

const textOf = ({ line, reason, source }: Rejection): string =>
  typeof source === "string"
    ? `// line ${line}: ${oneLine(reason, 500)}\n${source.replace(/\n\s*/g, " ")}\n`
    : csvCells([line, reason, ...ownCells(source.cells, source.headings).map(unguarded)], source.separator)

/** The rejected rows of one file with their causes, in a form that can be mended and imported. */
export class SetAsideFile {
  /** Null until there is a row. */
  path: string | null = null

  constructor(
    private readonly folder: string,
    private readonly sourcePath: string
  ) {}

  async add(rejections: ReadonlyArray<Rejection>): Promise<void> {
    const [first] = rejections
    if (first === undefined) return
    this.path ??= await this.create(first.source)
    await appendFile(this.path, rejections.map(textOf).join(""))
  }

  /** Never over an earlier file, in which the user may be at work. */
  private async create(source: Source): Promise<string> {
    await mkdir(this.folder, { recursive: true })
    const stem = basename(this.sourcePath)
      .replace(/(\.\w{1,6})?(\.gz)?$/i, "")
      .slice(0, 60)
    for (let serial = 1; ; serial++) {
      const path = join(this.folder, `${stem}-${serial}.${typeof source === "string" ? "jsonl" : "csv"}`)
      try {
        await writeFile(path, headerFor(source), { flag: "wx" })
        return path
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error
      }
    }
  }
}
