import { Redis } from 'ioredis'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startHub } from '../hub/support.ts'
import { CLI, launch, read, scratch } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { serviceUrl, testOn } from '../support/services.ts'
import { command, commandJson, FIXTURE, KEEP_OLD_RUNS, storedProject } from './fixture.ts'

const FORECAST = 'contracts/weather/cases/forecast.hurl'

/** The other tests count their Redis databases up from 1. */
const REDIS_DATABASE = 63

async function hubOnFiles() {
  const { dir } = await storedProject()
  return { hub: await startHub(dir, KEEP_OLD_RUNS), dir, storeFlag: '' }
}

async function loadRedis() {
  const url = new URL(String(REDIS_DATABASE), serviceUrl('redis')).href
  const client = new Redis(url)
  onTestFinished(() => client.disconnect())
  for (const key of await client.keys('bothways:*')) await client.del(key)
  const dump = JSON.parse(read(FIXTURE, 'redis.json'))
  for (const [key, { string, hash, list, set, zset, stream = [] }] of Object.entries(dump)) {
    if (string) await client.set(key, string)
    if (hash) await client.hset(key, hash)
    if (list) await client.rpush(key, ...list)
    if (set) await client.sadd(key, ...set)
    // The dump has each member before its score, and ZADD wants the score first.
    if (zset) await client.zadd(key, ...zset.toReversed())
    for (const [id, fields] of stream) await client.xadd(key, id, ...fields)
  }
  return url
}

/** The hub's folder is empty, so all that it knows comes from Redis. */
async function hubOnRedis() {
  const redis = await loadRedis()
  const dir = scratch()
  const hub = await startHub(dir, ['--redis', redis, ...KEEP_OLD_RUNS])
  return { hub, dir, redis, storeFlag: ` --hub ${hub.hub}` }
}

const STORES = [
  {
    store: '.bothways/',
    test,
    open: hubOnFiles,
    runs: { passed: 'mxwmkfc79d8d9c79', failed: 'mxwmkfe2ae33d1c0', scheduled: 'mxwmkftha3d89617' },
  },
  {
    store: 'Redis',
    test: testOn('redis'),
    open: hubOnRedis,
    runs: { passed: 'mxwmkk2p5cb868c0', failed: 'mxwmkk6g41fc6481', scheduled: 'mxwmknja6d076b55' },
  },
]

describe.each(STORES)('what the hub of 7332b04 stored in $store', ({ test, open, runs }) => {
  test('mocks that were added through the API answer, the latest first and with all their digits', async () => {
    const { hub } = await open()
    expect((await send(`${hub.http}/added`)).text).toMatch(/^newer/)
    expect((await send(`${hub.http}/digits`)).text).toBe('{"id":9007199254740993,"price":1.50}')
    const newer = (await hub.get('/mocks')).mocks.find(({ name }) => name === 'newer')
    await hub.api('DELETE', `/mocks/${newer.id}`)
    expect((await send(`${hub.http}/added`)).text).toBe('older')
  })

  test('runs have their results', async () => {
    const { hub } = await open()
    expect((await hub.get('/runs')).runs.map(({ id }) => id)).toEqual(expect.arrayContaining(Object.values(runs)))
    expect(await hub.get(`/runs/${runs.passed}`)).toMatchObject({
      service: 'weather',
      against: 'mock',
      status: 'passed',
      counts: { total: 1, passed: 1 },
      results: [{ name: FORECAST, status: 'passed' }],
    })
    const { status, results } = await hub.get(`/runs/${runs.failed}`)
    expect(status).toBe('failed')
    expect(results[0].source).toContain('GET {{base_url}}/forecast')
    expect(results[0].entries).toMatchObject([
      {
        line: 2,
        response: expect.stringContaining('"sky": 7'),
        problems: [{ blame: 'provider', path: 'body $.sky', expected: 'string', actual: 'number 7' }],
      },
    ])
    expect((await hub.api('GET', `/runs/${runs.failed}/junit.xml`)).text).toContain('$.sky has the wrong type')
  })

  test('schedules keep their times, and their last runs', async () => {
    const { hub } = await open()
    const [leapDay, paused] = (await hub.get('/schedules')).schedules
    expect(leapDay).toMatchObject({ name: 'leap day', enabled: true, service: 'weather', tag: 'smoke', timeout: '5m' })
    // That is half past six on the 29th in Tokyo.
    expect(leapDay.nextAt).toMatch(/-02-28T21:30:00/)
    expect(paused).toMatchObject({ name: 'paused', cron: '*/5 * * * * *', enabled: false, lastRun: runs.scheduled })
    expect((await hub.get(`/runs?schedule=${paused.id}`)).runs).toMatchObject([{ id: runs.scheduled }])
  })

  test('the gate answers from the deploy records, and a published contract can be verified', async () => {
    const { dir, storeFlag } = await open()
    const gate = async (name, version, exitCode) => {
      const question = `can-i-deploy ${name} --app-version ${version} --to production${storeFlag}`
      return (await commandJson(dir, question, { exitCode })).pairings
    }
    const pairing = { consumer: 'app', consumerVersion: '1.0.0', provider: 'weather' }
    expect(await gate('app', '1.0.0', 0)).toMatchObject([{ ...pairing, providerVersion: '2.0.0', status: 'passed' }])
    expect(await gate('weather', '3.0.0', 4)).toMatchObject([{ ...pairing, status: 'failed' }])
    expect(await gate('weather', '4.0.0', 4)).toMatchObject([{ ...pairing, status: 'unverified' }])

    const weather = await service(() => ({ sky: 'grey' }))
    const { all } = await command(
      dir,
      `verify weather --against ${weather.url} --publish --app-version 4.0.0${storeFlag}`,
    )
    expect(all).toContain('weather (for app 1.0.0)')
    expect(await gate('weather', '4.0.0', 0)).toMatchObject([{ ...pairing, status: 'passed' }])
  })
})

test('a contract that 7332b04 published has the same hash when it is published again', async () => {
  const { dir } = await storedProject()
  await command(dir, 'publish weather --consumer app --app-version 1.1.0')
  const answer = await commandJson(dir, 'can-i-deploy app --app-version 1.1.0 --to production')
  expect(answer.pairings).toMatchObject([{ consumerVersion: '1.1.0', providerVersion: '2.0.0', status: 'passed' }])
})

test('a run that 7332b04 was killed in ends as interrupted, and new runs join the old', async () => {
  const { hub } = await hubOnFiles()
  expect((await hub.ended('mxwmkhxr0ff3a394')).status).toBe('interrupted')
  expect((await hub.run({ service: 'weather' })).status).toBe('passed')
  expect((await hub.get(`/runs/${STORES[0].runs.failed}`)).results).toHaveLength(1)
})

testOn('redis')('sessions go on from the state and the journals that 7332b04 left in Redis', async () => {
  const { hub } = await hubOnRedis()
  expect((await hub.get('/requests')).requests.map(({ request }) => request.path)).toEqual(['/added', '/pets', '/door'])
  const unused = (await hub.get('/mocks?unused=true')).mocks.map(({ name }) => name)
  expect(unused.sort()).toEqual(['GET /door', 'digits', 'older'])

  expect((await send(`${hub.http}/added`)).text, 'the sequence').toBe('newer 2')
  expect((await send(`${hub.http}/pets`)).json, 'the resource').toEqual([{ id: 1, name: 'Rex' }])
  expect((await send(`${hub.http}/door`)).text, 'the scenario').toBe('open')
  expect((await send(`${hub.http}/door`, { method: 'POST' })).text, 'the counter').toBe('2')

  const journal = await send(`${hub.hub}/api/v1/requests`, { headers: { 'X-Bothways-Session': 't1' } })
  expect(journal.json.requests).toMatchObject([{ request: { path: '/me' } }])
  expect((await send(`${hub.http}/_s/t1/me`)).text).toBe('Ada')
})

testOn('redis')('a worker finishes the run that 7332b04 left on the queue', async () => {
  const { hub, redis } = await hubOnRedis()
  const worker = launch(process.execPath, [CLI, 'worker', '--redis', redis, '--name', 'heir'], { cwd: scratch() })
  onTestFinished(() => worker.child.kill('SIGKILL') && worker.ended)
  expect(await hub.ended('mxwmkp1d57bcb08b')).toMatchObject({
    status: 'passed',
    results: [{ name: FORECAST, status: 'passed', worker: 'heir' }],
  })
})
