// Records and verifies in this process. A service is a function from a request to `[status, body, headers]`.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { Message } from '../../src/core/message/message.ts'
import { verify } from '../../src/library/checks.ts'
import { Project } from '../../src/project/project.ts'
import { importTraffic } from '../../src/traffic/record/recorder.ts'
import { Redactor } from '../../src/traffic/redact/redactor.ts'
import { filesIn, scratch } from './cli.ts'

/** Text and bytes are sent as they are, and anything else as JSON. */
function contentOf(value, headers = {}) {
  if (value === undefined) return { headers: Object.entries(headers), body: Buffer.alloc(0) }
  const isRaw = typeof value === 'string' || Buffer.isBuffer(value)
  const all = { 'content-type': isRaw ? 'text/plain' : 'application/json', ...headers }
  return { headers: Object.entries(all), body: Buffer.from(isRaw ? value : JSON.stringify(value)) }
}

function callOf(method, target, headers, bytes) {
  const { pathname, searchParams } = new URL(target, 'http://localhost')
  const body = bytes.length > 0 && /json/.test(headers['content-type']) ? JSON.parse(bytes) : bytes.toString()
  return { method, path: pathname, query: Object.fromEntries(searchParams), headers, body, bytes }
}

/** The client calls `ask('POST /items', body, headers)`, and gets the body of the answer. */
export function recorded(service, client, { dir = scratch(), options = { flow: { name: 'f' } } } = {}) {
  const traffic = []
  client((line, body, headers) => {
    const [method, target] = line.split(' ')
    const sent = contentOf(body, headers)
    const [status, answer, more] = service(callOf(method, target, Object.fromEntries(sent.headers), sent.body))
    const response = new Message({ status, ...contentOf(answer, more) })
    traffic.push({ time: Date.now(), request: new Message({ method, target, ...sent }), response })
    return structuredClone(answer)
  })
  const { warnings } = importTraffic(Project.open(dir), 's', traffic, new Redactor({ redact: [], keep: [] }), options)
  const text = Object.values(filesIn(`${dir}/contracts/s/cases`)).join('\n')
  const learnt = [...text.matchAll(/^# learnt: .*\n((?:[a-z].*\n)+)/gm)].flatMap(([, lines]) =>
    lines.trim().split('\n'),
  )
  return { dir, text, learnt, warnings }
}

async function listening(service, use) {
  const server = createServer(async (request, response) => {
    const [status, answer, more] = service(callOf(request.method, request.url, request.headers, await buffer(request)))
    const { headers, body } = contentOf(answer, more)
    response.writeHead(status, Object.fromEntries(headers)).end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  try {
    return await use(`http://127.0.0.1:${server.address().port}`)
  } finally {
    server.close().closeAllConnections()
  }
}

/** The errors of a verify run against a service, or without one against the contract's own mock. */
export async function problemsOf(dir, service, secrets) {
  const run = (against) => verify({ dir, against, secrets, ...(against && { allowWrites: true }) })
  const { entries } = await (service ? listening(service, run) : run())
  return entries.flatMap(({ problems }) => problems).filter(({ severity }) => severity === 'error')
}

/** A service whose answers `change` may alter. */
export const altered = (service, change) => (call) => {
  const [status, answer, headers] = service(call)
  const copy = Buffer.isBuffer(answer) ? answer : structuredClone(answer)
  return [status, change(copy, call) ?? copy, headers]
}
