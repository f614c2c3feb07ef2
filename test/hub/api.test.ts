import { existsSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bothways, eventually, ROOT, read, scratch, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { caseOf, startHub } from './support.ts'

const DOCUMENT = read(ROOT, 'schemas/hub.openapi.json')
const operations = Object.entries(JSON.parse(DOCUMENT).paths).flatMap(([path, item]) =>
  Object.entries(item).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
)
const PROJECT = {
  'contracts/shop/mocks.json': { request: { path: '/a' }, response: {} },
  'contracts/shop/cases/a.hurl': caseOf('/a'),
}
const fileAt = (path, version) => `/files/${encodeURIComponent(path)}${version ? `?version=${version}` : ''}`

test("the hub's API passes verify against its own document", async () => {
  const hub = await startHub(scratch(PROJECT))
  const dir = scratch({ 'contracts/hub/openapi.json': (await hub.api('GET', '/openapi.json')).text })
  expect((await bothways(dir, ['lint', '--strict'])).code).toBe(0)
  const { code, all } = await bothways(dir, ['verify', '--strict', '--against', hub.hub])
  expect({ code, all }).toMatchObject({ code: 0 })
  // Event streams never end, so verify passes them over.
  const missing = operations.filter(({ method, path }) => !all.includes(`(${method} ${path})`))
  expect(missing.map(({ path }) => path)).toEqual(['/api/v1/events', '/api/v1/inbox'])
})

test('every route that takes a body refuses a wrong one as problem+json', async () => {
  const hub = await startHub(scratch(PROJECT))
  const { id } = (await hub.api('POST', '/mocks', { response: {} })).json
  const taking = operations.filter(({ requestBody }) => requestBody)
  expect(taking.length).toBeGreaterThan(10)
  for (const { method, path } of taking) {
    const url = hub.hub + path.replace('{id}', id).replace('{path}', 'mocks%2Fa.yaml').replace('{number}', '1')
    for (const body of ['{"a": ', '{"nonsense": 1}', '7']) {
      const { status, headers } = await send(url, { method, body })
      expect([method, path, body, status, headers['content-type']]).toEqual([
        method,
        path,
        body,
        400,
        'application/problem+json',
      ])
    }
  }
  expect((await hub.get('/runs?limit=many')).detail).toContain('limit')
  expect((await hub.get('/runs?statsu=failed')).hint).toContain('"status"')
})

test('a token guards the API, events, metrics and portal, and the read-only one changes nothing', async () => {
  const { hub } = await startHub(scratch(PROJECT), ['--token', 'open-sesame', '--read-token', 'only-looking'])
  const as = (token, method, path) =>
    send(hub + path, { method, headers: token && { Authorization: `Bearer ${token}` } })
  for (const { method, path } of [
    ...operations.filter((each) => each.path !== '/healthz'),
    { method: 'GET', path: '/runs' },
  ]) {
    for (const token of [undefined, 'wrong'])
      expect([path, (await as(token, method, path)).status]).toEqual([path, 401])
    if (method !== 'GET' || path.endsWith('inbox'))
      expect([path, (await as('only-looking', method, path)).status]).toEqual([path, 403])
  }
  expect((await as('only-looking', 'GET', '/api/v1/project')).json.role).toBe('read')
  expect((await as('open-sesame', 'POST', '/api/v1/runs')).status).toBe(202)
  expect((await send(`${hub}/healthz`)).status).toBe(200)
})

test("signing in gives a cookie that is not the token, and that another site's page cannot use", async () => {
  const { hub } = await startHub(scratch(), ['--token', 'open-sesame'])
  const login = (body) => send(`${hub}/login`, { body })
  expect((await login('token=wrong')).headers).not.toHaveProperty('set-cookie')
  const { headers } = await login('token=open-sesame&next=//elsewhere.invalid')
  expect([headers.location, headers['set-cookie'][0]]).toEqual(['/', expect.stringContaining('HttpOnly')])
  const [Cookie] = headers['set-cookie'][0].split(';')
  expect(Cookie).not.toContain('sesame')
  const reset = async (Origin) =>
    (await send(`${hub}/api/v1/reset`, { method: 'POST', headers: { Cookie, Origin } })).status
  expect([await reset(hub), await reset('http://127.0.0.1:1')]).toEqual([204, 403])
})

test('a sign-in that is too large is not told of a setting that would not help', async () => {
  const { hub } = await startHub(scratch(), ['--token', 'open-sesame'])
  const { status, json } = await send(`${hub}/login`, { body: `token=${'x'.repeat(5000)}` })
  expect([status, json.hint]).toEqual([413, undefined])
})

test('--token-file makes a private token once', async () => {
  const dir = scratch()
  await (await startHub(dir, ['--token-file', 'state/token'])).stop()
  const token = read(dir, 'state/token').trim()
  const hub = await startHub(dir, ['--token-file', 'state/token'], { token })
  expect([(await hub.api('GET', '/runs')).status, (await send(`${hub.hub}/api/v1/runs`)).status]).toEqual([200, 401])
  expect(statSync(join(dir, 'state/token')).mode & 0o77).toBe(0)
})

test('metrics count requests, runs, and the hits and misses of the expression cache', async () => {
  const where = ['jsonpath "$.a" == 1']
  const hub = await startHub(scratch({ ...PROJECT, 'mocks/a.json': { request: { path: '/w', where }, response: {} } }))
  const metrics = async () =>
    Object.fromEntries(
      [...(await send(`${hub.hub}/metrics`)).text.matchAll(/^(\w\S*) (.*)$/gm)].map(([, name, value]) => [
        name,
        Number(value),
      ]),
    )
  const before = await metrics()
  for (const a of [1, 1, 2]) await send(`${hub.http}/w`, { json: { a } })
  await hub.api('POST', '/mocks', {
    request: { path: '/x', where: [...where, 'jsonpath "$.fresh" == 1'] },
    response: {},
  })
  await hub.run()
  const after = await metrics()
  const [hits, misses] = ['hits', 'misses'].map((kind) => `bothways_expression_cache_${kind}_total{kind="jsonpath"}`)
  expect(after).toMatchObject({
    'bothways_requests_total{outcome="mock"}': 2,
    'bothways_requests_total{outcome="unmatched"}': 1,
    'bothways_runs{status="passed"}': 1,
    [misses]: before[misses] + 1,
  })
  expect(after[hits]).toBeGreaterThan(before[hits])
})

test('with --log-format json every line of the log is JSON', async () => {
  const dir = scratch(PROJECT)
  const hub = await startHub(dir, ['--log-format', 'json', '--log', 'all'])
  await send(`${hub.http}/missing`)
  await hub.run()
  write(dir, { 'mocks/bad.yaml': 'mocks: [{ respones: {} }]' })
  await eventually(() => expect(hub.output.stderr).toContain('respones'))
  const lines = (await hub.stop()).stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  for (const wanted of [
    { level: 'warning', status: 404 },
    { level: 'info', status: 'passed' },
    { level: 'error', line: 1 },
  ])
    expect(lines).toContainEqual(expect.objectContaining({ ...wanted, time: expect.any(String) }))
})

test('one mock of a file is changed with the comments kept, and never over a newer change', async () => {
  const text =
    '# Ours\nmocks:\n  # First\n  - { request: { path: /a }, response: { text: a } }\n  - request: { path: /b }\n    response: { text: b }\n'
  const dir = scratch({ 'mocks/a.yaml': text })
  const hub = await startHub(dir, ['--no-watch'])
  const put = (number, version, mock) =>
    hub.api('PUT', `${fileAt('mocks/a.yaml')}/mocks/${number}?version=${version}`, mock)
  const { version } = await hub.get(fileAt('mocks/a.yaml'))
  const changed = { request: { path: '/b' }, response: { text: 'changed' } }
  expect((await put(2, version, { ...changed, times: 'x' })).status).toBe(400)
  const saved = await put(2, version, changed)
  expect([read(dir, 'mocks/a.yaml'), (await send(`${hub.http}/b`)).text]).toEqual([
    text.replace('text: b', 'text: changed'),
    'changed',
  ])
  expect((await put(1, version, changed)).status).toBe(409)
  expect((await hub.api('DELETE', fileAt('mocks/a.yaml', version))).status).toBe(409)
  expect((await hub.api('PUT', fileAt('mocks/a.yaml'), { text })).status).toBe(409)
  await hub.api('DELETE', fileAt('mocks/a.yaml', saved.json.version))
  expect([existsSync(join(dir, 'mocks/a.yaml')), (await send(`${hub.http}/b`)).status]).toEqual([false, 404])
})

test('a case is saved only if it parses, and no file but mocks and cases can be reached', async () => {
  const [dir, outside] = [
    scratch({ ...PROJECT, 'bothways.yaml': '', 'mocks/bodies/a.json': '{}' }),
    scratch({ 'a.yaml': '[]' }),
  ]
  symlinkSync(outside, join(dir, 'contracts/shop/mocks'))
  const hub = await startHub(dir)
  const path = 'contracts/shop/cases/new.hurl'
  expect((await hub.api('PUT', fileAt(path), { text: 'GET {{base_url}}\nHTTP x' })).json.problems).toMatchObject([
    { line: 2 },
  ])
  await hub.api('PUT', fileAt(path), { text: caseOf('/a') })
  expect((await hub.run({ case: path })).counts).toMatchObject({ total: 1, passed: 1 })
  for (const other of [
    'bothways.yaml',
    'mocks/../bothways.yaml',
    'mocks/bodies/a.json',
    '.bothways/mocks.json',
    'contracts/shop/mocks/a.yaml',
    join(outside, 'a.yaml'),
  ])
    for (const [method, body] of [['GET'], ['PUT', { text: '[]' }], ['DELETE']])
      expect([other, (await hub.api(method, fileAt(other), body)).status]).toEqual([other, 400])
})

test('trying a mock answers as it would, and leaves no trace', async () => {
  const [hub, real] = [await startHub(scratch()), await service(() => ({}))]
  const mock = { request: { path: '/{id}' }, response: { text: 'id {{id}}' }, callbacks: [{ url: real.url }] }
  const { exchange } = (await hub.api('POST', '/try', { mock, request: { url: '/7' } })).json
  expect(exchange.response).toMatchObject({ status: 200, text: 'id 7' })
  expect([(await hub.get('/requests')).requests, (await hub.get('/mocks')).mocks, real.requests]).toEqual([[], [], []])
})

test('a recording is started and stopped, and its contract is then served', async () => {
  const [hub, real] = [await startHub(scratch()), await service(() => ({ name: 'Ada' }))]
  const record = (wish) => hub.api('PUT', '/recording', { service: 'people', target: real.url, ...wish })
  expect((await record({ target: 'http://elsewhere.invalid' })).status).toBe(400)
  const { active } = (await record()).json
  expect((await record({ service: 'other' })).status).toBe(409)
  await send(`${active.url}/people/1`)
  await eventually(async () => expect((await hub.get('/recording')).active.exchanges).toBe(1))
  expect((await hub.api('DELETE', '/recording')).json.last).toMatchObject({ exchanges: 1, mocks: 1, cases: 1 })
  real.close()
  expect((await send(`${hub.http}/people/1`)).json).toEqual({ name: 'Ada' })
  expect((await hub.get('/contracts')).contracts).toMatchObject([
    { name: 'people', operations: [{ name: expect.stringMatching(/^GET \/people\/{/) }] },
  ])
})

test("the read-only token does not show the password in a proxy's URL", async () => {
  const dir = scratch({ 'mocks/a.json': { response: { proxy: 'http://me:hunter2@127.0.0.1:1' } } })
  const hub = await startHub(dir, ['--token', 'open-sesame', '--read-token', 'only-looking'], { token: 'only-looking' })
  for (const path of ['/mocks', fileAt('mocks/a.json')])
    expect((await hub.api('GET', path)).text).toMatch(/^(?!.*hunter2).*me:\*+@/)
})
