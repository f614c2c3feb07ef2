import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { entryOf } from '../../core/collections.ts'
import { causeOf, errorCode, Failure } from '../../core/diagnostics/diagnostic.ts'
import { processLimits } from '../../core/limits.ts'
import { Message } from '../../core/message/message.ts'
import { fromWireText } from '../../core/text/text.ts'
import { hostAndPort, percentDecode, reachableHost } from '../../core/url/url.ts'
import { fromRawHeaders } from '../http/node-headers.ts'
import type { Inbox } from './inbox.ts'

interface InboxAddress {
  host?: string
  /** Without a port, a free one is used. */
  port?: number
  /** Where senders reach that port, through a tunnel or a proxy. */
  url?: string
}

interface Port {
  server: Server
  listening: Promise<unknown>
  inboxes: Map<string, Inbox>
}

/** A proxy may or may not leave a prefix before the token. */
const TARGET = /\/([\da-f]{32})-(\d+)(\/([^/?]+).*)$/s

/** Runs in one process share a port, since a public address leads to only one. */
const ports = new Map<string, Port>()

/** Gives an inbox its address. Returns the way to stop listening. */
export async function listenFor(
  inbox: Inbox,
  { host = '127.0.0.1', port = 0, url }: InboxAddress,
): Promise<() => void> {
  const key = hostAndPort(host, port)
  const { server, listening, inboxes } = entryOf(ports, key, () => openPort(host, port))
  const leave = (): void => {
    inboxes.delete(inbox.token)
    if (inboxes.size > 0) return
    ports.delete(key)
    server.close().closeAllConnections()
  }
  inboxes.set(inbox.token, inbox)
  try {
    await listening
  } catch (error) {
    leave()
    const cause = errorCode(error) === 'EADDRINUSE' ? 'the port is taken' : causeOf(error)
    const hint = 'choose another with --inbox-port or --inbox-host'
    throw new Failure({ code: 'listen', message: `the inbox cannot listen on ${key}: ${cause}`, hint })
  }
  const own = `http://${hostAndPort(reachableHost(host), (server.address() as AddressInfo).port)}`
  inbox.address = url?.replace(/\/+$/, '') ?? own
  return leave
}

function openPort(host: string, port: number): Port {
  const inboxes = new Map<string, Inbox>()
  const server = createServer(
    (incoming, outgoing) => void receive(inboxes, incoming, outgoing).catch(() => outgoing.destroy()),
  )
  return { server, inboxes, listening: once(server.listen(port, host), 'listening') }
}

async function receive(inboxes: Port['inboxes'], incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
  const answer = (status: number, body: string): void =>
    void outgoing.writeHead(status, { 'Content-Type': 'application/json', 'Content-Length': body.length }).end(body)
  const [, token = '', number, target, name = ''] = TARGET.exec(fromWireText(incoming.url ?? '')) ?? []
  const inbox = inboxes.get(token)
  const mailbox = inbox?.mailboxes[Number(number)]
  if (!mailbox) return answer(404, '{"title":"No run waits at this address"}')
  const chunks: Buffer[] = []
  const limits = processLimits()
  let size = 0
  for await (const chunk of incoming) {
    size += chunk.length
    if (size <= limits.maxBodyBytes) chunks.push(chunk)
  }
  if (size > limits.maxBodyBytes) return answer(413, '{"title":"The body is over BOTHWAYS_MAX_BODY_BYTES"}')
  const head = { method: incoming.method, origin: mailbox.url, target, headers: fromRawHeaders(incoming.rawHeaders) }
  const request = new Message({ ...head, body: Buffer.concat(chunks), limits })
  // The sender is answered first, because the delivery may end the run and close the port.
  outgoing.on('close', () => inbox?.deliver({ name: percentDecode(name), request, mailbox }))
  answer(200, '{}')
}
