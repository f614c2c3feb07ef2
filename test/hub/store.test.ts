import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { filesIn, read, scratch, write } from '../support/cli.ts'
import { send } from '../support/http.ts'
import { caseOf, slowService, startHub, statusesOf } from './support.ts'

const PROJECT = { 'contracts/shop/mocks.json': { response: {} }, 'contracts/shop/cases/a.hurl': caseOf('/quick') }

test('50 kills at random moments during writes lose no acknowledged mock or run', { timeout: 300_000 }, async () => {
  const dir = scratch(PROJECT)
  const acknowledged = { mocks: [], runs: [] }
  const flags = ['--keep-runs', '100000', '--no-watch']
  for (const pause of fc.sample(fc.noBias(fc.nat(80)), { seed: 9, numRuns: 50 })) {
    const hub = await startHub(dir, flags)
    const post = async (kind) => {
      const mock = { request: { path: `/m/${acknowledged.mocks.length}` }, response: { text: 'x'.repeat(500) } }
      const { status, json } = await hub.api('POST', `/${kind}`, kind === 'mocks' ? mock : {})
      if (status < 300) acknowledged[kind].push(json.id)
      return status
    }
    const writing = ['mocks', 'mocks', 'runs'].map(async (kind) => {
      while (await post(kind).catch(() => 0));
    })
    // The pause begins once writes are being acknowledged, however slow the machine is.
    const [ofMock, ofRun] = await Promise.all([post('mocks'), post('runs')])
    expect({ ofMock, ofRun }).toEqual({ ofMock: 201, ofRun: 202 })
    await sleep(pause)
    expect((await hub.stop('SIGKILL')).stderr).not.toMatch(/damaged|error/)
    await Promise.all(writing)
  }
  const hub = await startHub(dir, flags)
  for (const [kind, query] of Object.entries({ mocks: '', runs: '?limit=100000' })) {
    const kept = new Set((await hub.get(`/${kind}${query}`))[kind].map(({ id }) => id))
    expect(acknowledged[kind].length).toBeGreaterThan(50)
    expect(acknowledged[kind].filter((id) => !kept.has(id))).toEqual([])
  }
})

test.each(['SIGKILL', 'SIGTERM'])(
  'after %s a run that had begun is interrupted, and a queued one runs',
  async (signal) => {
    const [dir, real] = [scratch({ ...PROJECT, 'contracts/shop/cases/b.hurl': caseOf('/slow') }), await slowService()]
    const first = await startHub(dir, ['--concurrency', '1'])
    const [begun, queued] = [await first.begin({ against: real.url }), await first.begin()]
    await real.reached('/slow')
    while ((await first.get(`/runs/${begun}`)).counts.passed === 0);
    await first.stop(signal)
    const hub = await startHub(dir)
    const run = await hub.ended(begun)
    expect(run.status).toBe('interrupted')
    expect(statusesOf(run)).toEqual({ a: 'passed' })
    expect((await hub.ended(queued)).status).toBe('passed')
    expect(real.requests.filter(({ url }) => url === '/slow')).toHaveLength(1)
  },
)

test("two servers of one project keep each other's records, and leave each other's runs alone", async () => {
  const [dir, real] = [scratch({ ...PROJECT, 'contracts/shop/cases/b.hurl': caseOf('/slow') }), await slowService()]
  const first = await startHub(dir)
  const id = await first.begin({ against: real.url })
  await real.reached('/slow')
  const second = await startHub(dir)
  await Promise.all(Array.from({ length: 20 }, (_, at) => [first, second][at % 2].run({ case: 'a' })))
  expect((await first.get('/runs?status=passed')).runs).toHaveLength(20)
  real.release()
  expect((await second.ended(id)).status).toBe('passed')
})

test.each(['mocks.json', 'hub/runs.json', 'hub/schedules.json'])('a damaged %s is set aside', async (name) => {
  const damaged = '{"version": 1, "mocks": [{"id": "precio'
  const dir = scratch({ ...PROJECT, [`.bothways/${name}`]: damaged })
  const hub = await startHub(dir)
  await hub.api('POST', '/mocks', { request: { path: '/new' }, response: { status: 201 } })
  await hub.api('POST', '/schedules', { cron: '0 0 * * *' })
  expect((await hub.run()).status).toBe('passed')
  expect((await send(`${hub.http}/new`)).status).toBe(201)
  const aside = Object.entries(filesIn(dir)).filter(([path]) => path.includes(`${name}.damaged-`))
  expect(aside.map(([, text]) => text)).toEqual([damaged])
  expect(hub.output.stderr).toMatch(/is damaged .* set aside as/)
})

test('a store of a later version is refused, and left as it is', async () => {
  const dir = scratch(PROJECT)
  write(dir, { '.bothways/hub/runs.json': '{"version": 2}' })
  const { status, json } = await (await startHub(dir)).api('POST', '/runs', {})
  expect(status).toBe(500)
  expect(json.hint).toBe('upgrade bothways')
  expect(read(dir, '.bothways/hub/runs.json')).toBe('{"version": 2}')
})
