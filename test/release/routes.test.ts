import { expect, test } from 'vitest'
import { startHub } from '../hub/support.ts'
import { send } from '../support/http.ts'
import { KEEP_OLD_RUNS, RELEASED, storedProject } from './fixture.ts'

const MOCK = { request: { path: '/new' }, response: { text: 'new' } }

/** Asks routes by their templates, holds each answer to its released status, and remembers which were asked. */
function routeCaller(hub) {
  const asked = new Set()
  async function ask(route, { json, query = '', ...parameters } = {}) {
    const [method, template] = route.split(' ')
    const path = template.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(parameters[name]))
    const headers = json && { 'Content-Type': 'application/json' }
    const response = await fetch(hub + path + query, { method, headers, body: JSON.stringify(json) })
    const type = response.headers.get('content-type')
    // An event stream never ends.
    const text = type === 'text/event-stream' ? await response.body.cancel().then(() => type) : await response.text()
    expect(RELEASED.routes[route], `${route} answered ${text}`).toContain(String(response.status))
    asked.add(route)
    return type?.includes('json') ? JSON.parse(text) : text
  }
  return { ask, asked }
}

async function askAboutProject(ask) {
  expect(await ask('GET /healthz')).toMatchObject({ status: 'ok' })
  expect(await ask('GET /metrics')).toContain('bothways_')
  expect((await ask('GET /api/v1/openapi.json')).paths).toHaveProperty(['/api/v1/runs'])
  expect(await ask('GET /api/v1/project')).toMatchObject({ environments: ['staging'] })
  expect((await ask('GET /api/v1/contracts')).contracts.map(({ name }) => name)).toContain('library')
  const query = '?service=weather'
  expect((await ask('GET /api/v1/operations', { query })).operations).toMatchObject([{ name: 'GET /forecast' }])
  expect((await ask('GET /api/v1/coverage', { query })).operations).toMatchObject([{ hasCase: true }])
  expect(await ask('GET /api/v1/events')).toBe('text/event-stream')
  expect(await ask('GET /api/v1/inbox')).toBe('text/event-stream')
}

async function askAboutMocks(ask, { http }) {
  const { id } = await ask('POST /api/v1/mocks', { json: MOCK })
  await ask('PUT /api/v1/mocks/{id}', { id, json: { ...MOCK, name: 'renamed' } })
  expect(await ask('GET /api/v1/mocks/{id}', { id })).toMatchObject({ id, name: 'renamed' })
  await send(`${http}/new`)
  expect((await ask('GET /api/v1/requests')).requests).toMatchObject([{ mock: { id } }])
  await ask('POST /api/v1/reset')
  expect((await ask('GET /api/v1/requests')).requests).toEqual([])
  await ask('DELETE /api/v1/mocks/{id}', { id })
  expect((await ask('GET /api/v1/mocks')).mocks.map((mock) => mock.id)).not.toContain(id)
  await ask('DELETE /api/v1/mocks')
  expect((await send(`${http}/added`)).status).toBe(404)
  await send(`${http}/_s/mine/sequence`)
  await ask('DELETE /api/v1/sessions/{name}', { name: 'mine' })
  expect((await send(`${http}/_s/mine/sequence`)).text).toBe('one')
  const { exchange } = await ask('POST /api/v1/try', { json: { mock: MOCK, request: { url: '/new' } } })
  expect(exchange.response.text).toBe('new')
}

async function askAboutFiles(ask, { http }) {
  const path = 'mocks/new.json'
  const current = async () => ({ path, query: `?version=${(await ask('GET /api/v1/files/{path}', { path })).version}` })
  const { problems } = await ask('POST /api/v1/files/{path}/check', { path, json: { text: '[{ "requets": {} }]' } })
  expect(problems[0].message).toContain('requets')
  await ask('PUT /api/v1/files/{path}', { path, json: { text: JSON.stringify([MOCK, MOCK]) } })
  const edited = { ...MOCK, response: { text: 'edited' } }
  await ask('PUT /api/v1/files/{path}/mocks/{number}', { ...(await current()), number: 2, json: edited })
  await ask('DELETE /api/v1/files/{path}/mocks/{number}', { ...(await current()), number: 1 })
  expect((await send(`${http}/new`)).text).toBe('edited')
  await ask('DELETE /api/v1/files/{path}', await current())
  expect((await send(`${http}/new`)).status).toBe(404)
}

async function askAboutRuns(ask, hub) {
  const { id } = await ask('POST /api/v1/runs', { json: { service: 'weather' } })
  await hub.ended(id)
  expect(await ask('POST /api/v1/runs/{id}/cancel', { id })).toMatchObject({ id })
  expect(await ask('GET /api/v1/runs/{id}', { id })).toMatchObject({ status: 'passed' })
  expect(await ask('GET /api/v1/runs/{id}/junit.xml', { id })).toContain('<testsuite')
  expect((await ask('GET /api/v1/runs')).runs.map((run) => run.id)).toContain(id)
  expect(await ask('GET /api/v1/runs.csv')).toContain(id)
}

async function askAboutSchedules(ask) {
  const json = { cron: '0 3 * * *', enabled: false }
  const { id } = await ask('POST /api/v1/schedules', { json })
  await ask('PUT /api/v1/schedules/{id}', { id, json: { ...json, name: 'nightly' } })
  expect(await ask('GET /api/v1/schedules/{id}', { id })).toMatchObject({ name: 'nightly' })
  await ask('DELETE /api/v1/schedules/{id}', { id })
  expect((await ask('GET /api/v1/schedules')).schedules.map(({ name }) => name)).toEqual(['leap day', 'paused'])
}

async function askAboutRecording(ask, real) {
  await ask('PUT /api/v1/recording', { json: { service: 'fresh', target: real.url } })
  await send(`${(await ask('GET /api/v1/recording')).active.url}/hello`)
  expect((await ask('DELETE /api/v1/recording')).last).toMatchObject({ service: 'fresh', exchanges: 1 })
}

async function askAboutDeployments(ask) {
  const [{ hash }] = (await ask('GET /api/v1/publications')).publications
  const { files } = await ask('GET /api/v1/publications/{hash}', { hash })
  await ask('POST /api/v1/publications', { json: { consumer: 'kiosk', version: '1', provider: 'weather', files } })
  await ask('POST /api/v1/verifications', { json: { provider: 'weather', version: '5', hash, status: 'passed' } })
  await ask('POST /api/v1/deployments', { json: { service: 'weather', version: '5', environment: 'trial' } })
  const query = '?service=kiosk&version=1&to=trial'
  expect(await ask('GET /api/v1/can-i-deploy', { query })).toMatchObject({ deployable: true })
  await ask('DELETE /api/v1/deployments', { query: '?service=weather&environment=trial' })
  expect((await ask('GET /api/v1/deployments')).deployments).toHaveLength(2)
}

test('every route of the API of 7332b04 does its work', async () => {
  const { dir, real } = await storedProject()
  const hub = await startHub(dir, KEEP_OLD_RUNS)
  const { ask, asked } = routeCaller(hub.hub)
  await askAboutProject(ask)
  await askAboutMocks(ask, hub)
  await askAboutFiles(ask, hub)
  await askAboutRuns(ask, hub)
  await askAboutSchedules(ask)
  await askAboutRecording(ask, real)
  await askAboutDeployments(ask)
  expect(Object.keys(RELEASED.routes).filter((route) => !asked.has(route))).toEqual([])
})

test('the portal of 7332b04 has its pages, and its ways in and out', async () => {
  const { hub } = await startHub((await storedProject()).dir, ['--token', 'a-token'])
  const login = await send(`${hub}/login`, { body: 'token=a-token&next=/runs', headers: { Origin: hub } })
  expect(login).toMatchObject({ status: 303, headers: { location: '/runs' } })
  const headers = { Cookie: login.headers['set-cookie'][0].split(';')[0] }
  const pages = ['', 'traffic', 'mocks', 'cases', 'contracts', 'record', 'runs', 'schedules', 'coverage', 'deploy']
  for (const page of pages) expect((await send(`${hub}/${page}`, { headers })).text, page).toContain('<script')
  const [script] = (await send(hub, { headers })).text.match(/\/assets\/[\w-]+\.js/)
  for (const file of [script, '/theme.css', '/icon.svg'])
    expect((await send(hub + file, { headers })).status, file).toBe(200)
  expect((await send(`${hub}/`, { headers: { ...headers, Accept: 'application/json' } })).json.name).toBe('bothways')
  expect((await send(`${hub}/logout`, { method: 'POST' })).headers['set-cookie'][0]).toContain('Max-Age=0')
})
