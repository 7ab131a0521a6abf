import { getHeapStatistics, setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"

const SMALL_HEAP_BYTES = 2 ** 31
const MOST_GROWTH = 1.6

const heapInUse = (): number => getHeapStatistics().used_heap_size

/** Node has no other way to ask for a collection. */
const collectGarbage = (): void => {
  setFlagsFromString("--expose-gc")
  runInNewContext("gc")()
}

/**
 * V8 leaves old garbage alone until the heap nears its limit, and a backtest's limit is half of the machine. Call the
 * result now and then, and it collects whenever a large heap has grown well beyond what was last found alive.
 */
export const createHeapKeeper = (smallHeapBytes = SMALL_HEAP_BYTES): (() => void) => {
  let alive = 0
  return () => {
    if (heapInUse() < Math.max(smallHeapBytes, MOST_GROWTH * alive)) return
    collectGarbage()
    alive = heapInUse()
  }
}
