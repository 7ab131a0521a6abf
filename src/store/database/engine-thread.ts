import { Duplex } from "node:stream"
import { Worker } from "node:worker_threads"
import { packageFile } from "./package-files.ts"
import type { FromEngine, ToEngine } from "./pglite.worker.ts"

/** The embedded engine is gone. Its files are safe: the next start recovers every commit. */
export class EngineStopped extends Error {}

/** PGlite in a worker thread, so that a long query never freezes the event loop. */
export interface EngineThread {
  /** A stand-in for a TCP socket, for `pg`. The engine has a single session, so only one may be open at a time. */
  readonly socket: () => Duplex
  /** Shuts PostgreSQL down cleanly, which writes a checkpoint. */
  readonly close: () => Promise<void>
}

const CLOSE_TIMEOUT_MS = 30_000

const socketTo = (send: (bytes: Uint8Array) => void, stopped: () => EngineStopped | undefined): Duplex => {
  const socket = new Duplex({
    read: () => {},
    // `pg` corks the messages of one query, which then cross to the thread together.
    writev: (chunks, done) => {
      send(Buffer.concat(chunks.map(({ chunk }) => chunk)))
      done()
    },
    final: (done) => {
      done()
      socket.destroy()
    }
  })
  const ignore = (): Duplex => socket
  const connect = (): void =>
    process.nextTick(() => (stopped() === undefined ? socket.emit("connect") : socket.destroy(stopped())))
  return Object.assign(socket, { connect, setNoDelay: ignore, setKeepAlive: ignore, ref: ignore, unref: ignore })
}

export const startEngineThread = (dataDir: string): Promise<EngineThread> =>
  new Promise((resolve, reject) => {
    const worker = new Worker(packageFile("dist/pglite.worker.js"), { workerData: dataDir, execArgv: [] })
    const send = (message: ToEngine): void => worker.postMessage(message)
    let current: Duplex | undefined
    let reason = "its thread ended"
    let stopped: EngineStopped | undefined

    const exited = new Promise<void>((done) =>
      worker.once("exit", () => {
        stopped = new EngineStopped(reason)
        current?.destroy(stopped)
        reject(stopped)
        done()
      })
    )
    const thread: EngineThread = {
      socket: () => {
        current = socketTo(send, () => stopped)
        return current
      },
      close: async () => {
        send("close")
        const timer = setTimeout(() => worker.terminate(), CLOSE_TIMEOUT_MS)
        await exited
        clearTimeout(timer)
      }
    }
    worker.on("error", (error) => {
      reason = error.message
    })
    worker.on("message", (message: FromEngine) => {
      if (message instanceof Uint8Array) current?.push(message)
      else if (message === "ready") resolve(thread)
      else reason = message.fatal
    })
  })
