import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as grpc from '@grpc/grpc-js'
import { describe, expect, test } from 'vitest'
import { bothways, eventually, execute, ROOT, scratch, start, write } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient } from '../support/grpc.ts'
import { send } from '../support/http.ts'

const mock = (method, request, response) => ({ request: { grpc: `shop.Shop/${method}`, ...request }, response })

async function serve(mocks, flags = [], files = {}) {
  const dir = scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/shop.json': mocks, ...files })
  const server = await start(dir, ['serve', ...flags])
  const journal = async () => (await send(`${server.hub}/api/v1/requests`)).json.requests
  return { ...server, dir, journal, client: shopClient(server.grpc) }
}

async function bufCurl({ grpc: address }, path, ...flags) {
  const args = ['curl', '--protocol', 'grpc', '--http2-prior-knowledge', ...flags, `http://${address}${path}`]
  const { stdout, stderr } = await execute(join(ROOT, 'node_modules/.bin/buf'), args, { cwd: scratch() })
  return { stdout, stderr, messages: () => JSON.parse(`[${stdout.replace(/^}\n(?={)/gm, '},')}]`) }
}

const ITEM = {
  sku: 'A1',
  priceCents: '9007199254740993',
  stock: { north: 2 },
  farm: 'Hill',
  note: '',
  added: '2026-01-31T12:00:00.500Z',
  extra: { '@type': 'type.googleapis.com/shop.Total', count: 3 },
  weight: 0.1,
}

describe('buf curl, with reflection only,', () => {
  const mocks = [
    mock('GetItem', {}, { json: ITEM }),
    mock('ListItems', {}, { messages: [ITEM, { sku: 'B2' }] }),
    mock('AddItems', { json: [ITEM, { sku: 'B2' }] }, { json: { count: '{{jsonpath "$" count}}' } }),
    mock('Haggle', {}, { json: '{{jsonpath "$"}}' }),
  ]

  test.each(['grpc-v1', 'grpc-v1alpha'])('lists the methods by %s', async (version) => {
    const { stdout } = await bufCurl(await serve(mocks), '', '--reflect-protocol', version, '--list-methods')
    expect(stdout.match(/^shop.*/gm)).toEqual(
      ['AddItems', 'GetItem', 'Haggle', 'ListItems'].map((name) => `shop.Shop/${name}`),
    )
  })

  test.each([
    ['GetItem', [{}], [ITEM]],
    ['ListItems', [{}], [ITEM, { sku: 'B2' }]],
    ['AddItems', [ITEM, { sku: 'B2' }], [{ count: 2 }]],
    ['Haggle', [ITEM, { factory: 'F' }], [ITEM, { factory: 'F' }]],
  ])('calls %s', async (method, sent, answered) => {
    const { messages } = await bufCurl(
      await serve(mocks),
      `/shop.Shop/${method}`,
      '-d',
      sent.map((each) => JSON.stringify(each)).join(' '),
    )
    expect(messages()).toEqual(answered)
  })

  test('decodes the details of an error', async () => {
    const details = [{ '@type': 'google.rpc.BadRequest', field_violations: [{ field: 'sku' }] }]
    const { stderr } = await bufCurl(
      await serve([mock('GetItem', {}, { status: 'INVALID_ARGUMENT', message: 'né', details })]),
      '/shop.Shop/GetItem',
    )
    expect(JSON.parse(stderr)).toMatchObject({
      code: 'invalid_argument',
      message: 'né',
      details: [
        { type: 'google.rpc.BadRequest', value: expect.stringContaining(btoa('\n\x05\n\x03sku').replace(/=+$/, '')) },
      ],
    })
  })

  test('is told that the server is healthy, unless a mock says otherwise', async () => {
    const sick = { request: { grpc: 'grpc.health.v1.Health/Check' }, response: { json: { status: 'NOT_SERVING' } } }
    for (const [own, status] of [
      [[], 'SERVING'],
      [[sick], 'NOT_SERVING'],
    ])
      expect((await bufCurl(await serve(own), '/grpc.health.v1.Health/Check')).messages()).toEqual([{ status }])
  })
})

test('zero values match omitted fields, but an optional keeps its presence', async () => {
  const { client } = await serve([
    mock('GetItem', { json: { min_count: 0, size: 0, limit: 0 } }, { json: { sku: 'limited' } }),
    mock('GetItem', { json: { minCount: 0, size: 'SIZE_UNSPECIFIED' } }, { json: { sku: 'zero' } }),
  ])
  expect((await call(client, 'GetItem', {})).messages).toEqual([{ sku: 'zero' }])
  expect((await call(client, 'GetItem', { limit: 0 })).messages).toEqual([{ sku: 'limited' }])
  expect(await call(client, 'GetItem', { size: 'LARGE' })).toMatchObject({
    status: 'NOT_FOUND',
    details: expect.stringMatching(
      /closest.*mocks\/shop.json:\d+[\s\S]*\$\.size: expected "SIZE_UNSPECIFIED", got "LARGE"/,
    ),
  })
})

test('three messages and then an error all arrive, with metadata both ways', async () => {
  const response = {
    messages: [{ sku: '{{counter}}' }, { sku: '{{counter}}' }, { sku: '{{header "tenant"}}' }],
    interval: 5,
    status: 'ABORTED',
    metadata: { 'x-head': 'h' },
    trailers: { 'x-tail': 't', etag: ['a', 'b'], connection: 'close' },
  }
  const { client } = await serve([mock('ListItems', { metadata: { tenant: 'acme' } }, response)])
  expect(await call(client, 'ListItems', {}, { metadata: { tenant: 'acme' } })).toMatchObject({
    messages: [{ sku: '1' }, { sku: '2' }, { sku: 'acme' }],
    status: 'ABORTED',
    headers: { 'x-head': 'h' },
    trailers: { 'x-tail': 't', etag: 'a, b' },
  })
  expect((await call(client, 'ListItems', {})).details).toContain('header tenant')
})

test('a conversation is answered before its half-close, and each message is journalled', async () => {
  const { client, journal } = await serve([
    mock('Haggle', { where: 'jsonpath "$.price_cents" < 200' }, { json: { sku: 'more' } }),
    mock('Haggle', {}, { json: { sku: 'deal' }, status: 'OK' }),
  ])
  const stream = client.Haggle()
  for (const [priceCents, sku] of [
    [100, 'more'],
    [1000, 'deal'],
  ]) {
    stream.write({ priceCents })
    expect(await once(stream, 'data')).toEqual([{ sku }])
  }
  await once(stream, 'end')
  expect((await journal()).map(({ request }) => request.json.priceCents)).toEqual(['100', '1000'])
})

test('sessions and scenarios are shared with HTTP', async () => {
  const { client, http } = await serve([
    { request: { path: '/open' }, state: { scenario: 's', becomes: 'open' }, response: {} },
    { ...mock('GetItem', {}, {}), state: { scenario: 's', is: 'open' } },
  ])
  await send(`${http}/_s/a/open`)
  const statusIn = async (name) =>
    (await call(client, 'GetItem', {}, { metadata: { 'x-bothways-session': name } })).status
  expect([await statusIn('a'), await statusIn('b')]).toEqual(['OK', 'NOT_FOUND'])
})

test('a deadline or a cancellation ends a delay, and the journal says so', async () => {
  const { client, journal } = await serve([mock('GetItem', {}, { delay: '1h' })])
  expect((await call(client, 'GetItem', {}, { deadline: Date.now() + 1000 })).status).toBe('DEADLINE_EXCEEDED')
  const pending = client.GetItem({}, () => undefined)
  await eventually(async () => expect(await journal()).toHaveLength(2))
  pending.cancel()
  await eventually(async () =>
    expect((await journal()).map(({ response }) => response.status)).toEqual(['DEADLINE_EXCEEDED', 'CANCELLED']),
  )
})

test('an undecodable message and an unknown method get errors, and the server goes on', async () => {
  const { client } = await serve([mock('GetItem', {}, {})])
  const same = (bytes) => bytes
  const raw = (path) =>
    new Promise((resolve) => client.makeUnaryRequest(path, same, same, Buffer.from([0x0a, 0x7f]), resolve))
  expect((await raw('/shop.Shop/GetItem')).code).toBe(grpc.status.INVALID_ARGUMENT)
  expect(await raw('/shop.Shop/GetIten')).toMatchObject({
    code: grpc.status.UNIMPLEMENTED,
    details: expect.stringContaining('GetItem'),
  })
  expect((await call(client, 'GetItem', {})).status).toBe('OK')
})

test('an Any of an unknown type passes through whole', async () => {
  const { client } = await serve([mock('Haggle', {}, { json: '{{jsonpath "$"}}' })])
  const extra = { type_url: 'type.googleapis.com/other.Thing', value: Buffer.from([8, 1]) }
  expect((await call(client, 'Haggle', [{ extra }])).messages).toEqual([{ extra }])
})

test('TLS is served with the generated authority', async () => {
  const { grpc: address, ca } = await serve([mock('GetItem', {}, {})], ['--https'])
  const client = shopClient(address, grpc.credentials.createSsl(readFileSync(ca)), {
    'grpc.ssl_target_name_override': 'localhost',
  })
  expect((await call(client, 'GetItem', {})).status).toBe('OK')
})

test('a contract of only a .proto answers with made-up data, and reloads', async () => {
  const dir = scratch({ 'contracts/shop/shop.proto': SHOP_PROTO.replace(/.*rpc ListItems.*/, '') })
  const client = shopClient((await start(dir, ['serve'])).grpc)
  expect((await call(client, 'GetItem', {})).messages).toMatchObject([{ sku: expect.stringMatching(/./) }])
  expect((await call(client, 'ListItems', {})).status).toBe('UNIMPLEMENTED')
  write(dir, { 'contracts/shop/shop.proto': SHOP_PROTO })
  await eventually(async () => expect((await call(client, 'ListItems', {})).messages).toHaveLength(3))
})

test.each([
  [mock('GetIten', {}, {}), 'did you mean "shop.Shop/GetItem"'],
  [mock('GetItem', { json: { minCont: 1 } }, {}), 'did you mean "minCount"'],
  [mock('GetItem', { json: { size: 'LARG' } }, {}), 'did you mean "LARGE"'],
  [mock('GetItem', {}, { status: 'NOTFOUND' }), 'did you mean "NOT_FOUND"'],
])('%j is refused at load', async (wrong, hint) => {
  const { code, all } = await bothways(scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/shop.json': wrong }), ['lint'])
  expect([code, all]).toEqual([2, expect.stringContaining(hint)])
  expect(all).toMatch(/mocks\/shop.json:\d+/)
})

test('a message of too many values is refused before it is decoded', async () => {
  const dir = scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/a.json': mock('AddItems', {}, {}) })
  const server = await start(dir, ['serve'], { env: { BOTHWAYS_MAX_BODY_VALUES: '3000' } })
  const add = async (item) => (await call(shopClient(server.grpc), 'AddItems', [item])).status
  const stock = Object.fromEntries(Array.from({ length: 4000 }, (_, index) => [index, 1]))
  expect([await add({ stock }), await add({ sku: 'a'.repeat(2000) })]).toEqual(['RESOURCE_EXHAUSTED', 'OK'])
})
