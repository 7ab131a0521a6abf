import { stripVTControlCharacters } from "node:util"
import { Failure } from "../domain/failure.ts"

/** Outside text made safe for one line of a terminal. */
export const oneLine = (text: string, longest: number): string => {
  const plain = stripVTControlCharacters(text.slice(0, longest * 4))
    .replace(/[\p{Cc}\p{Bidi_Control}\s]+/gu, " ")
    .trim()
  const characters = [...plain]
  return characters.length > longest ? `${characters.slice(0, longest - 1).join("")}…` : plain
}

export const quoted = (text: string): string => `"${oneLine(text, 80)}"`

const MOST_LISTED = 100

export const listFaults = (heading: string, faults: ReadonlyArray<string>): string => {
  const more = faults.length > MOST_LISTED ? [`and ${faults.length - MOST_LISTED} more`] : []
  return [heading, ...faults.slice(0, MOST_LISTED), ...more].join("\n  - ")
}

/** Thrown by a reader that cannot go on. The message continues a sentence that starts with the file's path. */
export class Unreadable extends Error {}

const MISSING = "does not exist. Check the path."
const FORBIDDEN = "may not be read by this user. Check its permissions."
const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: MISSING,
  ENOTDIR: MISSING,
  EACCES: FORBIDDEN,
  EPERM: FORBIDDEN,
  EBUSY: "is locked by another program. Close it there and try again.",
  Z_BUF_ERROR: "is a gzip file that is cut short. Download or copy it again.",
  Z_DATA_ERROR: "is a damaged gzip file. Download or copy it again."
}

export const fileFailure = (path: string, cause: unknown): Failure => {
  if (cause instanceof Unreadable) return new Failure({ message: `${path} ${cause.message}` })
  const { code = "", message } = cause as NodeJS.ErrnoException
  return new Failure({ message: `${path} ${CAUSES[code] ?? `could not be read: ${message}`}`, cause })
}
