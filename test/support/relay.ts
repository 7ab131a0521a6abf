import { once } from "node:events"
import { connect, createServer } from "node:net"
import { onTestFinished } from "vitest"

/** A way to a test's server that can be frozen or taken down, for one client and without touching the server. */
export const startRelay = async (target: string) => {
  const url = new URL(target)
  const [host, port, sockets] = [url.hostname, Number(url.port), new Set()]
  let [bytesLeft, isDown] = [Infinity, false]
  const server = createServer((near) => {
    if (isDown) return near.destroy()
    const far = connect(port, host)
    for (const socket of [near, far]) sockets.add(socket.setNoDelay().on("error", () => {}))
    near.on("close", () => far.destroy())
    far.on("close", () => bytesLeft > 0 && near.destroy())
    near.on("data", (bytes) => {
      far.write(bytes.subarray(0, Math.min(bytes.length, bytesLeft)))
      bytesLeft = Math.max(0, bytesLeft - bytes.length)
    })
    far.on("data", (bytes) => (bytesLeft > 0 ? near.write(bytes) : far.pause()))
  }).listen(0, "127.0.0.1")
  await once(server, "listening")
  const cut = () => {
    for (const socket of sockets) socket.destroy()
  }
  onTestFinished(() => {
    server.close()
    cut()
  })
  return {
    url: Object.assign(url, { host: `127.0.0.1:${server.address().port}` }).href,
    /** After this many more bytes from the client, nothing is passed on or read. */
    freeze: (afterBytes = 0) => {
      bytesLeft = afterBytes
    },
    isFrozen: () => bytesLeft === 0,
    stop: () => {
      isDown = true
      cut()
    },
    start: () => {
      isDown = false
    }
  }
}
