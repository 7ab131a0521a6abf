// A webhook receiver that decides what is safe to act on. It places no order: see `executor`.
//
//   spyhop webhook add http://127.0.0.1:8080/hook     (then put WEBHOOK_SECRET=whsec_... in .env)
//   node --env-file=.env examples/consumer.mjs [--port 8080] [--strategy consensus] [--journal FILE] [--simulated]

import { appendFileSync, existsSync, readFileSync } from "node:fs"
import { createServer } from "node:http"
import { buffer } from "node:stream/consumers"
import { parseArgs } from "node:util"
import { createVerifier, isExpired, VerificationError } from "spyhop"

const LARGEST_BODY = 1024 * 1024

const { values: options } = parseArgs({
  options: {
    port: { type: "string", default: "8080" },
    strategy: { type: "string", default: "consensus" },
    journal: { type: "string", default: "spyhop-consumer.log" },
    simulated: { type: "boolean", default: false }
  }
})

if (!process.env.WEBHOOK_SECRET) {
  console.error("Set WEBHOOK_SECRET to the secret that `spyhop webhook add` printed.")
  process.exit(2)
}
const verify = createVerifier(process.env.WEBHOOK_SECRET)

// Your own executor goes here. Spyhop waits 10 s for an answer, so hand slow work to a queue.
const executor = {
  async buy({ tokenId, shares, limitPrice, outcome, title }) {
    // Place a limit order that fills at once or is cancelled, sized for your own account.
    console.log(`BUY ${shares} of ${tokenId} at up to ${limitPrice}: ${JSON.stringify([title, outcome])}`)
  },
  async close({ tokenId, reason }) {
    // Sell or redeem what this signal really bought, which may be nothing.
    console.log(`${reason === "resolution" ? "REDEEM" : "SELL"} ${tokenId}`)
  }
}

// Delivery is at least once, so what was done has to outlive this process.
const done = new Set(existsSync(options.journal) ? readFileSync(options.journal, "utf8").split("\n") : [])
const record = (line) => {
  appendFileSync(options.journal, `${line}\n`, { flush: true })
  done.add(line)
}

/** Gives the reason when it does nothing. */
const act = async (event) => {
  const { type, data } = event
  if (event.simulated && !options.simulated) return "simulated"
  if (type !== "signal.fired" && type !== "signal.closed") return "nothing to do"
  if (data.strategy !== options.strategy) return "another strategy"
  if (done.has(`${type} ${data.signalId}`)) return "a repeat"
  if (type === "signal.fired") {
    if (isExpired(event)) return "expired"
    // Recorded first: after a crash, a missed buy is better than a doubled one.
    record(`signal.fired ${data.signalId}`)
    await executor.buy(data)
  } else {
    if (!done.has(`signal.fired ${data.signalId}`)) return "never bought"
    // Recorded last: a close that fails must be tried again.
    await executor.close(data)
    record(`signal.closed ${data.signalId}`)
  }
}

// One event at a time, so that a retry cannot overtake the attempt that timed out.
let turn = Promise.resolve()
const inTurn = (work) => {
  turn = turn.then(work, work)
  return turn
}

const server = createServer(async (request, response) => {
  if (!(Number(request.headers["content-length"]) <= LARGEST_BODY)) return response.writeHead(400).end()
  try {
    const event = verify(await buffer(request), request.headers)
    const ignored = await inTurn(() => act(event))
    if (ignored) console.log(`Ignored ${event.type} ${event.id}: ${ignored}`)
    response.writeHead(204).end()
  } catch (error) {
    console.error(`Refused: ${error.message}`)
    // Spyhop sends an event again until it gets a 2xx.
    response.writeHead(error instanceof VerificationError ? 400 : 500).end()
  }
})
server.listen(Number(options.port), "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${server.address().port}/hook`)
})
