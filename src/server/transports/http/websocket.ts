import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { type WebSocket, WebSocketServer } from 'ws'
import { type Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Frame, Timed } from '../../../mock/response/reply.ts'
import { waitWhileOpen } from '../wait.ts'

interface Handshake {
  incoming: IncomingMessage
  socket: Socket
  early: Buffer
  /** The mock's answer, whose headers go with ours. */
  response: Message
  /** The most that one message may hold. */
  maxBytes: number
}

/** Completes a handshake, sends the opening frames, and then those that `answer` gives for each message, in order. */
export function acceptWebSocket(
  { incoming, socket, early, response, maxBytes }: Handshake,
  opening: Timed<Frame>[],
  answer: (data: Buffer) => Timed<Frame>[],
): void {
  const server = new WebSocketServer({
    noServer: true,
    maxPayload: maxBytes,
    handleProtocols: (offered) => response.header('sec-websocket-protocol') ?? [...offered][0] ?? false,
  })
  const ownLines = withoutHeaders(response.headers, /^sec-websocket-/i).map((header) => header.join(': '))
  server.on('headers', (lines) => lines.push(...ownLines))
  server.handleUpgrade(incoming, socket, early, (client) => {
    let sending = sendFrames(client, opening)
    client.on('error', () => client.terminate())
    client.on('message', (data: Buffer) => {
      const frames = answer(data)
      sending = sending.then(() => sendFrames(client, frames))
    })
  })
}

async function sendFrames(client: WebSocket, frames: Timed<Frame>[]): Promise<void> {
  for (const { delayMs, item } of frames) {
    if (client.readyState !== client.OPEN || !(await waitWhileOpen(client, delayMs))) return
    if (typeof item === 'number') client.close(item)
    else client.send(item)
  }
}
