import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bothways, eventually, filesIn, read, scratch, write } from '../support/cli.ts'
import { deadAddress, send, service } from '../support/http.ts'
import { caseOf, eventsOf, slowService, startHub, statusesOf } from './support.ts'

const SHOP = {
  'contracts/shop/mocks.json': { response: { json: { name: 'Ada' } } },
  'contracts/shop/cases/good.hurl': caseOf('/a', { head: '# @tags smoke', asserts: 'jsonpath "$.name" == "Ada"' }),
  'contracts/shop/cases/bad.hurl': caseOf('/b', { asserts: 'jsonpath "$.name" == "Bob"' }),
}
const SLOW = { 'contracts/shop/cases/a.hurl': caseOf('/quick'), 'contracts/shop/cases/b.hurl': caseOf('/slow') }

test('a run is for everything, a service, a tag or a case, and keeps each failure with its place', async () => {
  const other = { 'contracts/bank/mocks.json': { response: {} }, 'contracts/bank/cases/c.hurl': caseOf('/c') }
  const hub = await startHub(scratch({ ...SHOP, ...other }))
  const all = await hub.run()
  expect(all).toMatchObject({ status: 'failed', against: 'mock', counts: { total: 3, passed: 2, failed: 1 } })
  expect(all.results.find(({ status }) => status === 'failed').entries[0]).toMatchObject({
    problems: [{ file: 'contracts/shop/cases/bad.hurl', line: 5, expected: 'string "Bob"', actual: 'string "Ada"' }],
    response: expect.stringContaining('"name": "Ada"'),
  })
  expect(statusesOf(await hub.run({ service: 'bank' }))).toEqual({ c: 'passed' })
  expect(statusesOf(await hub.run({ tag: 'smoke' }))).toEqual({ good: 'passed' })
  expect(statusesOf(await hub.run({ case: 'bad' }))).toEqual({ bad: 'failed' })
  expect((await hub.get('/runs')).runs.map(({ status }) => status)).toEqual(['failed', 'passed', 'passed', 'failed'])
  expect((await hub.get('/runs?status=passed&limit=1')).runs).toMatchObject([{ tag: 'smoke' }])
  expect((await hub.api('GET', `/runs/${all.id}/junit.xml`)).text).toMatch(/name="shop" tests="2"[\s\S]*<failure/)
  expect((await hub.api('GET', '/runs.csv')).text).toMatch(/,verify,everything,mock,,failed,3,2,1,0,0,0\r\n$/)
})

test('a case that was edited runs as it is now, and one that no longer parses fails the run with its line', async () => {
  const dir = scratch(SHOP)
  const hub = await startHub(dir, ['--no-watch'])
  write(dir, { 'contracts/shop/cases/bad.hurl': caseOf('/b') })
  expect((await hub.run()).status).toBe('passed')
  write(dir, { 'contracts/shop/cases/bad.hurl': 'GET {{base_url}}\nHTTP two' })
  expect(await hub.run()).toMatchObject({
    status: 'failed',
    problems: [{ file: 'contracts/shop/cases/bad.hurl', line: 2 }],
  })
})

test('a run goes to an environment, or to one machine of it, and its secrets are stored nowhere', async () => {
  const real = await service(({ headers }) => ({ name: headers['x-key'] }))
  const environment = { services: { shop: `http://shop.test:${real.port}` }, secrets: { key: { env: 'SHOP_KEY' } } }
  const dir = scratch({
    'bothways.yaml': { environments: { staging: environment } },
    'contracts/shop/cases/a.hurl':
      'GET {{base_url}}/a\nX-Key: {{key}}\nHTTP 200\n[Asserts]\njsonpath "$.name" == "Ada"',
  })
  const hub = await startHub(dir, [], { env: { SHOP_KEY: 'hunter2-hunter2' } })
  const run = await hub.run({ against: 'staging', ip: '127.0.0.1' })
  expect(real.requests[0].headers).toMatchObject({ host: `shop.test:${real.port}`, 'x-key': 'hunter2-hunter2' })
  expect(run.status).toBe('failed')
  expect(JSON.stringify([run, filesIn(dir), hub.output])).not.toContain('hunter2')
})

test.each([
  [{ service: 'shpo' }, /shop/],
  [{ tag: 'smoek' }, /smoek/],
  [{ against: 'nowhere' }, /nowhere/],
  [{ against: 'http://elsewhere.invalid' }, /--allow-host elsewhere.invalid/],
  [{ against: 'http://me:secret@localhost:1' }, /credentials/],
  [{ task: 'drift' }, /needs a real service/],
  [{ timeout: 'soon' }, /duration/],
  [{ servce: 'shop' }, /servce/],
  [{ service: 7 }, /service/],
  [[], /object/],
])('the run %j is refused, and not stored', async (wish, cause) => {
  const hub = await startHub(scratch(SHOP))
  const { status, headers, text } = await hub.api('POST', '/runs', wish)
  expect(status).toBe(400)
  expect(headers['content-type']).toBe('application/problem+json')
  expect(text).toMatch(cause)
  expect(await hub.get('/runs')).toEqual({ runs: [] })
})

test('runs wait their turn, tell of their progress, and can be cancelled in either state', async () => {
  const [real, hub] = [await slowService(), await startHub(scratch(SLOW), ['--concurrency', '1'])]
  const events = await eventsOf(hub.hub)
  const ids = []
  for (const name of ['', '', 'a']) ids.push(await hub.begin({ against: real.url, case: name || undefined }))
  await real.reached('/slow')
  await eventually(async () =>
    expect(await hub.get(`/runs/${ids[0]}`)).toMatchObject({ status: 'running', counts: { total: 2, passed: 1 } }),
  )
  expect((await hub.get(`/runs/${ids[1]}`)).status).toBe('queued')
  for (const id of [ids[1], ids[0]]) expect((await hub.api('POST', `/runs/${id}/cancel`)).json.status).toBe('cancelled')
  expect((await hub.ended(ids[2])).status).toBe('passed')
  expect((await hub.api('POST', `/runs/${ids[2]}/cancel`)).json.status).toBe('passed')
  expect(real.requests.map(({ url }) => url).sort()).toEqual(['/quick', '/quick', '/slow'])
  const told = events
    .filter(([, { id, run }]) => (id ?? run) === ids[0])
    .map(([name, { status }]) => `${name} ${status}`)
  expect(told).toEqual(['run queued', 'run running', 'progress passed', 'run cancelled'])
})

test('a webhook is told of a failure and a timeout, again if it was down, and not of a pass', async () => {
  const hook = await service((_, response) => response.writeHead(hook.requests.length === 1 ? 500 : 200).end())
  const real = await slowService()
  const flags = ['--webhook', `${hook.url}/in`, '--public-url', 'https://hub.test/']
  const hub = await startHub(scratch({ ...SHOP, 'contracts/shop/cases/slow.hurl': caseOf('/slow') }), flags)
  await hub.run({ tag: 'smoke' })
  const { id } = await hub.run({ case: 'bad' })
  await eventually(() => expect(hook.requests).toHaveLength(2))
  const late = await hub.run({ case: 'slow', against: real.url, timeout: '100ms' })
  expect((await hub.api('GET', `/runs/${late.id}/junit.xml`)).text).toMatch(/<error[^>]*>.*1 case had not ended/)
  await eventually(() => expect(hook.requests).toHaveLength(3))
  expect(hook.requests.slice(1).map(({ text }) => JSON.parse(text))).toMatchObject([
    { status: 'failed', url: `https://hub.test/runs/${id}`, failures: [{ name: 'contracts/shop/cases/bad.hurl' }] },
    { status: 'timeout' },
  ])
})

test('old runs go, with their reports', async () => {
  const dir = scratch(SHOP)
  const hub = await startHub(dir, ['--keep-runs', '2'])
  const runs = [await hub.run(), await hub.run(), await hub.run()]
  await eventually(async () => expect((await hub.api('GET', `/runs/${runs[0].id}`)).status).toBe(404))
  expect(readdirSync(join(dir, '.bothways/hub/reports')).sort()).toEqual(runs.slice(1).map(({ id }) => `${id}.jsonl`))
  await hub.stop()
  write(dir, {
    '.bothways/hub/runs.json': read(dir, '.bothways/hub/runs.json').replace(/(createdAt": ")\d+/, '$12001'),
  })
  const later = await startHub(dir)
  const { id } = await later.run()
  await eventually(async () => expect((await later.get('/runs')).runs.map((run) => run.id)).toEqual([id, runs[2].id]))
})

test('a mock with an inbox delivers to a run of the hub, which shows what it waits for', async () => {
  const hub = await startHub(
    scratch({
      'mocks/sms.json': { request: { path: '/sms' }, inbox: 'sms', response: {} },
      'contracts/shop/cases/a.hurl': 'AWAIT sms\nSTATUS OK\n[Asserts]\njsonpath "$.code" == 7',
    }),
  )
  const id = await hub.begin({ against: await deadAddress() })
  await eventually(async () => expect((await hub.get(`/runs/${id}`)).waiting).toHaveLength(1))
  await send(`${hub.http}/sms`, { json: { code: 7 } })
  expect(await hub.ended(id)).toMatchObject({ status: 'passed', waiting: [] })
})

test('trigger waits for a run, prints its failures and exits with its result', async () => {
  const dir = scratch(SHOP)
  const hub = await startHub(dir, ['--token', 'open-sesame'])
  const elsewhere = scratch()
  const trigger = (...args) => bothways(elsewhere, ['trigger', '--hub', hub.hub, '--token', 'open-sesame', ...args])
  expect(await trigger('--report-junit', 'out.xml')).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(/FAIL .*bad.hurl[\s\S]*expected: string "Bob"[\s\S]*Run failed: 1 passed, 1 failed/),
  })
  expect(read(elsewhere, 'out.xml')).toContain('<failure')
  expect(JSON.parse((await trigger('shop', '--tag', 'smoke', '--json')).stdout)).toMatchObject({ success: true })
  expect(await trigger('--no-wait')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^\w+\n$/) })
  expect(await trigger('shpo')).toMatchObject({ code: 1, stderr: expect.stringContaining('"shop"') })
  expect(await bothways(dir, ['trigger'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('wants its token'),
  })
  expect((await bothways(elsewhere, ['trigger'])).stderr).toContain('there is no hub')
  expect((await bothways(elsewhere, ['trigger', '--hub', hub.http])).stderr).toContain("is that the hub's port?")
  expect((await bothways(elsewhere, ['trigger', '--hub', await deadAddress()])).code).toBe(3)
})

test('a schedule fires until it is switched off, and outlasts a restart', async () => {
  const dir = scratch(SHOP)
  const first = await startHub(dir)
  const wish = { cron: '* * * * * *', tag: 'smoke', name: 'often' }
  const { id, nextAt } = (await first.api('POST', '/schedules', wish)).json
  expect(Date.parse(nextAt) - Date.now()).toBeLessThan(1001)
  await first.stop()
  const [since, hub] = [new Date().toISOString(), await startHub(dir)]
  const fired = async () => (await hub.get(`/runs?schedule=${id}`)).runs.filter(({ createdAt }) => createdAt > since)
  await eventually(async () =>
    expect((await fired()).filter(({ status }) => status === 'passed').length).toBeGreaterThan(1),
  )
  expect((await hub.api('PUT', `/schedules/${id}`, { ...wish, enabled: false })).json).not.toHaveProperty('nextAt')
  const off = new Date(Date.now() + 500).toISOString()
  const clock = (await hub.api('POST', '/schedules', wish)).json
  await eventually(async () => expect((await hub.get(`/runs?schedule=${clock.id}`)).runs.length).toBeGreaterThan(2))
  expect((await fired()).filter(({ createdAt }) => createdAt > off)).toEqual([])
  await hub.api('DELETE', `/schedules/${id}`)
  expect((await hub.get('/schedules')).schedules).toMatchObject([{ id: clock.id }])
})

test('a schedule keeps its time zone, and a wrong one is refused', async () => {
  const hub = await startHub(scratch(SHOP))
  const add = async (wish) => (await hub.api('POST', '/schedules', wish)).json
  expect((await add({ cron: '0 9 * * *', timezone: 'Asia/Kolkata' })).nextAt).toMatch(/T03:30:00/)
  for (const wish of [{ cron: '61 * * * *' }, { cron: '0 0 30 2 *' }, { cron: '0 9 * * *', timezone: 'Mars/Base' }])
    expect(await add(wish)).toMatchObject({ status: 400, title: expect.stringContaining('schedule') })
  expect((await add({ cron: '0 9 * * *', service: 'nope' })).status).toBe(400)
})

test('a drift check sends only reads, and fails on a field that the contract lacks', async () => {
  const real = await service(() => ({ name: 'Ada', added: 1 }))
  const content = { 'application/json': { schema: { type: 'object', properties: { name: { type: 'string' } } } } }
  const operation = { responses: { 200: { description: '', content } } }
  const hub = await startHub(
    scratch({
      'contracts/shop/openapi.json': { openapi: '3.1.0', paths: { '/a': { get: operation, post: operation } } },
      'contracts/shop/cases/read.hurl': caseOf('/a'),
      'contracts/shop/cases/write.hurl': caseOf('/a', { method: 'POST' }),
    }),
  )
  const drift = await hub.run({ task: 'drift', against: real.url })
  expect(statusesOf(drift)).toEqual({ read: 'failed' })
  expect(JSON.stringify(drift.results)).toContain('added')
  expect(real.requests.filter(({ method }) => method === 'POST')).toEqual([])
  expect((await hub.run({ against: real.url })).status).toBe('passed')
})

test('discovery names what traffic has and no case sends, and coverage measures it', async () => {
  const log = ['/a', '/a', '/books'].map((path) => `"GET ${path} HTTP/1.1" 200`).join('\n')
  const dir = scratch({ ...SHOP, log })
  const hub = await startHub(dir)
  expect(await hub.run({ task: 'discovery' })).toMatchObject({ status: 'failed', problems: [{}] })
  await bothways(dir, ['import', 'log', 'log', '--service', 'shop'])
  expect((await hub.run({ task: 'discovery' })).results).toMatchObject([
    { name: 'shop: GET /a', status: 'passed' },
    { name: 'shop: GET /books', status: 'failed' },
  ])
  expect((await hub.get('/coverage')).global).toBe(0.5)
})

test('nothing is sent after a timeout', async () => {
  const real = await service(() => new Promise((resolve) => setTimeout(resolve, 1000, {})))
  const hub = await startHub(scratch({ 'contracts/shop/cases/a.hurl': caseOf('/first') + caseOf('/second') }))
  expect((await hub.run({ against: real.url, timeout: '300ms' })).status).toBe('timeout')
  expect(real.requests.map(({ url }) => url)).not.toContain('/second')
})
