import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { type WebSocket, WebSocketServer } from 'ws'
import { processLimits } from '../../../core/limits.ts'
import { Message } from '../../../core/message/message.ts'
import { describeMismatch } from '../../../mock/matching/miss.ts'
import type { Frame, SocketScript } from '../../../mock/response/reply.ts'
import { replyWith, type Timed } from '../../../mock/response/reply.ts'
import { redactorFor } from '../../../secrets/credentials.ts'
import type { Engine, Handling } from '../../engine/engine.ts'
import { waitWhileOpen } from './send.ts'

const INTERNAL_ERROR = 1011

/** Completes a handshake and plays a mock's script. Each message that comes in is an entry of the journal. */
export function converse(
  engine: Engine,
  opening: Handling,
  script: SocketScript,
  incoming: IncomingMessage,
  socket: Socket,
  head: Buffer,
): void {
  const { headers } = opening.reply.response
  const protocol = opening.reply.response.header('sec-websocket-protocol')
  const server = new WebSocketServer({
    noServer: true,
    maxPayload: processLimits().maxBodyBytes,
    handleProtocols: (offered) => protocol ?? [...offered][0] ?? false,
  })
  server.on('headers', (lines) =>
    lines.push(...headers.filter(([name]) => !/^sec-websocket-/i.test(name)).map((header) => header.join(': '))),
  )
  server.handleUpgrade(incoming, socket, head, (client) => {
    let sending = sendFrames(client, script.opening)
    client.on('error', () => client.terminate())
    client.on('message', (data: Buffer) => {
      const frames = answer(engine, opening, script, data)
      sending = sending.then(() => sendFrames(client, frames))
    })
  })
}

function answer(engine: Engine, opening: Handling, script: SocketScript, data: Buffer): Timed<Frame>[] {
  const request = new Message({ ...opening.request, method: 'MESSAGE', body: data })
  const handling: Handling = { ...opening, time: Date.now(), request, violations: [] }
  let frames: Timed<Frame>[] = []
  try {
    const result = script.answer(data)
    if ('frames' in result) frames = result.frames
    else {
      const details = result.mismatches.map(describeMismatch).map(redactorFor([request]))
      handling.outcome = 'unmatched'
      handling.problem = {
        code: 'no-mock',
        message: `no rule of the mock "${opening.mock?.name}" matches a WebSocket message`,
        span: opening.mock?.span,
        details,
      }
    }
    const sent = frames.flatMap(({ item }) => (typeof item === 'number' ? [] : Buffer.from(item)))
    handling.reply = replyWith(new Message({ status: 101, body: Buffer.concat(sent) }))
  } catch (error) {
    engine.fail(handling, error)
    frames = [{ delayMs: 0, item: INTERNAL_ERROR }]
  }
  engine.record(handling)
  return frames
}

async function sendFrames(client: WebSocket, frames: Timed<Frame>[]): Promise<void> {
  for (const { delayMs, item } of frames) {
    if (client.readyState !== client.OPEN || !(await waitWhileOpen(client, delayMs))) return
    if (typeof item === 'number') client.close(item)
    else client.send(item)
  }
}
