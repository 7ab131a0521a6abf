import { setTimeout as sleep } from "node:timers/promises"
import { expect, it } from "vitest"
import { createHeapKeeper } from "../../src/tracking/heap-keeper.ts"

it("frees garbage that has outlived earlier collections, once the heap has grown", async () => {
  const keepHeap = createHeapKeeper(0)
  const held = [{ name: "old" }]
  const watched = new WeakRef(held[0])
  keepHeap()
  const alive = process.memoryUsage().heapUsed
  const ballast = []
  while (process.memoryUsage().heapUsed < 2 * alive) ballast.push(new Array(500_000).fill(0))
  held.pop()
  // A WeakRef keeps its target until the turn in which it was made has ended.
  await sleep(0)

  keepHeap()
  expect(watched.deref()).toBeUndefined()
  ballast.length = 0
})
