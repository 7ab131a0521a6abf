import { Effect } from "effect"

/** Wakes one waiting fiber. A ring while it is busy is kept, and several rings count as one. */
export class Alarm {
  private readonly latch = Effect.unsafeMakeLatch(false)

  readonly wait: Effect.Effect<void> = Effect.zipRight(this.latch.await, this.latch.close)

  ring(): void {
    this.latch.unsafeOpen()
  }
}
