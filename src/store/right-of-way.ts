import { Effect } from "effect"

// A signal takes a dozen turns of the event loop and the connection, and would wait behind a slice of bulk work at each.
// There is one of each in a process, so this is kept for the whole process too.

/** Enough for one hop of a signal. Each hop claims it anew. */
const CLAIM_MS = 40
/** Under a flood of fills, bulk work still gets a slice this often. */
const LONGEST_WAIT_MS = 1_000

let claimedUntil = 0

/** Lets the event loop read and write its sockets. */
export const nextTurn: Effect.Effect<void> = Effect.async((resume) => void setImmediate(() => resume(Effect.void)))

/** Live work calls this, to have bulk work stand aside for a moment. */
export const claimRightOfWay = (): void => {
  claimedUntil = performance.now() + CLAIM_MS
}

/** Bulk work calls this before each slice. It first lets waiting input in, which may be the fill that makes a claim. */
export const giveWay: Effect.Effect<void> = Effect.gen(function* () {
  const deadline = performance.now() + LONGEST_WAIT_MS
  yield* nextTurn
  for (
    let left = claimedUntil - performance.now();
    left > 0 && performance.now() < deadline;
    left = claimedUntil - performance.now()
  ) {
    yield* Effect.sleep(left)
  }
})
