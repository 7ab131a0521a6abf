import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync } from "node:fs"
import { createServer } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"

export const freePort = async () => {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address()
  await new Promise((done) => server.close(done))
  return port
}

export const startRedis = async () => {
  const [port, directory] = [await freePort(), mkdtempSync(join(tmpdir(), "spyhop-test-"))]
  const server = spawn("redis-server", ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--dir", directory])
  await new Promise((ready, fail) => {
    server.stdout.on("data", (text) => /ready to accept/i.test(text) && ready(undefined))
    server.on("exit", () => fail(new Error("redis-server did not start.")))
  })
  const stop = async () => {
    server.kill()
    await once(server, "exit")
    rmSync(directory, { recursive: true, force: true })
  }
  return { url: `redis://127.0.0.1:${port}`, stop }
}
