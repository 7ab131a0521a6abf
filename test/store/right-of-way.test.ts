import { Effect } from "effect"
import { expect, it } from "vitest"
import { claimRightOfWay, giveWay } from "../../src/store/right-of-way.ts"

it("holds bulk work back while live work keeps claiming the way, but not for ever", async () => {
  let claims = 0
  claimRightOfWay()
  const flood = setInterval(() => {
    claims += 1
    claimRightOfWay()
  }, 1)
  await Effect.runPromise(giveWay).finally(() => clearInterval(flood))
  expect(claims).toBeGreaterThan(1)
})
