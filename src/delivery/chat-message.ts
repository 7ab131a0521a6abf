import { printable } from "../domain/format.ts"

/** Plain text for a person. No part of it is markup, and each service's format must keep it so. */
export interface ChatMessage {
  readonly heading: string
  readonly lines: ReadonlyArray<string>
  readonly link: string | null
}

/** A heading and its lines. Those that are not text are left out. */
export type Draft = readonly [heading: string, ...lines: ReadonlyArray<string | false | null | undefined>]

const LONGEST_HEADING = 100
const LONGEST_LINE = 300
const LONGEST_LINK = 500
const MOST_LINES = 60

/** Cuts to `most` UTF-16 units, which no service counts as more than `most` characters. */
export const clip = (text: string, most: number): string =>
  text.length <= most ? text : `${text.slice(0, most - 1).replace(/\p{Cs}$/u, "")}…`

/** Half a surrogate pair is not UTF-8, and would have the whole message refused. */
const oneLine = (text: string, most: number): string =>
  clip(
    printable(text)
      .replace(/\p{Cs}/gu, "\uFFFD")
      .trim(),
    most
  )

const linkOf = (text: string | undefined): string | null => {
  const url = URL.parse(text ?? "")
  return url?.protocol === "https:" && url.href.length <= LONGEST_LINK ? url.href : null
}

export const chatMessage = (
  [heading, ...lines]: Draft,
  { link, simulated }: { readonly link?: string | undefined; readonly simulated?: boolean | undefined } = {}
): ChatMessage => ({
  heading: oneLine(simulated ? `SIMULATED · ${heading}` : heading, LONGEST_HEADING),
  lines: lines.flatMap((line) => (typeof line === "string" ? oneLine(line, LONGEST_LINE) : [])),
  link: linkOf(link)
})

/** The first of `lines` that fit in `room` with a line break before each, and a mark if some did not. */
export const fitLines = (lines: ReadonlyArray<string>, room: number): ReadonlyArray<string> => {
  let left = room - "\n…".length
  const cut = lines.findIndex((line, index) => {
    left -= line.length + 1
    return left < 0 || index >= MOST_LINES
  })
  return cut === -1 ? lines : [...lines.slice(0, cut), "…"]
}
