import { Either } from "effect"

export interface Rejected {
  readonly row: unknown
  readonly reason: string
}

/** The good rows of a reply, and those that were set aside. */
export interface Rows<A> {
  readonly rows: ReadonlyArray<A>
  readonly rejected: ReadonlyArray<Rejected>
}

export const decodeRows = <Raw, A>(raw: Iterable<Raw>, decode: (row: Raw) => Either.Either<A, string>): Rows<A> => {
  const rows: Array<A> = []
  const rejected: Array<Rejected> = []
  for (const row of raw) {
    const decoded = decode(row)
    if (Either.isRight(decoded)) rows.push(decoded.right)
    else rejected.push({ row, reason: decoded.left })
  }
  return { rows, rejected }
}

export const joinRows = <A>(parts: ReadonlyArray<Rows<A>>): Rows<A> => ({
  rows: parts.flatMap(({ rows }) => rows),
  rejected: parts.flatMap(({ rejected }) => rejected)
})
