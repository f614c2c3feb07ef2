import { readdirSync, rmSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { allIn, expectPass, projectFiles, record } from '../record/support.ts'
import { bothways, read, start, write } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient, shopServer } from '../support/grpc.ts'
import { service } from '../support/http.ts'
import { emporium, requestsOf } from './emporium.ts'
import { project, times } from './support.ts'

const GENERATED = 'contracts/s/cases/generated'
const namesIn = ({ contracts: [{ cases }] }) => cases.map((file) => file.replace(/.*\/|\.hurl/g, '')).sort()
const textsOf = (dir, { contracts: [{ cases }] }) => cases.map((file) => read(dir, file)).join('')

const part = (id) => ({ id, name: `Part ${id}`, price: id + 0.5, kind: id % 2 ? 'bolt' : 'nut' })
const byId = (ids, make = part) => ids.map((id) => [`/parts/${id}`, make(id)])
const range = (from, to) => times(to - from + 1, (n) => from + n)

async function shopWith(seed) {
  const shop = await emporium(seed)
  onTestFinished(shop.close)
  return shop
}

test('on json-server with rich data, a generated suite has a strength of 0.95 and passes on other data', {
  timeout: 300_000,
}, async () => {
  const { dir, json } = project({ 'traffic.jsonl': await (await shopWith('first')).logOf(requestsOf('first', 600)) })
  await json('import', 'log', 'traffic.jsonl', '--service', 's')
  const [{ cases, notices }] = (await json('generate')).contracts
  expect(notices).toEqual([])
  expect(cases.length).toBeLessThan(80)
  for (const file of cases) expect(read(dir, file).match(/^(jsonpath|header)/gm)?.length ?? 0, file).toBeLessThan(16)
  const { strength, faults, failed } = await json('coverage', '--strength')
  expect(failed).toEqual([])
  expect(faults.total).toBeGreaterThan(400)
  expect(strength).toBeGreaterThanOrEqual(0.95)
  for (const seed of ['second', 'third']) await expectPass(dir, 'verify', '--against', (await shopWith(seed)).url)
  const files = projectFiles(dir)
  expect(namesIn(await json('generate'))).toEqual([])
  expect(projectFiles(dir)).toEqual(files)
})

test('cases reach each shape of answer, and a new shape gets one more', async () => {
  const { feed, json, dir, operations } = project()
  const odd = { 7: { rebate: { percent: 5 } }, 8: { name: null }, 9: { tags: [] }, 10: { kind: 'washer' } }
  const answer = (id) => ({ ...part(id), tags: ['a'], ...odd[id] })
  await feed([
    ['/parts/11', { job: 'j' }, 202],
    ['/parts/4000', { error: 'none' }, 404],
    ...byId([...range(1, 10), ...range(12, 160)], answer),
  ])
  const made = namesIn(await json('generate'))
  expect(made).toEqual(['id-10', 'id-11', 'id-4000', 'id-7', 'id-8', 'id-9', 'plain'])
  expect((await json('coverage')).operations).toMatchObject([{ targets: 0, covered: 0, hasCase: true }])
  await feed(byId(range(200, 260), answer))
  expect(namesIn(await json('generate'))).toEqual([])
  await feed([['/parts/300', { ...answer(300), colour: 'red' }]])
  expect(await operations()).toEqual({})
  expect(namesIn(await json('generate'))).toEqual(['id-300'])
  for (const command of ['lint', 'verify']) await expectPass(dir, command)
})

test('answers of one shape get cases for several ids, but none for what is gone or may come', async () => {
  const { feed, json } = project()
  const plain = (id) => ({ id })
  const gone = [{ method: 'DELETE', url: '/parts/1' }, {}]
  await feed([...byId(range(1, 20), plain), gone, ['/parts/2', {}, 404], ['/parts/70', {}, 404], ...byId([21], plain)])
  expect(namesIn(await json('generate'))).toEqual(['id-3', 'id-4', 'plain'])
})

test('a value that is refused has a case, unless the refusal may be the fault of the service or of the caller', async () => {
  const { feed, json, dir } = project()
  const healthy = times(12, (n) => [`/parts?size=${n % 2 ? 's' : 'm'}`, []])
  await feed([
    ...healthy,
    ['/parts?size=zz', {}, 401],
    ['/parts?size=s', {}, 422],
    ...healthy,
    ['/parts?size=x', {}, 400],
  ])
  expect(namesIn(await json('generate'))).toEqual(['size-m', 'size-s'])
  await feed(healthy)
  expect(textsOf(dir, await json('generate'))).toMatch(/^[\s\S]*\?size=x\nHTTP 400\n$/)
  for (const command of ['lint', 'verify']) await expectPass(dir, command)
})

test('few samples give a notice, more traffic the expectations, and one that was deleted does not come back', async () => {
  const { feed, json, dir } = project()
  await feed(times(30, () => byId([1])[0]))
  const first = await json('generate')
  expect(first.contracts[0].notices).toMatchObject([{ details: ['GET /parts/{id}: 30 answers, 1 different'] }])
  expect(textsOf(dir, first)).not.toContain('[Asserts]')
  await feed(byId(range(2, 30)))
  expect(textsOf(dir, await json('generate'))).toMatch(
    /"\$.id" == \d+\n# learnt: no exception in 59 answers[\s\S]*"\$.price" > 0/,
  )

  const free = await service(({ url }) => ({ ...part(Number(url.slice(7))), price: 0, id: 1 }))
  const { code, stdout, stderr } = await bothways(dir, ['verify', '--against', free.url])
  expect([code, stdout + stderr]).toEqual([
    4,
    expect.stringMatching(/no exception in 59 answers in traffic[\s\S]*delete/),
  ])
  for (const name of readdirSync(`${dir}/${GENERATED}/get-parts-id`)) {
    const file = `${GENERATED}/get-parts-id/${name}`
    write(dir, { [file]: read(dir, file).replace(/^jsonpath "\$\.(price|id)".*\n/gm, '') })
  }
  await expectPass(dir, 'verify', '--against', free.url)
  await feed(byId(range(31, 60), (id) => ({ ...part(id), code: `c${id}` })))
  const later = textsOf(dir, await json('generate'))
  expect(later).toContain('$.code')
  expect(later).not.toMatch(/\$\.price|\$\.id/)
})

test("what the provider's document leaves optional is expected, and what a mock of the user's lacks is not", async () => {
  const properties = { id: { type: 'integer' }, sold: { type: 'boolean' }, name: { type: 'string', minLength: 1 } }
  const content = { 'application/json': { schema: { type: 'object', required: ['id'], properties } } }
  const parameters = [{ name: 'id', in: 'path', required: true }]
  const { feed, json, dir } = project({
    'contracts/s/openapi.json': {
      openapi: '3.1.0',
      paths: { '/parts/{id}': { get: { parameters, responses: { 200: { content } } } } },
    },
  })
  await feed(byId(range(1, 30), (id) => ({ id, sold: id % 2 === 0, name: `Part ${id}` })))
  const text = textsOf(dir, await json('generate'))
  expect(text).toMatch(/"\$.sold" != null\njsonpath "\$.name" != null/)
  rmSync(`${dir}/${GENERATED}`, { recursive: true })
  write(dir, {
    'contracts/s/mocks.yaml': [
      { request: { method: 'GET', path: '/parts/{id}' }, response: { json: { id: 1, sold: true } } },
    ],
  })
  expect(textsOf(dir, await json('generate'))).not.toMatch(/\$.name|== 30/)
  await expectPass(dir, 'verify')
})

test('a few things are not held to more than the list of them all shows', async () => {
  const { feed, json, dir } = project()
  const user = (id) => ({
    id,
    name: `User ${id}`,
    role: 'guest',
    phone: id < 5 ? '555' : null,
    ...(id < 7 && { bio: 'Hi' }),
  })
  const detailed = (id) => ({ ...user(id), visits: 3 })
  await feed([['/users', range(1, 9).map(user)], ...range(1, 4).map((id) => [`/users/${id}`, detailed(id)])])
  await json('generate')
  const against = async (answer) =>
    (await service(({ url }) => (url === '/users' ? [] : { ...answer, id: Number(url.slice(7)) }))).url
  await expectPass(dir, 'verify', '--against', await against(detailed(9)))
  expect(await json('verify', '--against', await against(user(9)))).toMatchObject({ code: 4 })
})

test('a short list is not empty if its things are read by id or referred to', async () => {
  const { feed, json, dir } = project()
  const few = range(1, 4).map((id) => ({ id }))
  await feed([
    ...times(3, () => ['/teams', '/makers', '/alerts'].map((path) => [path, few])).flat(),
    ...few.map((team) => [`/teams/${team.id}`, team]),
    ...byId(range(1, 12), (id) => ({ id, maker_id: 1 + (id % 4) })),
  ])
  await json('generate')
  const isFilled = (name) => read(dir, `${GENERATED}/get-${name}/plain.hurl`).includes('count > 0')
  expect(['teams', 'makers', 'alerts'].filter(isFilled)).toEqual(['teams', 'makers'])
})

test('the tally holds no secret, and no case expects one', async () => {
  const { feed, json, dir } = project({ 'bothways.yaml': { recording: { redact: ['salary'] } } })
  await feed(
    times(30, (n) => [`/staff/${n + 1}?api_key=hush${n}hush`, { id: n + 1, salary: 70_000, api_key: `hush${n}hush` }]),
  )
  const [{ tally }] = JSON.parse(read(dir, '.bothways/traffic/s.json')).operations
  expect(tally.facts).toHaveLength(4)
  expect(JSON.stringify(tally)).not.toMatch(/\b70000\b/)
  expect(textsOf(dir, await json('generate'))).not.toMatch(/salary|"\$.api_key" ==/)
  expect(allIn(`${dir}/contracts`) + allIn(`${dir}/.bothways`)).not.toContain('hush')
  await expectPass(dir, 'verify')
})

test('a recording gets no further case for a thing that only its flow makes', async () => {
  const { dir, json } = project()
  let count = 0
  const answer = ({ method, url }) => part(method === 'POST' ? 9000 + ++count : Number(url.slice(7)))
  const client = async (_, { recorder }) => {
    for (let round = 0; round < 12; round++) {
      const { id } = await (await fetch(`${recorder.http}/parts`, { method: 'POST' })).json()
      await (await fetch(`${recorder.http}/parts/${id}`)).text()
    }
  }
  await record(answer, client, { dir })
  expect(namesIn(await json('generate'))).toEqual([])
})

test('gRPC cases notice the wrong item and a price that is not set', async () => {
  let fault = {}
  const real = await shopServer({
    GetItem: ({ request: { sku } }, answer) =>
      answer(null, { sku, priceCents: 100 + sku.length, weight: 1.5, ...fault }),
  })
  const { dir, json } = project({ 'contracts/s/shop.proto': SHOP_PROTO })
  const against = `grpc://${real.address}`
  const recorder = await start(dir, ['record', 's', '--target', against, '--traffic-only'])
  const client = shopClient(recorder.grpc)
  for (let n = 0; n < 25; n++) await call(client, 'GetItem', { sku: `A${n}` })
  await recorder.stop()
  await json('generate')
  for (const flags of [[], ['--against', against]]) await expectPass(dir, 'verify', ...flags)
  for (const [field, value] of Object.entries({ sku: 'B', priceCents: 0, weight: 0 })) {
    fault = { [field]: value }
    const { code, stdout, stderr } = await bothways(dir, ['verify', '--against', against])
    expect([code, stdout + stderr], field).toEqual([4, expect.stringMatching(`jsonpath "\\$.${field}`)])
  }
})
