import { rmSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { run, startServer, verify } from '../../dist/index.js'
import { bothways, eventually, read, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

const answering = (path, text) => ({ request: { path }, response: { text } })
const inSession = (name) => ({ headers: { 'X-Bothways-Session': name } })

async function serve(files = {}, flags = [], options = {}) {
  const dir = typeof files === 'string' ? files : scratch(files)
  const server = await start(dir, ['serve', ...flags], options)
  return { ...server, dir, api: (method, path, more) => send(`${server.hub}/api/v1${path}`, { method, ...more }) }
}

test('an added mock is on disk by the 201, outlives kill -9, and can be read, changed and removed', async () => {
  const first = await serve({ 'mocks/a.json': answering('/file', '') })
  const {
    status,
    json: { id },
  } = await first.api('POST', '/mocks', { json: answering('/a', 'one') })
  expect([status, read(first.dir, '.bothways/mocks.json')]).toEqual([201, expect.stringContaining(id)])
  await first.stop('SIGKILL')
  const { api, http } = await serve(first.dir)
  expect((await send(`${http}/a`)).text).toBe('one')
  const { json: listed } = await api('GET', `/mocks/${id}`)
  await api('PUT', `/mocks/${id}`, { json: { ...listed, response: { text: 'two' } } })
  expect((await send(`${http}/a`)).text).toBe('two')
  const {
    json: { mocks: unused },
  } = await api('GET', '/mocks?unused=true')
  expect(unused).toMatchObject([{ file: 'mocks/a.json' }])
  expect((await api('DELETE', `/mocks/${encodeURIComponent(unused[0].id)}`)).status).toBe(409)
  expect((await api('DELETE', `/mocks/${id}`)).status).toBe(204)
  expect((await send(`${http}/a`)).status).toBe(404)
  expect(read(first.dir, '.bothways/mocks.json')).not.toContain(id)
})

test('an invalid mock gets 400 with its field, and those beside it are not added', async () => {
  const { api } = await serve()
  const answer = await api('POST', '/mocks', { json: [answering('/a', ''), { response: { status: 'ok' } }] })
  expect(answer).toMatchObject({ status: 400, json: { problems: [{ field: '$[1].response.status' }] } })
  expect((await api('POST', '/mocks', { body: '{"response":' })).status).toBe(400)
  expect((await api('GET', '/mocks')).json.mocks).toEqual([])
})

test('the journal is bounded, filtered, free of credentials, and cleared by reset', async () => {
  const { api, http } = await serve({ 'mocks/a.json': { name: 'm', ...answering('/a/{n}', '') } }, [], {
    env: { BOTHWAYS_JOURNAL_ENTRIES: '3' },
  })
  for (const path of ['/a/1', '/a/2', '/a/3', '/b/4'])
    await send(http + path, { headers: { Authorization: 'Bearer hushhush' } })
  const paths = async (search) =>
    (await api('GET', `/requests?${search}`)).json.requests.map(({ request }) => request.path)
  expect([await paths('mock=m'), await paths('path=/a/3'), await paths('unmatched=true')]).toEqual([
    ['/a/2', '/a/3'],
    ['/a/3'],
    ['/b/4'],
  ])
  const { json, text } = await api('GET', '/requests')
  expect(json).toMatchObject({ dropped: 1, requests: [{}, {}, { closest: [{ mock: 'm' }] }] })
  expect(text).not.toContain('hush')
  expect((await api('POST', '/reset')).status).toBe(204)
  expect((await api('GET', '/requests')).json).toEqual({ requests: [], dropped: 0 })
})

test('50 sessions step through one scenario at once, and never see each other', async () => {
  const steps = ['start', 'a', 'b', 'c', 'd']
  const mocks = steps.slice(1).map((becomes, index) => ({
    request: { path: '/step' },
    state: { scenario: 's', is: steps[index], becomes },
    response: { text: `${becomes}{{counter}}`, delay: { min: 0, max: 20 } },
  }))
  const { api, http } = await serve({ 'mocks/a.json': mocks })
  await Promise.all(
    Array.from({ length: 50 }, async (_, index) => {
      const name = `s${index}`
      const get = async (path) =>
        (await (index % 2 ? send(`${http}/_s/${name}${path}`) : send(http + path, inSession(name)))).text
      await api('POST', '/mocks', { json: answering('/me', name), ...inSession(name) })
      expect([
        await get('/step'),
        await get('/step'),
        await get('/me'),
        await get('/step'),
        await get('/step'),
      ]).toEqual(['a1', 'b2', name, 'c3', 'd4'])
      expect((await api('GET', '/requests', inSession(name))).json.requests).toHaveLength(5)
      await api('POST', '/reset', inSession(name))
      expect(await get('/step')).toBe('a1')
    }),
  )
  expect((await api('GET', '/requests')).json.requests).toEqual([])
  expect((await send(`${http}/me`)).status).toBe(404)
})

test('an idle session ends', async () => {
  const { http } = await serve({ 'mocks/a.json': answering('/', '{{counter}}') }, ['--session-timeout', '50ms'])
  await send(`${http}/_s/a/`)
  await new Promise((resolve) => setTimeout(resolve, 120))
  expect((await send(`${http}/_s/a/`)).text).toBe('1')
})

test('a closed session sends no more callbacks, and its use of a shared mock counts', async () => {
  const hook = await service(() => ({}))
  const server = await startServer({
    mocks: [{ response: {}, callbacks: [{ url: `${hook.url}{{path}}`, after: 400 }] }],
  })
  onTestFinished(() => server.stop())
  const [closed, open] = [server.session(), server.session()]
  await send(`${closed.url}/closed`)
  closed.close()
  await send(`${open.url}/open`)
  await eventually(() => expect(hook.requests.map(({ url }) => url)).toEqual(['/open']))
  expect(server.unusedMocks()).toEqual([])
})

test('the hub checks Host and Origin, or its token', async () => {
  const { api } = await serve()
  for (const headers of [{ Host: 'other.test' }, { Origin: 'http://other.test' }])
    expect((await api('GET', '/mocks', { headers })).status).toBe(403)
  const guarded = await serve({}, ['--token', 'sesame'])
  expect((await guarded.api('GET', '/mocks')).status).toBe(401)
  expect((await guarded.api('GET', '/mocks', { headers: { Authorization: 'Bearer sesame' } })).status).toBe(200)
  expect((await send(`${guarded.hub}/healthz`)).status).toBe(200)
  expect(await bothways(scratch(), ['serve', '--port', '0', '--host', '0.0.0.0'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--token'),
  })
})

test('the journal is bounded by bytes too', async () => {
  const { api, http } = await serve({}, [], { env: { BOTHWAYS_JOURNAL_BYTES: '15000' } })
  for (const _ of 'abc') await send(`${http}/`, { body: 'x'.repeat(10_000) })
  expect((await api('GET', '/requests')).json.dropped).toBe(2)
})

test('an exact count is not trusted once the journal has dropped entries', async () => {
  const server = await startServer({ mocks: [{ response: {} }] })
  onTestFinished(() => server.stop())
  for (let count = 0; count <= 1000; count++) await (await fetch(server.url)).text()
  await expect(server.assertCalled({}, { times: 1000 })).rejects.toThrow('left the journal')
})

test('removing all mocks removes a stored one that no longer loads', async () => {
  const first = await serve({ 'mocks/bodies/a.txt': 'a' })
  const { id } = (await first.api('POST', '/mocks', { json: { response: { file: 'a.txt' } } })).json
  await first.stop()
  rmSync(`${first.dir}/mocks`, { recursive: true })
  await (await serve(first.dir)).api('DELETE', '/mocks')
  expect(read(first.dir, '.bothways/mocks.json')).not.toContain(id)
})

test('a callback waits its time, and its own Host is the only one', async () => {
  const hook = await service(() => ({}))
  const { http } = await serve({
    'mocks/a.json': { response: {}, callbacks: [{ url: hook.url, after: 300, headers: { Host: 'a.test' } }] },
  })
  const before = Date.now()
  await send(`${http}/`)
  await eventually(() => expect(hook.requests).toHaveLength(1))
  expect(Date.now() - before).toBeGreaterThan(290)
  expect(hook.requests[0].headersDistinct.host).toEqual(['a.test'])
})

test('run and verify from code give their failures', async () => {
  const dir = scratch({
    'contracts/s/mocks.json': { response: {} },
    'contracts/s/cases/a.hurl': 'GET {{base_url}}/\nHTTP 201',
  })
  for (const result of [await run(`${dir}/contracts`, { dir, against: 'mock' }), await verify({ dir })])
    expect(result).toMatchObject({
      success: false,
      report: expect.stringContaining('201'),
      entries: [{ status: 'failed' }],
    })
})
