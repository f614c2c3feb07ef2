import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { bothways, CLI, eventually, filesIn, launch, ROOT, read, scratch, write } from '../support/cli.ts'
import { SHOP_PROTO } from '../support/grpc.ts'
import { service } from '../support/http.ts'

const PRELUDE = `import assert from 'node:assert'
import fs from 'node:fs'
const get = (path, init) => fetch(process.env.BOTHWAYS_URL + path, init)
const json = async (path, init) => (await get(path, init)).json()
`

const mocks = (...all) => ({ mocks: all })
const answer = (path, response, method = 'GET') => ({ request: { method, path }, response })
const USER = { 'contracts/users/mocks.yaml': mocks(answer('/me', { json: { id: 1, name: 'Ada', bio: 'x' } })) }

const project = (files, tests) => scratch({ ...files, 'tests.mjs': PRELUDE + tests })
const probeArgs = (...flags) => ['exec', '--probe', ...flags, '--', process.execPath, 'tests.mjs']
const usesOf = (dir, service) => parse(read(dir, `contracts/${service}/uses.yaml`)).operations

test('finds the 5 fields of 60 that a test reads, in at most 40 runs', async () => {
  const fields = Array.from({ length: 60 }, (_, index) => `f${String(index).padStart(2, '0')}`)
  const wanted = ['f03', 'f17', 'f18', 'f41', 'f59']
  const dir = project(
    { 'contracts/wide/mocks.yaml': mocks(answer('/wide', { json: Object.fromEntries(fields.map((f) => [f, f])) })) },
    `fs.appendFileSync('runs', '.')
    const wide = await json('/wide')
    for (const name of ${JSON.stringify(wanted)}) assert.equal(wide[name], name)`,
  )
  const { code, stdout, stderr } = await bothways(dir, probeArgs('--json'))
  expect(code).toBe(0)
  expect(stderr).toContain('only as good as the tests')
  const { used, unused } = usesOf(dir, 'wide')['GET /wide']
  expect(used).toEqual(wanted.map((name) => `$.${name}`))
  expect(unused).toHaveLength(55)
  expect(JSON.parse(stdout)).toMatchObject({ runs: read(dir, 'runs').length, services: [{ used: 5, unused: 55 }] })
  expect(read(dir, 'runs').length).toBeLessThanOrEqual(40)

  let given = wanted
  const provider = await service(() => Object.fromEntries(given.map((name) => [name, name])))
  const verify = () => bothways(dir, ['verify', 'wide', '--publish', '--app-version', '1', '--against', provider.url])
  await bothways(dir, ['publish', '--consumer', 'shop', '--app-version', '1'])
  expect(await verify()).toMatchObject({ code: 0 })
  given = wanted.slice(1)
  expect(await verify()).toMatchObject({ code: 4, all: expect.stringContaining('$.f03') })
}, 120_000)

test('probes every format and service, with fresh mocks in each run', async () => {
  const typed = (type, text) => ({ headers: { 'Content-Type': type }, text })
  const order = {
    id: '{{id}}',
    n: '{{counter}}',
    lines: [{ sku: 'a', qty: 1 }],
    geo: { lat: 1 },
    rates: { EUR: 1, USD: 2 },
  }
  const dir = project(
    {
      'contracts/orders/mocks.yaml': mocks(
        answer('/orders/{id}', { json: order, headers: { 'X-Total-Count': '1', 'X-Region': 'eu' } }),
        answer('/feed', {
          sse: [
            { event: 'tick', json: { at: 1, load: 2 } },
            { event: 'tick', json: { at: 2 }, delay: '5ms' },
          ],
        }),
        answer('/lines', typed('application/x-ndjson', '{"a":1,"b":2}\n{"a":3}\n')),
        answer('/doc', typed('text/xml', '<doc v="1"><title>T</title><by><name>A</name></by></doc>')),
      ),
      'contracts/shop/shop.proto': SHOP_PROTO,
      'contracts/shop/mocks.yaml': mocks({
        request: { grpc: 'shop.Shop/ListItems' },
        response: {
          messages: [
            { sku: 'A', price_cents: 5, weight: 0 },
            { sku: 'B', price_cents: 6 },
          ],
        },
      }),
    },
    `import { createRequire } from 'node:module'
    const order = await json('/orders/7')
    assert.deepEqual([order.n, order.lines[0].sku, (order.rates.USD ?? order.rates.EUR) > 0], [1, 'a', true])
    assert.equal((await (await get('/feed')).text()).match(/"at"/g).length, 2)
    assert.match(await (await get('/lines')).text(), /"b"/)
    assert.match(await (await get('/doc')).text(), /<name>A/)
    const require = createRequire(${JSON.stringify(join(ROOT, 'package.json'))})
    const grpc = require('@grpc/grpc-js')
    const { shop } = grpc.loadPackageDefinition(require('@grpc/proto-loader').loadSync('contracts/shop/shop.proto'))
    const client = new shop.Shop(process.env.BOTHWAYS_GRPC, grpc.credentials.createInsecure())
    assert.deepEqual((await client.ListItems({}).toArray()).map((item) => Number(item.priceCents)), [5, 6])
    client.close()`,
  )
  expect(await bothways(dir, probeArgs())).toMatchObject({ code: 0 })
  expect(usesOf(dir, 'orders')).toEqual({
    'GET /doc': { used: ['/doc/by/name'], unused: ['/doc/@v', '/doc/title'] },
    'GET /feed': { used: ['$[*].data.at'], unused: ['$[*].data.load', '$[*].event'] },
    'GET /lines': { used: ['$[*].b'], unused: ['$[*].a'] },
    'GET /orders/{id}': {
      used: ['$.lines[*].sku', '$.n', '$.rates.USD'],
      unused: ['$.geo', '$.id', '$.lines[*].qty', '$.rates.EUR', 'header x-region', 'header x-total-count'],
    },
  })
  // A zero is never sent, so leaving it out would show nothing.
  expect(usesOf(dir, 'shop')).toEqual({ 'shop.Shop/ListItems': { used: ['$.priceCents'], unused: ['$.sku'] } })
}, 180_000)

test('takes a run that hangs for a miss, and keeps a used field that has a comment', async () => {
  const dir = project(USER, `if (!(await json('/me')).name) setInterval(() => {}, 1000)`)
  write(dir, {
    'contracts/users/uses.yaml': 'operations:\n  GET /me:\n    used:\n      - $.bio\n      - $.id # for the logs\n',
  })
  const { code, stderr } = await bothways(dir, probeArgs('--probe-timeout', '4s'))
  expect([code, stderr]).toEqual([0, expect.stringContaining('took too long')])
  expect(usesOf(dir, 'users')).toEqual({ 'GET /me': { used: ['$.id', '$.name'], unused: ['$.bio'] } })
  expect(read(dir, 'contracts/users/uses.yaml')).toContain('- $.id # for the logs\n')
}, 60_000)

test.each([
  [
    'fail',
    `console.log('1 failing'); process.exit(3)`,
    4,
    /fail with nothing left out: the command exited with 3[\s\S]*1 failing/,
  ],
  ['are flaky', `await json('/me'); fs.mkdirSync('once')`, 4, /flaky: they passed once and then failed/],
  ['call no mock', '', 1, /got no answer with fields/],
  ['miss a mock', `await get('/you')`, 4, /fail with nothing left out: .*\/you/],
])('refuses tests that %s, and writes nothing', async (_, tests, exitCode, message) => {
  const dir = project(USER, tests)
  expect(await bothways(dir, probeArgs())).toMatchObject({ code: exitCode, stderr: expect.stringMatching(message) })
  expect(existsSync(join(dir, 'contracts/users/uses.yaml'))).toBe(false)
})

test('leaves no file and no process at Ctrl-C', async () => {
  const dir = project(
    USER,
    `import { spawn } from 'node:child_process'
    const worker = () => spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60000)'], { stdio: 'inherit' })
    if (!(await json('/me')).name) console.log(fs.writeFileSync('pids', process.pid + ' ' + worker().pid))`,
  )
  const before = Object.keys(filesIn(dir))
  const { child, ended } = launch(process.execPath, [CLI, ...probeArgs()], { cwd: dir })
  await eventually(() => expect(read(dir, 'pids')).toMatch(/\d \d/))
  child.kill('SIGINT')
  expect(await ended).toMatchObject({ code: 130, stderr: expect.stringContaining('wrote nothing') })
  expect(Object.keys(filesIn(dir))).toEqual([...before, 'pids'].sort())
  for (const pid of read(dir, 'pids').split(' '))
    await eventually(() => expect(() => process.kill(Number(pid), 0)).toThrow())
})
