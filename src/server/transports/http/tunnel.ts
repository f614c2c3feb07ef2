import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { HOP_BY_HOP, Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { fromRawHeaders } from '../../../wire/http/node-headers.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import { type Relayed, type RelayPlan, unreachable } from '../../outbound/relay-plan.ts'

/** Joins a client that asks for a WebSocket to a server. Resolves with the server's answer to the handshake. */
export function relayUpgrade(
  outbound: Outbound,
  socket: Socket,
  early: Buffer,
  { request, url }: RelayPlan,
): Promise<Relayed> {
  const onward = outbound.passOn(url, request, [
    ['Connection', 'Upgrade'],
    ['Upgrade', request.header('upgrade') ?? ''],
  ])
  return new Promise((resolve) => {
    const passHead = ({ statusCode: status, statusMessage }: IncomingMessage, headers: Pair[]): void => {
      const lines = headers.map((header) => `${header.join(': ')}\r\n`)
      socket.write(`HTTP/1.1 ${status} ${statusMessage}\r\n${lines.join('')}\r\n`)
      resolve({ request, response: new Message({ status, headers }), arrivals: [] })
    }
    onward.on('upgrade', (answer, other: Socket, rest: Buffer) => {
      passHead(answer, fromRawHeaders(answer.rawHeaders))
      other.unshift(rest)
      socket.unshift(early)
      joinSockets(socket, other)
    })
    onward.on('response', (answer) => {
      passHead(answer, [...withoutHeaders(fromRawHeaders(answer.rawHeaders), HOP_BY_HOP), ['Connection', 'close']])
      answer.on('error', () => socket.destroy()).pipe(socket)
    })
    onward.on('error', (error) => resolve({ request, arrivals: [], problem: unreachable(url, error) })).end()
  })
}

/** Passes bytes both ways until either side closes. */
export function joinSockets(one: Socket, other: Socket): void {
  pour(one, other)
  pour(other, one)
}

function pour(from: Socket, to: Socket): void {
  from.on('error', () => to.destroy())
  from.on('close', () => to.end())
  from.pipe(to)
}
