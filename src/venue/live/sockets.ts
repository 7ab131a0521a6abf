import { type IncomingMessage, STATUS_CODES } from "node:http"
import type { Duplex } from "node:stream"
import { WebSocketServer } from "ws"
import { type Channel, type Line, MOST_BUFFERED_BYTES, type Wire } from "./channel.ts"

export interface Upgrade {
  readonly request: IncomingMessage
  readonly stream: Duplex
  readonly head: Buffer
}

const server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: 2 ** 20 })

const FINAL_TEXT_FRAME = 0x81
const TWO_BYTE_LENGTH = 126

/** A header that promises the whole text, and half of that text. */
const halfFrame = (text: string): Buffer => {
  const bytes = Buffer.from(text).subarray(0, 0xffff)
  const length = bytes.length < TWO_BYTE_LENGTH ? [bytes.length] : [TWO_BYTE_LENGTH, bytes.length >> 8, bytes.length]
  return Buffer.concat([Buffer.from([FINAL_TEXT_FRAME, ...length]), bytes.subarray(0, bytes.length >> 1)])
}

export const refuseUpgrade = ({ stream }: Upgrade, status: number): void => {
  const reply = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`
  stream.on("error", () => {}).end(reply, () => stream.destroy())
}

interface Session<State> {
  readonly state: State
  readonly greeting?: string
  readonly onMessage: (line: Line<State>, text: string) => void
}

/** Finishes the handshake, unless a fault refuses it, and keeps the socket on the channel while it is open. */
export const acceptSocket = <State>(channel: Channel<State>, upgrade: Upgrade, session: Session<State>): void => {
  const { request, stream, head } = upgrade
  const refusal = channel.disturbances.refusal(channel.source)
  if (refusal !== null) {
    refuseUpgrade(upgrade, refusal)
    return
  }
  server.handleUpgrade(request, stream, head, (socket) => {
    const wire: Wire = {
      write: (frame) => (socket.bufferedAmount > MOST_BUFFERED_BYTES ? socket.terminate() : socket.send(frame)),
      cut: (frame) => void stream.end(halfFrame(frame), () => socket.terminate()),
      close: () => socket.terminate()
    }
    const line = channel.add(wire, session.state)
    socket.on("close", () => channel.remove(line))
    socket.on("error", () => socket.terminate())
    socket.on("message", (data) => {
      if (stream.writable) session.onMessage(line, String(data))
    })
    if (session.greeting !== undefined) socket.send(session.greeting)
  })
}
