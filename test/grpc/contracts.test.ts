import * as grpc from '@grpc/grpc-js'
import { expect, test } from 'vitest'
import { allIn, projectFiles } from '../record/support.ts'
import { bothways, CLI, filesIn, scratch, start } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient, shopServer } from '../support/grpc.ts'
import { service } from '../support/http.ts'

const HANDLERS = {
  GetItem({ request: { sku } }, answer) {
    const trailers = new grpc.Metadata()
    trailers.set('x-retry', 'no')
    if (sku === 'A1') answer(null, { sku, priceCents: '9007199254740993', stock: { north: 2 }, weight: 0.1 })
    else answer({ code: grpc.status.NOT_FOUND, details: `no ${sku}`, metadata: trailers })
  },
  ListItems(stream) {
    for (const sku of ['A1', 'B2', 'C3']) stream.write({ sku })
    stream.emit('error', { code: grpc.status.ABORTED, details: 'that is enough' })
  },
  AddItems(stream, answer) {
    let count = 0
    stream.on('data', () => count++).on('end', () => answer(null, { count }))
  },
  Haggle: (stream) => stream.on('data', ({ sku }) => stream.write({ sku: `${sku}!` })).on('end', () => stream.end()),
}

async function traffic(address, token) {
  const [client, answers] = [shopClient(address), []]
  const two = [{ sku: 'A1' }, { sku: 'B2' }]
  for (const [method, sent] of [
    ['GetItem', { sku: 'A1' }],
    ['GetItem', { sku: 'Z9' }],
    ['ListItems', {}],
    ['AddItems', two],
    ['Haggle', two],
  ]) {
    const { messages, status, details, trailers } = await call(client, method, sent, {
      metadata: { authorization: `Bearer ${token}` },
    })
    answers.push({ messages, status, details: status === 'OK' ? '' : details, retry: trailers['x-retry'] })
  }
  return answers
}

async function record(dir, address, ...flags) {
  const recorder = await start(dir, ['record', 'shop', '--target', `grpc://${address}`, ...flags])
  const answers = await traffic(recorder.grpc, 'hushhush')
  const { code, stderr } = await recorder.stop()
  expect(code).toBe(0)
  expect(stderr).not.toContain('fails:')
  return answers
}

test('all four kinds and their errors are recorded, replayed offline, and verified both ways', async () => {
  const [dir, real] = [scratch({ 'shop.proto': SHOP_PROTO }), await shopServer(HANDLERS)]
  const direct = await traffic(real.address, 'x')
  expect(await record(dir, real.address, '--proto', 'shop.proto')).toEqual(direct)
  const files = projectFiles(dir)
  expect(allIn(dir)).not.toContain('hushhush')
  await record(dir, real.address, '--proto', 'shop.proto')
  expect(projectFiles(dir)).toEqual(files)
  expect(
    await bothways(dir, ['verify', '--against', `grpc://${real.address}`, '--secret', 'token=sesame']),
  ).toMatchObject({
    code: 0,
  })
  real.close()
  expect(await traffic((await start(dir, ['serve'])).grpc, 'another')).toEqual(direct)
  for (const command of ['verify', 'lint']) expect(await bothways(dir, [command])).toMatchObject({ code: 0 })

  const broken = await shopServer({ ...HANDLERS, AddItems: (_, answer) => answer({ code: grpc.status.INTERNAL }) })
  expect(
    await bothways(dir, ['verify', '--against', `grpc://${broken.address}`, '--secret', 'token=sesame']),
  ).toMatchObject({
    code: 4,
    all: expect.stringContaining('INTERNAL'),
  })
})

test('a schema is learnt by reflection, and a live one that has changed fails verify', async () => {
  const live = (proto) => start(scratch({ 'contracts/shop/shop.proto': proto }), ['serve'])
  const [dir, before, after] = [
    scratch(),
    await live(SHOP_PROTO),
    await live(SHOP_PROTO.replace('float weight', 'string weight')),
  ]
  await record(dir, before.grpc)
  expect(Object.keys(filesIn(dir))).toContain('contracts/shop/descriptors.binpb')
  const verify = (server) => bothways(dir, ['verify', '--against', `grpc://${server.grpc}`, '--secret', 'token=sesame'])
  expect(await verify(before)).toMatchObject({ code: 0 })
  expect(await verify(after)).toMatchObject({ code: 4, all: expect.stringMatching(/weight.*float.*string/s) })
})

test('a server without reflection is told to need --proto', async () => {
  const { address } = await shopServer(HANDLERS)
  expect(
    (await bothways(scratch(), ['record', 'shop', '--port', '0', '--target', `grpc://${address}`])).stderr,
  ).toContain('--proto')
})

test('a case mixes HTTP and gRPC, with metadata, captures, retries and streams', async () => {
  const web = await service(() => ({ sku: 'A1' }))
  const responses = [
    { status: 'UNAVAILABLE' },
    { json: { sku: '{{jsonpath "$.sku"}}', priceCents: 250 }, trailers: { 'x-tail': 't' } },
  ]
  const mocks = [
    { request: { grpc: 'shop.Shop/GetItem', metadata: { tenant: 'acme' } }, responses },
    { request: { grpc: 'shop.Shop/AddItems' }, response: { json: { count: '{{jsonpath "$" count}}' } } },
  ]
  const server = await start(scratch({ 'mocks/shop.proto': SHOP_PROTO, 'mocks/a.json': mocks }), ['serve'])
  const dir = scratch({
    'bothways.yaml': { environments: { dev: { services: { web: web.url, shop: `grpc://${server.grpc}` } } } },
    't.hurl': `GET service://web/featured\nHTTP 200\n[Captures]\nsku: jsonpath "$.sku"
GRPC service://shop/shop.Shop/GetItem\ntenant: acme\n[Options]\nretry: 2\nretry-interval: 1\n{"sku": "{{sku}}"}
STATUS OK\n[Captures]\nprice: jsonpath "$.price_cents"\n[Asserts]\njsonpath "$.priceCents" > 99\nheader "x-tail" == "t"
GRPC rpc://${server.grpc}/shop.Shop/AddItems\n[{"priceCents": {{price}}}, {}]\nSTATUS OK\n`,
    'wrong.hurl': `GRPC grpc://${server.grpc}/shop.Shop/GetItem\n{"skew": "A1"}\n`,
  })
  expect(await bothways(dir, ['run', '--against', 'dev', 't.hurl'])).toMatchObject({ code: 0, stdout: '{"count":2}' })
  expect(await bothways(dir, ['run', 'wrong.hurl'])).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('no field "skew"'),
  })
})

test('exec fails on a gRPC call that no mock matches', async () => {
  const dir = scratch({ 'mocks/shop.proto': SHOP_PROTO })
  const script = 'echo "GRPC grpc://$BOTHWAYS_GRPC/shop.Shop/GetItem" | "$@" run'
  expect(await bothways(dir, ['exec', '--', 'sh', '-c', script, 'sh', process.execPath, CLI])).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('no mock matches shop.Shop/GetItem'),
  })
})

test.each([
  ['a removed method', /.*rpc Haggle.*/, '', /Haggle[\s\S]*removed/],
  [
    'another streaming mode',
    'ListItems(Query) returns (stream Item)',
    'ListItems(Query) returns (Item)',
    /ListItems[\s\S]*stream/,
  ],
  ['another type', 'int32 count', 'string count', /count.*int32.*string/s],
  ['another number', 'count = 1', 'count = 2', /count.*number/s],
  ['a reused number', 'float weight = 9', 'bool sold = 9', /9.*(weight|sold)|weight.*9/s],
  ['a renamed field', 'float weight', 'float mass', /JSON/],
  ['a removed enum value', 'LARGE = 2;', '', /LARGE/],
  ['a new field', 'int32 count = 1;', 'int32 count = 1; int32 pages = 2;', undefined],
  ['a new method', 'service Shop {', 'service Shop { rpc Ping(Total) returns (Total);', undefined],
])('diff judges %s', async (_, from, to, named) => {
  const dir = scratch({ 'old/shop.proto': SHOP_PROTO, 'new/shop.proto': SHOP_PROTO.replace(from, to) })
  expect(await bothways(dir, ['diff', 'old/shop.proto', 'new/shop.proto'])).toMatchObject({
    code: named ? 4 : 0,
    stdout: expect.stringMatching(named ?? /Compatible/),
  })
})

test('a case speaks TLS, and a pin is refused where it would be ignored', async () => {
  const dir = scratch({ 'contracts/shop/shop.proto': SHOP_PROTO })
  const { grpc: address, ca } = await start(dir, ['serve', '--https'])
  const input = `GRPC grpcs://${address.replace('127.0.0.1', 'localhost')}/shop.Shop/GetItem\nSTATUS OK`
  const codeWith = async (...flags) => (await bothways(dir, ['run', ...flags], { input })).code
  expect([
    await codeWith(),
    await codeWith('--cacert', ca),
    await codeWith('--cacert', ca, '--pinnedpubkey', 'sha256//x'),
  ]).toEqual([3, 0, 3])
})

test('one entry is gRPC or HTTP as its environment says', async () => {
  const [rpc, web] = [await shopServer(HANDLERS), await service(() => ({ sku: 'A1' }))]
  const environments = { rpc: { services: { shop: `grpc://${rpc.address}` } }, web: { services: { shop: web.url } } }
  const dir = scratch({ 'bothways.yaml': { environments }, 'contracts/shop/shop.proto': SHOP_PROTO })
  const input = 'GRPC service://shop/shop.Shop/GetItem\n{"sku": "A1"}\nSTATUS OK\n[Asserts]\njsonpath "$.sku" == "A1"'
  for (const name of ['rpc', 'web'])
    expect(await bothways(dir, ['run', '--against', name], { input })).toMatchObject({ code: 0 })
  expect(web.requests.map(({ method, url }) => `${method} ${url}`)).toEqual(['POST /shop.Shop/GetItem'])
})

test("imports are found in protoPaths, and lint checks a contract's case against its messages", async () => {
  const files = { 'contracts/s/s.proto': 'syntax = "proto3"; import "shop.proto";', 'third/shop.proto': SHOP_PROTO }
  const lint = (more) => bothways(scratch({ ...files, ...more }), ['lint'])
  const config = { 'bothways.yaml': { protoPaths: ['third'] } }
  expect([(await lint({})).code, (await lint(config)).code]).toEqual([2, 0])
  const { code, all } = await lint({
    ...config,
    'contracts/s/cases/a.hurl': 'GRPC service://s/shop.Shop/GetItem\n{"skew": ""}',
  })
  expect([code > 0, all]).toEqual([true, expect.stringContaining('no field "skew"')])
})

test('a --proto folder without protos is refused', async () => {
  const flags = ['--port', '0', '--target', `grpc://${(await shopServer(HANDLERS)).address}`, '--proto', '.']
  expect((await bothways(scratch(), ['record', 'shop', ...flags])).stderr).toContain('no .proto file in .')
})
