import { parentPort } from "node:worker_threads"
import { type FromWorker, type OnProgress, TASKS, type ToWorker } from "./compute-tasks.ts"

const send = (message: FromWorker): void => parentPort?.postMessage(message)

parentPort?.on("message", ({ id, name, input }: ToWorker) => {
  const task = TASKS[name] as (input: unknown, onProgress: OnProgress) => unknown
  send({ id, result: task(input, (done, total) => send({ id, done, total })) })
})
