import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { eventually, scratch } from '../../../test/support/cli.ts'
import { service } from '../../../test/support/http.ts'
import { inProcessStack } from '../../app/in-process.ts'
import { loadWorkspace, WorkspaceLoader } from '../../contract/workspace.ts'

const COUNT = {
  openapi: '3.1.0',
  paths: {
    '/count': {
      get: {
        parameters: [{ name: 'n', in: 'query', schema: { type: 'integer' } }],
        responses: { 200: { content: { 'application/json': { schema: { type: 'integer' } } } }, 400: {} },
      },
    },
  },
}

/** An engine for a project with these files. */
async function open(files, options = {}) {
  const workspace = await loadWorkspace(new WorkspaceLoader(scratch(files)))
  const { engine, app } = inProcessStack(workspace, { fetch, ...options })
  onTestFinished(() => engine.close())
  return {
    engine,
    ask: async (path, init) => app.request(path, init),
    journal: () => engine.sessions.shared.journal.entries,
  }
}

describe('route', () => {
  test('of two prefixes that fit, the longer wins', async () => {
    const { ask } = await open({
      'bothways.yaml': { services: { outer: { prefix: '/api' }, inner: { prefix: '/api/v2' } } },
      'contracts/outer/mocks.json': { response: { text: 'outer' } },
      'contracts/inner/mocks.json': { response: { text: 'inner' } },
    })
    expect(await (await ask('/api/v2/a')).text()).toBe('inner')
    expect(await (await ask('/api/v1/a')).text()).toBe('outer')
  })

  test('a session in the path wins over one in the header', async () => {
    const { engine, ask } = await open({ 'mocks/a.json': { response: {} } })
    await ask('/_s/by%20path/a', { headers: { 'X-Bothways-Session': 'by header' } })
    expect(engine.sessions.named.map(({ name }) => name)).toEqual(['by path'])
  })
})

describe('match', () => {
  test('a hand-written mock settles a clash of two contracts', async () => {
    const { ask } = await open({
      'contracts/a/openapi.json': COUNT,
      'contracts/b/openapi.json': COUNT,
      'mocks/own.json': { request: { query: { n: 1 } }, response: { json: 1 } },
    })
    expect((await ask('/count')).status).toBe(409)
    expect((await ask('/count?n=1')).status).toBe(200)
  })
})

describe('answer', () => {
  test('a HEAD request that a GET mock answers sends no callback and fills no inbox', async () => {
    const hook = await service(() => ({}))
    const callbacks = [{ url: `${hook.url}/{{query "by"}}` }]
    const { engine, ask } = await open({
      'mocks/a.json': { request: { method: 'GET' }, response: {}, inbox: 'news', callbacks },
    })
    const delivered = []
    engine.journal.recipients.add(({ request }) => delivered.push(request.method))
    await ask('/?by=head', { method: 'HEAD' })
    await ask('/?by=get')
    await eventually(() => expect(hook.requests.at(-1)?.url).toBe('/get'))
    expect(hook.requests).toHaveLength(1)
    expect(delivered).toEqual(['GET'])
  })

  test.each([
    [{}, 'proxied'],
    [{ fallback: 'schema' }, 'schema'],
  ])('with an upstream and %o, a contract without mocks is answered as "%s"', async (config, outcome) => {
    const real = await service(() => 1)
    const { ask, journal } = await open({
      'bothways.yaml': { services: { a: { upstream: real.url, ...config } } },
      'contracts/a/openapi.json': COUNT,
    })
    await ask('/count')
    expect(journal()).toMatchObject([{ outcome }])
  })
})

describe('check', () => {
  test.each([
    ['contracts/a/mocks.json', []],
    ['mocks/a.json', [{ blame: 'consumer', path: 'query n' }]],
  ])("only a contract's own refusal excuses an invalid request: %s", async (file, violations) => {
    const { ask, journal } = await open({ 'contracts/a/openapi.json': COUNT, [file]: { response: { status: 400 } } })
    await ask('/count?n=many')
    expect(journal()[0].violations).toMatchObject(violations)
  })

  test('strict validation refuses an answer that breaks the contract, and lets a fault through', async () => {
    const mocks = [
      { name: 'wordy', request: { query: { n: 1 } }, response: { json: 'one' } },
      { request: { query: { n: 2 } }, response: { fault: 'reset', text: 'no count' } },
    ]
    const { ask } = await open({ 'contracts/a/openapi.json': COUNT, 'mocks/a.json': mocks }, { validate: 'strict' })
    expect(await (await ask('/count?n=1')).json()).toMatchObject({
      status: 422,
      title: expect.stringContaining('wordy'),
    })
    await expect(ask('/count?n=2')).rejects.toThrow('fetch failed')
  })
})

describe('proxy', () => {
  test("the upstream is not told the session, and a page may read the upstream's answer", async () => {
    const real = await service(() => ({}))
    const { ask } = await open({ 'mocks/a.json': { response: { proxy: real.url } } })
    const response = await ask('/', { headers: { 'X-Bothways-Session': 's', Origin: 'http://app.test' } })
    expect(real.requests[0].headers).not.toHaveProperty('x-bothways-session')
    expect(response.headers.get('access-control-allow-origin')).toBe('http://app.test')
  })
})

describe('callbacks', () => {
  test('one that is redirected has failed', async () => {
    const hook = await service((_, response) => response.writeHead(302, { Location: '/else' }).end())
    const { ask, journal } = await open({ 'mocks/a.json': { response: {}, callbacks: [{ url: hook.url }] } })
    await ask('/')
    await eventually(() => expect(journal()[1]?.problem?.message).toContain('it was answered 302'))
  })

  test('one waits for the delay of its answer, and so cannot overtake it', async () => {
    const hook = await service(() => ({}))
    const { ask, journal } = await open({
      'mocks/a.json': [
        { request: { path: '/slow' }, response: { delay: '1h' }, callbacks: [{ url: `${hook.url}/slow` }] },
        { request: { path: '/quick' }, response: {}, callbacks: [{ url: `${hook.url}/quick` }] },
      ],
    })
    const leaving = new AbortController()
    const slow = ask('/slow', { signal: leaving.signal }).catch(() => undefined)
    await vi.waitUntil(() => journal().length > 0)
    await ask('/quick')
    await eventually(() => expect(hook.requests.at(-1)?.url).toBe('/quick'))
    expect(hook.requests).toHaveLength(1)
    leaving.abort()
    await slow
  })
})
