import { expect, onTestFinished, test, vi } from 'vitest'
import { verify as verifyFromLibrary } from '../../src/library/checks.ts'
import { bothways, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'

const named = {
  content: {
    'application/json': { schema: { type: 'object', required: ['name'], properties: { name: { type: 'string' } } } },
  },
}
const OPENAPI = {
  openapi: '3.1.0',
  paths: {
    '/me': {
      get: { responses: { 200: named, 404: {} } },
      put: { requestBody: named, responses: { 200: named, 400: {} } },
    },
  },
}
const project = (files) => scratch({ 'contracts/s/openapi.json': OPENAPI, ...files })
const ada = () => service(() => ({ name: 'Ada' }))

test('a lone document is verified from its examples', async () => {
  const { url, requests } = await ada()
  for (const against of ['mock', url])
    expect(await bothways(project(), ['verify', '--against', against])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('2 passed'),
    })
  expect(requests.map(({ method }) => method)).toEqual(['GET', 'PUT'])
})

test('an event stream, which may never end, gets no case from the schema', async () => {
  const events = { get: { responses: { 200: { content: { 'text/event-stream': {} } } } } }
  const { url, requests } = await ada()
  await bothways(
    project({ 'contracts/s/openapi.json': { ...OPENAPI, paths: { ...OPENAPI.paths, '/events': events } } }),
    ['verify', '--against', url],
  )
  expect(requests.map((request) => request.url)).toEqual(['/me', '/me'])
})

test('a case that breaks the contract is blamed on the consumer, unless it expects a 4xx', async () => {
  const { url } = await service(({ headers }, response) =>
    headers['x-strict'] ? response.writeHead(400).end() : { name: 'Ada' },
  )
  const verify = (text) => bothways(project({ 'contracts/s/cases/a.hurl': text }), ['verify', '--against', url])
  expect(await verify('PUT {{base_url}}/me\n{"name": 1}\nHTTP 200')).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(/blame: +consumer/),
  })
  expect(await verify('PUT {{base_url}}/me\nX-Strict: 1\n{"name": 1}\nHTTP 400')).toMatchObject({ code: 0 })
})

test('a stale mock fails lint and verify, and a miss does not pass for an expected 404', async () => {
  const mocks = { request: { method: 'GET', path: '/me', query: { a: null } }, response: { json: { nom: 'Ada' } } }
  const dir = project({
    'contracts/s/mocks.json': mocks,
    'contracts/s/cases/a.hurl': 'GET {{base_url}}/me\nHTTP 200\nGET {{base_url}}/me?a=1\nHTTP 404',
  })
  expect(await bothways(dir, ['lint'])).toMatchObject({
    code: 4,
    all: expect.stringMatching(/\$\.name is required[\s\S]*mocks.json:\d+/),
  })
  expect(await bothways(dir, ['verify'])).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(/blame: +mock[\s\S]*no mock matches[\s\S]*2 failed/),
  })
})

test('writes to a host that is not loopback need leave', async () => {
  const proxy = await ada()
  const environments = {
    far: { services: { s: 'http://far.invalid' } },
    open: { services: { s: 'http://far.invalid' }, writes: true },
  }
  const dir = project({ 'bothways.yaml': { environments } })
  for (const [flags, methods, summary] of [
    [['far'], ['GET'], '1 not verified'],
    [['far', '--allow-writes'], ['GET', 'PUT'], '2 passed'],
    [['open'], ['GET', 'PUT'], '2 passed'],
  ]) {
    const { stdout } = await bothways(dir, ['verify', '--against', ...flags], { env: { http_proxy: proxy.url } })
    expect(stdout).toContain(summary)
    expect(proxy.requests.splice(0).map(({ method }) => method)).toEqual(methods)
  }
})

test("a missing secret is named before anything is sent, and an environment's is used and hidden", async () => {
  const { url, requests } = await service(({ headers }) => ({ name: [headers['x-k']] }))
  const dir = project({
    'contracts/s/cases/a.hurl':
      'GET {{base_url}}/me\nHTTP 200\nGET {{base_url}}/me\nX-K: {{k}}\nHTTP 200\n[Asserts]\nbody == ""',
    'bothways.yaml': { environments: { dev: { services: { s: url }, secrets: { k: { env: 'THE_KEY' } } } } },
  })
  expect(await bothways(dir, ['verify', '--against', 'dev'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('THE_KEY'),
  })
  expect(requests).toMatchObject([])
  const { all } = await bothways(dir, ['verify', '--against', 'dev'], { env: { THE_KEY: 'hushhush' } })
  expect(requests[1].headers['x-k']).toBe('hushhush')
  expect(all).toContain('***')
  expect(all).not.toContain('hush')
})

test("the library's verify gives up on a silent service after a minute, as the command does", async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  const { url } = await service(() => new Promise(() => vi.runOnlyPendingTimers()))
  const dir = project({ 'contracts/s/cases/a.hurl': 'GET {{base_url}}/me\nHTTP 200' })
  const { success, report } = await verifyFromLibrary({ dir, against: url })
  expect(success).toBe(false)
  expect(report).toMatch(/no complete answer from \S+ within 60000 ms/)
})
