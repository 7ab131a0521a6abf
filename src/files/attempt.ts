import { Either } from "effect"

/** Gives `undefined` if it throws. A parser makes an Error of each fault, and for junk their stack traces take seconds. */
export const attemptParse = <A>(parse: () => A): A | undefined => {
  const { stackTraceLimit } = Error
  Error.stackTraceLimit = 0
  const parsed = Either.try({ try: parse, catch: () => undefined })
  Error.stackTraceLimit = stackTraceLimit
  return Either.getOrUndefined(parsed)
}
