import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { request as secureRequest } from 'node:https'
import { createServer as createTcpServer } from 'node:net'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { Project } from '../../src/project/project.ts'
import { LocalAuthority } from '../../src/server/net/certificates.ts'
import { scratch } from './cli.ts'

/** Puts a server on a free loopback port until the test ends. */
export async function listen(server, scheme = 'http') {
  const sockets = new Set()
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  const close = () => {
    server.close()
    for (const socket of sockets) socket.destroy()
  }
  onTestFinished(close)
  return { url: `${scheme}://127.0.0.1:${port}`, port, close }
}

/** A service. `answer` gets the request with its `body` and `text`; what it returns, if anything, is sent as JSON. */
export async function service(answer, create = createServer, scheme = 'http') {
  const requests = []
  const server = create(async (incoming, outgoing) => {
    const body = await buffer(incoming)
    requests.push(Object.assign(incoming, { body, text: body.toString() }))
    const json = await answer(incoming, outgoing)
    if (json === undefined || json === outgoing) return
    outgoing.setHeader('Content-Type', 'application/json')
    outgoing.end(JSON.stringify(json))
  })
  return { ...(await listen(server, scheme)), requests }
}

/** A server that does what it likes with the socket of each request. */
export const rawService = (answer) =>
  listen(createTcpServer((socket) => socket.once('data', (data) => answer(socket, data.toString()))))

/** An address at which nothing listens. */
export async function deadAddress() {
  const { url, close } = await listen(createTcpServer())
  close()
  return url
}

function jsonIn(bytes) {
  try {
    return JSON.parse(bytes)
  } catch {
    return undefined
  }
}

/** A request with nothing added and nothing decoded. */
export function send(url, { method, headers, body, json, ...options } = {}) {
  const { protocol, hostname, port, origin } = new URL(url)
  const content = json === undefined ? body : JSON.stringify(json)
  const all = {
    ...(json !== undefined && { 'Content-Type': 'application/json' }),
    ...(content !== undefined && { 'Content-Length': Buffer.byteLength(content) }),
    ...headers,
  }
  const target = {
    hostname,
    port,
    path: url.slice(origin.length),
    method: method ?? (content === undefined ? 'GET' : 'POST'),
  }
  return new Promise((resolve, reject) => {
    const outgoing = (protocol === 'https:' ? secureRequest : request)(
      { ...target, headers: all, agent: false, ...options },
      (answer) =>
        buffer(answer)
          .then((bytes) => {
            const { statusCode: status, statusMessage: reason, rawHeaders } = answer
            resolve({
              status,
              reason,
              headers: answer.headers,
              rawHeaders,
              bytes,
              text: bytes.toString(),
              json: jsonIn(bytes),
            })
          })
          .catch(reject),
    )
    outgoing.on('error', reject).end(content)
  })
}

/** A fresh authority's file, and a certificate of its for loopback. */
export function certificates(names = ['localhost', '127.0.0.1']) {
  const authority = new LocalAuthority(Project.open(scratch()))
  return { caFile: authority.certificateFile, ...authority.certify(names) }
}
