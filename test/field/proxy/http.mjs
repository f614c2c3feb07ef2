import { once } from 'node:events'
import { Agent, createServer, request as send } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { listen } from '../child/loopback.mjs'

const presentHeaders = (headers) => Object.fromEntries(Object.entries(headers).filter(([, each]) => each !== undefined))

/** Applies an edit, and says whether it made a difference. */
function edit(message, change, call) {
  const before = JSON.stringify(message)
  const { body } = message
  change?.(message, call)
  if (message.body !== body && 'content-length' in message.headers)
    message.headers['content-length'] = message.body.length
  return JSON.stringify(message) !== before
}

/** Stands before an HTTP service and makes one change to it. The client's Host goes through, so links lead back here. */
export async function startHttpProxy(target, change) {
  const agent = new Agent({ keepAlive: true })
  let changes = 0

  async function forward({ method, url, headers, body }) {
    const { hostname, port } = new URL(target)
    const options = { hostname, port, agent, method, path: url, headers: presentHeaders(headers) }
    const [answer] = await once(send(options).end(body), 'response')
    return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) }
  }

  async function relay(incoming, outgoing) {
    const { method, url } = incoming
    const headers = { ...incoming.headers, 'accept-encoding': undefined }
    const request = { method, url, headers, body: await buffer(incoming) }
    const call = `${method} ${url} ${headers['x-amz-target'] ?? ''} ${request.body}`
    const applies = change?.on.test(call)
    if (applies && edit(request, change.request, call)) changes++
    const response = await forward(request)
    if (applies && edit(response, change.answer, call)) changes++
    outgoing.writeHead(response.status, presentHeaders(response.headers)).end(response.body)
  }

  const server = createServer((incoming, outgoing) => relay(incoming, outgoing).catch(() => outgoing.destroy()))
  const url = await listen(server)
  function close() {
    server.close().closeAllConnections()
    agent.destroy()
  }
  return { url, close, changes: () => changes }
}
