import { connect, createServer } from 'node:http2'
import { listen } from '../child/loopback.mjs'

const PREFIX_LENGTH = 5
const ignore = () => undefined

/** Passes a stream's messages on one by one, each as `rewrite` makes it. */
function relayMessages(from, to, rewrite) {
  let waiting = Buffer.alloc(0)
  from.on('data', (chunk) => {
    waiting = Buffer.concat([waiting, chunk])
    while (waiting.length >= PREFIX_LENGTH && waiting.length >= PREFIX_LENGTH + waiting.readUInt32BE(1)) {
      const end = PREFIX_LENGTH + waiting.readUInt32BE(1)
      const message = rewrite(waiting.subarray(PREFIX_LENGTH, end))
      const prefix = Buffer.alloc(PREFIX_LENGTH)
      prefix.writeUInt32BE(message.length, 1)
      if (to.writable) to.write(Buffer.concat([prefix, message]))
      waiting = waiting.subarray(end)
    }
  })
  from.on('end', () => to.end())
}

/** Stands before a gRPC service and makes one change to it. */
export async function startGrpcProxy(target, change) {
  const service = connect(target.replace('grpc:', 'http:')).on('error', ignore)
  const sessions = new Set([service])
  let changes = 0

  const counted = (rewrite) => (bytes) => {
    const rewritten = rewrite?.(bytes) ?? bytes
    if (!bytes.equals(rewritten)) changes++
    return rewritten
  }

  function edited(received, edit) {
    const headers = Object.fromEntries(Object.entries(received))
    edit?.(headers)
    if (JSON.stringify(headers) !== JSON.stringify(received)) changes++
    return headers
  }

  function relay(client, headers) {
    const { requestMessage, message, metadata } = change?.on.test(headers[':path']) ? change : {}
    const call = service.request(headers).on('error', () => client.close())
    let trailers = {}
    client.on('error', ignore).on('close', () => call.close())
    client.on('wantTrailers', () => client.sendTrailers(trailers))
    call.on('trailers', (received) => {
      trailers = edited(received, metadata)
    })
    call.on('response', (received) => {
      const isOver = 'grpc-status' in received
      if (!client.closed) client.respond(edited(received, metadata), { endStream: isOver, waitForTrailers: !isOver })
    })
    relayMessages(client, call, counted(requestMessage))
    relayMessages(call, client, counted(message))
  }

  const server = createServer().on('stream', relay)
  server.on('session', (session) => sessions.add(session.on('error', ignore)))
  const url = (await listen(server)).replace('http:', 'grpc:')
  function close() {
    server.close()
    for (const session of sessions) session.destroy()
  }
  return { url, close, changes: () => changes }
}
