import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { text } from "node:stream/consumers"
import { Effect, type Scope } from "effect"
import { Webhook } from "standardwebhooks"
import type { PublishedEvent } from "../../domain/events.ts"

export interface Receiver {
  readonly url: string
  /** Only those whose signature was right. */
  readonly events: Array<PublishedEvent>
  refused: number
}

/** A webhook consumer like the one that a user would write. */
export const startReceiver = (secret: string): Effect.Effect<Receiver, never, Scope.Scope> =>
  Effect.gen(function* () {
    const verifier = new Webhook(secret)
    const server = yield* Effect.acquireRelease(
      Effect.sync(() => createServer()),
      (open) => Effect.sync(() => open.close().closeAllConnections())
    )
    yield* Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening"))
    const receiver: Receiver = {
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook`,
      events: [],
      refused: 0
    }
    server.on("request", async (request, response) => {
      try {
        receiver.events.push(
          verifier.verify(await text(request), request.headers as Record<string, string>) as PublishedEvent
        )
        response.writeHead(204).end()
      } catch {
        receiver.refused += 1
        response.writeHead(400).end()
      }
    })
    return receiver
  })
