// Each limit belongs to one server, so two in one process can differ.
import { connect } from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startServer } from '../../dist/index.js'
import { eventually } from '../support/cli.ts'
import { send } from '../support/http.ts'

async function serve(request, limits) {
  const server = await startServer({ mocks: [{ request, response: {} }], limits })
  onTestFinished(() => server.stop())
  return server
}

const MANY = Array.from({ length: 300 }, (_, index) => index)

test.each([
  ['maxBodyBytes', 50, {}, MANY, 413],
  ['maxBodyValues', 50, {}, MANY, 413],
  ['maxDepth', 2, { json: [[[1]]] }, [[[1]]], 404],
  ['maxPathSteps', 50, { where: 'jsonpath "$..*" count == 300' }, MANY, 404],
])('%s of %d holds for one server and not for another', async (name, value, request, json, status) => {
  const tight = await serve(request, { [name]: value })
  const usual = await serve(request)
  expect(await send(`${tight.url}/`, { json })).toMatchObject({ status })
  expect(await send(`${usual.url}/`, { json })).toMatchObject({ status: 200 })
})

test('maxCheckMs stops a check that backtracks, and the miss names the option', async () => {
  const { url } = await serve({ where: 'jsonpath "$" matchesSchema {"pattern": "^(a+)+$"}' }, { maxCheckMs: 20 })
  const { status, text } = await send(`${url}/`, { json: `${'a'.repeat(60)}!` })
  expect(status).toBe(404)
  expect(text).toContain('takes too long')
})

test.each([
  ['journalEntries', 2],
  ['journalBytes', 2500],
])('%s bounds the journal of one server', async (name, value) => {
  const { url, requests } = await serve({}, { [name]: value })
  for (const path of ['/1', '/2', '/3']) await send(url + path)
  expect(requests().map(({ request }) => request.path)).toEqual(['/2', '/3'])
})

/** Begins a body and does not finish it. */
function upload(url, sent, promised) {
  const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => undefined)
  onTestFinished(() => socket.destroy())
  socket.write(`POST / HTTP/1.1\r\nContent-Length: ${promised}\r\n\r\n${'x'.repeat(sent)}`)
  return socket
}

test('maxReadMs drops a slow client', async () => {
  const { url } = await serve({}, { maxReadMs: 300 })
  expect(Buffer.concat(await upload(url, 1, 2).toArray()).toString()).toMatch(/^HTTP\/1.1 408.*limits.maxReadMs/s)
})

test("bodies that are pending on one server do not count against another's limit", async () => {
  const limits = { maxBodyBytes: 200_000, maxPendingBytes: 200_000 }
  const busy = await serve({}, limits)
  const idle = await serve({}, limits)
  const body = 'x'.repeat(150_000)
  upload(busy.url, 60_000, 60_001)
  await eventually(async () => expect((await send(`${busy.url}/`, { body })).status).toBe(503))
  expect((await send(`${idle.url}/`, { body })).status).toBe(200)
})

test('a limit that is not given comes from the environment as the server starts', async () => {
  vi.stubEnv('BOTHWAYS_MAX_BODY_BYTES', '5')
  onTestFinished(() => vi.unstubAllEnvs())
  const fromEnvironment = await serve({})
  const given = await serve({}, { maxBodyBytes: 6 })
  expect((await send(`${fromEnvironment.url}/`, { body: '123456' })).json.hint).toContain('BOTHWAYS_MAX_BODY_BYTES')
  expect((await send(`${given.url}/`, { body: '123456' })).status).toBe(200)
})
