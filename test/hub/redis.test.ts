import { connect, createServer } from 'node:net'
import { Redis } from 'ioredis'
import { expect, onTestFinished } from 'vitest'
import { bothways, CLI, eventually, launch, scratch } from '../support/cli.ts'
import { listen, send, service } from '../support/http.ts'
import { serviceUrl, testOn } from '../support/services.ts'
import { caseOf, eventsOf, slowService, startHub, statusesOf } from './support.ts'

const test = testOn('redis')
let databases = 0

/** An empty database, and a client of it. */
async function freshRedis() {
  const url = new URL(String(++databases), serviceUrl('redis')).href
  const client = new Redis(url)
  onTestFinished(() => client.disconnect())
  await client.flushdb()
  return { url, client }
}

/** A worker in an empty folder. */
async function startWorker(redis, name, flags = [], env = {}) {
  const args = [CLI, 'worker', '--redis', redis, '--name', name, '--json', ...flags]
  const { child, output, ended } = launch(process.execPath, args, { cwd: scratch(), env })
  const stop = (signal) => child.kill(signal) && ended
  onTestFinished(() => stop('SIGKILL'))
  await eventually(() => expect(output.stdout).toContain(name))
  return { output, stop }
}

const startWorkers = (redis, names, ...rest) => Promise.all(names.map((name) => startWorker(redis, name, ...rest)))
const startReplicas = (redis, files) => Promise.all([0, 1].map(() => startHub(scratch(files), ['--redis', redis])))
const casesOf = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`contracts/shop/cases/c${at}.hurl`, make(at)]))

test('200 read-only cases over three workers, one killed midway, have exactly one result each', async () => {
  const { url } = await freshRedis()
  const real = await service(async ({ headers }) => {
    // From the 60th request on the first worker gets no answers, so it dies with cases in its hands.
    if (real.requests.length > 60 && headers['x-key'] === 'key-of-w0') return void workers[0].stop('SIGKILL')
    await new Promise((resolve) => setTimeout(resolve, 20))
    return {}
  })
  const config = { environments: { staging: { services: { shop: real.url }, secrets: { key: { env: 'KEY' } } } } }
  const cases = casesOf(200, (at) => `GET {{base_url}}/items/${at}\nX-Key: {{key}}\nHTTP 200`)
  const hub = await startHub(scratch({ 'bothways.yaml': config, ...cases }), ['--redis', url])
  const workers = await Promise.all(
    ['w0', 'w1', 'w2'].map((name) => startWorker(url, name, ['--concurrency', '3'], { KEY: `key-of-${name}` })),
  )
  const id = await hub.begin({ against: 'staging' })
  await eventually(() => expect(new Set(real.requests.map((request) => request.url)).size).toBe(200))
  const run = await hub.ended(id)
  expect(run).toMatchObject({ status: 'passed', counts: { total: 200, passed: 200 } })
  expect(run.results.map(({ name }) => name)).toEqual(Object.keys(cases))
  expect(new Set(run.results.map(({ worker }) => worker))).toEqual(new Set(['w0', 'w1', 'w2']))
  expect(real.requests.length).toBeGreaterThan(200)
})

test('a case that may have written when its worker died is interrupted, and not sent again', async () => {
  const [{ url }, real] = [await freshRedis(), await slowService()]
  const hub = await startHub(
    scratch({
      'contracts/shop/cases/pay.hurl': caseOf('/slow', { method: 'POST' }),
      'contracts/shop/cases/receipt.hurl': caseOf('/receipt', { head: '# @needs pay.hurl' }),
      'contracts/shop/cases/rest.hurl': caseOf('/rest'),
    }),
    ['--redis', url],
  )
  const doomed = await startWorker(url, 'doomed')
  const id = await hub.begin({ against: real.url })
  await real.reached('/slow')
  await doomed.stop('SIGKILL')
  await startWorker(url, 'heir')
  const run = await hub.ended(id)
  expect([run.status, statusesOf(run)]).toEqual([
    'interrupted',
    { pay: 'interrupted', receipt: 'interrupted', rest: 'passed' },
  ])
  // The case that only reads may have been in hand too, and is then sent again.
  expect(real.requests.map((request) => request.url).filter((path) => path !== '/rest')).toEqual(['/slow'])
})

test('cases that need each other stay together, a guard holds across workers, and no secret is in Redis', async () => {
  const { url, client } = await freshRedis()
  const real = await service(() => ({ ticket: 't-1' }))
  const guards = [{ when: ['path == "/limited"'], maxRequests: 5 }]
  const secrets = { key: { env: 'KEY' }, other: { file: 'contracts/shop/key.txt' } }
  const files = {
    'bothways.yaml': { environments: { live: { services: { shop: real.url }, secrets, guards } } },
    'contracts/shop/key.txt': 'secret-in-a-file',
    'contracts/shop/cases/login.hurl':
      'GET {{base_url}}/login\nX-Key: {{key}}\nHTTP 200\n[Captures]\nticket: jsonpath "$.ticket"',
    'contracts/shop/cases/use.hurl': caseOf('/use/{{ticket}}', { head: '# @needs login.hurl' }),
    ...casesOf(20, () => caseOf('/limited')),
  }
  const env = { KEY: 'secret-in-the-environment' }
  const hub = await startHub(scratch(files), ['--redis', url], { env })
  const workers = startWorkers(url, ['w0', 'w1'], ['--concurrency', '2'], env)
  const [monitor, seen] = [await client.monitor(), []]
  onTestFinished(() => monitor.disconnect())
  monitor.on('monitor', (_, words) => seen.push(words.join(' ')))
  await workers
  const run = await hub.run({ against: 'live' })
  expect(run.counts).toMatchObject({ passed: 7, failed: 15 })
  expect(real.requests.filter((request) => request.url === '/limited')).toHaveLength(5)
  expect(real.requests.map((request) => request.url).filter((path) => /login|use/.test(path))).toEqual([
    '/login',
    '/use/t-1',
  ])
  expect(seen.join()).toContain(btoa(files['contracts/shop/cases/use.hurl']))
  for (const secret of [env.KEY, 'secret-in-a-file', btoa('secret-in-a-file')])
    expect(seen.join()).not.toContain(secret)
})

test('a run waits for a worker, runs against the mock there, and can be cancelled from another replica', async () => {
  const [{ url }, real] = [await freshRedis(), await slowService()]
  const [a, b] = await startReplicas(url, {
    'contracts/shop/mocks.json': { response: { file: 'bodies/a.txt' } },
    'contracts/shop/bodies/a.txt': 'from a file',
    'contracts/shop/cases/a.hurl': `${caseOf('/slow', { asserts: 'body == "from a file"' })}\n${caseOf('/after')}`,
  })
  const id = await a.begin()
  expect((await b.get(`/runs/${id}`)).status).toBe('queued')
  await a.stop('SIGKILL')
  const worker = await startWorker(url, 'w')
  expect((await b.ended(id)).status).toBe('passed')
  const slow = await b.begin({ against: real.url })
  await real.reached('/slow')
  await b.api('POST', `/runs/${slow}/cancel`)
  await eventually(() => expect(real.requests[0].socket.destroyed).toBe(true))
  expect((await worker.stop('SIGTERM')).code).toBe(0)
  expect([(await b.ended(slow)).status, real.requests.length]).toEqual(['cancelled', 1])
})

test('two replicas under concurrent calls hand out a once-only answer exactly once, and each of a sequence', async () => {
  const { url } = await freshRedis()
  const responses = Array.from({ length: 61 }, (_, at) => ({ text: String(at) }))
  const mocks = [
    { request: { path: '/prize' }, times: 1, priority: 1, response: { text: 'won' } },
    { request: { path: '/prize' }, response: { text: 'lost' } },
    { request: { path: '/number' }, responses },
    { resource: { path: '/things' } },
  ]
  const replicas = await startReplicas(url, { 'mocks/a.json': mocks })
  const all = (path, options) =>
    Promise.all(Array.from({ length: 60 }, (_, at) => send(replicas[at % 2].http + path, options)))
  for (const round of [0, 1, 0]) {
    expect((await all('/prize')).map(({ text }) => text).sort()).toEqual([...Array(59).fill('lost'), 'won'])
    await replicas[round].api('POST', '/reset')
  }
  expect((await all('/_s/mine/prize')).filter(({ text }) => text === 'won')).toHaveLength(1)
  expect(new Set((await all('/number')).map(({ text }) => text)).size).toBe(60)
  expect(new Set((await all('/things', { json: { a: 1 } })).map(({ json }) => json.id)).size).toBe(60)
  expect((await send(`${replicas[0].http}/things`)).json).toHaveLength(60)
})

test('replicas share API mocks, scenarios, the journal, events and deployments', async () => {
  const [a, b] = await startReplicas((await freshRedis()).url, {})
  const events = await eventsOf(b.hub)
  const { ids } = (
    await a.api('POST', '/mocks', [
      { request: { path: '/fill' }, state: { scenario: 'cart', becomes: 'full' }, response: {} },
      { request: { path: '/pay' }, state: { scenario: 'cart', is: 'full' }, response: { status: 202 } },
    ])
  ).json
  const statuses = []
  for (const address of [`${b.http}/pay`, `${b.http}/fill`, `${a.http}/pay`])
    statuses.push((await send(address)).status)
  expect(statuses).toEqual([404, 200, 202])
  await eventually(async () => expect((await b.get('/requests')).requests).toHaveLength(3))
  expect((await a.get('/requests?unmatched=true')).requests).toMatchObject([{ request: { url: '/pay' } }])
  expect((await a.get('/mocks?unused=true')).mocks).toEqual([])
  await eventually(() => expect(events.filter(([name]) => name === 'request')).toHaveLength(3))
  await b.api('DELETE', `/mocks/${ids[1]}`)
  expect((await send(`${a.http}/pay`)).status).toBe(404)
  await a.api('POST', '/deployments', { service: 'shop', version: '1', environment: 'live' })
  expect((await b.get('/deployments')).deployments).toMatchObject([{ service: 'shop' }])
  await b.api('POST', '/deployments', { service: 'shop', version: '2', environment: 'live', keep: true })
  await a.api('POST', '/declarations', { consumer: 'shop', version: '2', providers: ['users'] })
  await a.api('DELETE', '/deployments?service=shop&environment=live&version=1')
  expect((await b.get('/can-i-deploy?service=users&version=1&to=live')).pairings).toMatchObject([
    { consumerVersion: '2', status: 'unpublished' },
  ])
  await a.api('DELETE', '/deployments?service=shop&environment=live')
  expect((await b.get('/deployments')).deployments).toEqual([])
})

test('a schedule fires once across replicas', async () => {
  const { url } = await freshRedis()
  const replicas = await startReplicas(url, {})
  await replicas[0].api('POST', '/schedules', { cron: '* * * * * *', task: 'discovery' })
  const seconds = await eventually(async () => {
    const { runs } = await replicas[1].get('/runs')
    expect(runs.length).toBeGreaterThan(3)
    return runs.map(({ createdAt }) => createdAt.slice(0, 19))
  })
  expect(new Set(seconds).size).toBe(seconds.length)
})

for (const outage of ['refuses', 'is silent']) {
  test(`while Redis ${outage} callers get 503, file mocks keep serving, and then all goes on`, async () => {
    const redis = new URL((await freshRedis()).url)
    const [sockets, { port, hostname }] = [new Set(), redis]
    let isAway = false
    const relay = await listen(
      createServer((near) => {
        if (isAway) return near.destroy()
        const far = connect(port, hostname).on('error', () => undefined)
        sockets.add(near).add(far)
        near.on('data', (data) => isAway || far.write(data)).on('close', () => far.destroy())
        far.pipe(near)
      }),
    )
    redis.port = relay.port
    const mocks = [
      { request: { path: '/plain' }, response: { text: 'served' } },
      { request: { path: '/once' }, times: 1, response: {} },
    ]
    const files = { 'mocks/a.json': mocks, 'contracts/shop/cases/a.hurl': caseOf('/a') }
    const hub = await startHub(scratch(files), ['--redis', redis.href])
    const cut = () => {
      for (const socket of sockets) socket.destroy()
    }
    await hub.get('/runs')
    isAway = true
    if (outage === 'refuses') cut()
    const answers = await Promise.all([
      hub.api('POST', '/runs', {}),
      hub.api('POST', '/mocks', mocks[0]),
      hub.api('GET', '/requests'),
      send(`${hub.http}/once`),
      send(`${hub.http}/plain`),
      send(`${hub.hub}/healthz`),
    ])
    expect(answers.map(({ status }) => status)).toEqual([503, 503, 503, 503, 200, 200])
    expect(answers[0].json.title).toMatch(/Redis at .* is unavailable/)
    await eventually(async () => expect((await send(`${hub.hub}/healthz`)).json.redis).toBe('down'))
    cut()
    isAway = false
    await eventually(async () => expect((await send(`${hub.http}/once`)).status).toBe(200))
    expect((await hub.get(`/runs/${await hub.begin()}`)).status).toBe('queued')
    expect((await hub.stop()).code).toBe(0)
  })
}

test('a wrong address or password for Redis is said, without the password', async () => {
  const url = new URL(serviceUrl('redis'))
  Object.assign(url, { username: 'nobody', password: 'wrong-password' })
  const hub = await startHub(scratch(), ['--redis', url.href])
  expect((await hub.api('GET', '/runs')).status).toBe(503)
  expect(hub.output.stderr).toMatch(/Redis at .* is away: WRONGPASS/)
  expect(hub.output.stderr).not.toContain('wrong-password')
  expect(await bothways(scratch(), ['worker', '--redis', 'localhost'])).toMatchObject({ code: 1 })
})

test('a worker takes a flow whole, and resets the service before it', async () => {
  const { url } = await freshRedis()
  const real = await service(() => ({}))
  const staging = { services: { shop: real.url }, resetUrls: { shop: `${real.url}/reset` } }
  const files = ['a', 'b'].flatMap((name) => [
    [`contracts/shop/cases/${name}.hurl`, caseOf(`/${name}-write`, { method: 'POST', head: `# @flow ${name}` })],
    [`contracts/shop/cases/${name}-read.hurl`, caseOf(`/${name}-read`, { head: `# @flow ${name}` })],
  ])
  const dir = scratch({ 'bothways.yaml': { environments: { staging } }, ...Object.fromEntries(files) })
  const hub = await startHub(dir, ['--redis', url])
  await startWorkers(url, ['w0', 'w1'])
  expect(await hub.run({ against: 'staging' })).toMatchObject({ status: 'passed', counts: { passed: 4 } })
  const paths = real.requests.map((request) => request.url)
  expect(paths).toEqual(['/reset', '/a-read', '/a-write', '/reset', '/b-read', '/b-write'])
})
