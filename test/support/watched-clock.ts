import { setTimeout as sleep } from "node:timers/promises"

/** A clock for the daemon that can tell when its jobs are done: one that is running does not wait on the clock. */
export const watchedClock = (clock) => {
  let [waiting, most] = [0, 0]
  const wakeAt = (at, wake) => {
    let isWaiting = true
    const end = () => {
      waiting -= Number(isWaiting)
      isWaiting = false
    }
    most = Math.max(most, ++waiting)
    const cancel = clock.wakeAt(at, () => {
      end()
      wake()
    })
    return () => {
      end()
      cancel()
    }
  }
  const jobsDone = async () => {
    for (const deadline = performance.now() + 120_000; waiting < most; await sleep(15))
      if (performance.now() > deadline) throw new Error("Gave up waiting for the jobs.")
  }
  return { ...clock, wakeAt, jobsDone }
}
