import * as grpc from '@grpc/grpc-js'
import { expect, test } from 'vitest'
import { expectPass, projectFiles } from '../record/support.ts'
import { bothways, read, start, write } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient, shopServer } from '../support/grpc.ts'
import { service } from '../support/http.ts'
import { project, times } from './support.ts'

const books = (...types) => times(types.length * 3, (n) => [`/books?type=${types[n % types.length]}`, { n }])
const casesOf = ({ contracts: [{ cases }] }) => cases.map((file) => file.replace(/.*generated\/|\.hurl/g, '')).sort()

test('no traffic is a message, not 100%', async () => {
  const { json } = project({ 'contracts/s/openapi.json': { openapi: '3.1.0', paths: { '/a': { get: {} } } } })
  expect(await json('coverage')).toMatchObject({ code: 1, stderr: expect.stringContaining('no traffic') })
  expect(await json('coverage', '--schema-only')).toMatchObject({ code: 0, global: 0, targets: 0 })
})

test('only passing cases count, the table says what is missing, and --min fails', async () => {
  const paths = { '/books': { get: { responses: { 200: {}, 429: {} } } }, '/unused': { get: {} } }
  const { feed, dir } = project({
    'contracts/s/openapi.json': { openapi: '3.1.0', paths },
    'contracts/s/cases/passes.hurl': 'GET {{base_url}}/books?type=a\nHTTP 200',
    'contracts/s/cases/fails.hurl': 'GET {{base_url}}/books?type=b\nHTTP 200\nGET {{base_url}}/unused\nHTTP 201',
  })
  await feed(books('a', 'b', 'c', 'd'))
  const { code, stdout } = await bothways(dir, ['coverage', '--min', '25%'])
  expect(code).toBe(0)
  expect(stdout).toMatch(
    /GET \/books +12 +1\/4 +25%\n {2}missing query.type=b[\s\S]*never answered 429[\s\S]*Operations: 50%[\s\S]*fails.hurl/,
  )
  expect(await bothways(dir, ['coverage', '--min', '0.3'])).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('25% of targets'),
  })
})

test('what is new in traffic is listed and completed, and no case that is there is touched', async () => {
  const { feed, json, dir, operations } = project({
    'contracts/s/cases/mine.hurl': 'GET {{base_url}}/books?type=novel',
  })
  await feed([...books('novel', 'poetry'), [{ method: 'DELETE', url: '/books/1' }]])
  expect(casesOf(await json('generate'))).toEqual(['get-books/type-poetry'])
  const edited = 'contracts/s/cases/generated/get-books/type-poetry.hurl'
  expect(read(dir, edited)).toMatch(
    /^# @generated .*\n# GET \/books with query.type=poetry\nGET {{base_url}}\/books\?type=poetry\nHTTP 200\n$/,
  )
  write(dir, { [edited]: `${read(dir, edited)}[Asserts]\njsonpath "$.n" exists\n` })
  const before = projectFiles(dir)
  await feed([...books('drama'), ['/authors']])
  expect(await operations()).toMatchObject({
    'GET /authors': { hasCase: false },
    'GET /books': { missing: ['query.type=drama'] },
    'DELETE /books/{id}': { reads: false },
  })
  expect(casesOf(await json('generate'))).toEqual(['get-authors/plain', 'get-books/type-drama'])
  expect(casesOf(await json('generate', '--writes'))).toEqual(['delete-books-id/plain'])
  expect(await operations()).toEqual({})
  expect(read(dir, edited)).toEqual(before[edited])
  for (const command of ['lint', 'verify']) await expectPass(dir, command)
})

test('answers that a log lacks are fetched and redacted, and an error never becomes a case', async () => {
  const { json, dir } = project({
    log: times(6, (n) => `"GET /books?type=${'abc'[n % 3]}&api_key=old${n} HTTP/1.1" 200`).join('\n'),
  })
  await json('import', 'log', 'log', '--service', 's')
  expect(await json('generate')).toMatchObject({
    contracts: [{ cases: [], problems: [{ hint: expect.stringContaining('--against') }] }],
  })
  const locked = await service((_, response) => response.writeHead(401).end())
  expect(await json('generate', '--against', locked.url, '--secret', 'api_key=wrong')).toMatchObject({
    code: 4,
    stderr: expect.stringMatching(/got 401[\s\S]*--header/),
  })
  const real = await service(({ url }, response) => (url.includes('type=c') ? response.writeHead(500).end() : { url }))
  const against = ['--against', real.url, '--secret', 'api_key=hushhush']
  const made = await json('generate', ...against)
  expect(casesOf(made)).toMatchObject(['get-books/type-a', 'get-books/type-b'])
  expect(made.contracts[0].problems).toMatchObject([
    { details: [expect.stringMatching(/^GET \/books: .*type=c.* got 500$/)] },
  ])
  expect(JSON.stringify(projectFiles(dir))).not.toContain('hush')
  for (const flags of [[], against]) await expectPass(dir, 'verify', ...flags)
})

test('a schema alone gives a valid case for each enum value, and invalid ones that expect a 4xx', async () => {
  const parameters = [
    { name: 'kind', in: 'query', required: true, schema: { type: 'string', enum: ['cat', 'dog'] } },
    { name: 'limit', in: 'query', schema: { type: 'integer', minimum: 1, maximum: 9 } },
  ]
  const schema = {
    type: 'object',
    required: ['name'],
    properties: { name: { type: 'string', maxLength: 8 }, size: { enum: ['S', 'L'] } },
  }
  const responses = { 200: {}, 422: {} }
  const paths = {
    '/pets': {
      get: { parameters, responses },
      post: { requestBody: { content: { 'application/json': { schema } } }, responses },
    },
  }
  const { json, dir } = project({ 'contracts/s/openapi.json': { openapi: '3.1.0', servers: [{ url: '/v1' }], paths } })
  expect(casesOf(await json('generate', '--writes'))).toEqual([
    'get-pets/kind-dog',
    'get-pets/plain',
    'post-pets/plain',
    'post-pets/size-l',
  ])
  const invalid = casesOf(await json('generate', '--writes', '--negative'))
  expect(invalid).toEqual(
    expect.arrayContaining([
      'get-pets/invalid-kind-missing',
      'get-pets/invalid-limit-too-high',
      'get-pets/invalid-limit-of-the-wrong-type',
      'post-pets/invalid-name-too-long',
    ]),
  )
  expect(invalid).not.toContain('get-pets/invalid-limit-missing')
  expect(casesOf(await json('generate', '--writes', '--negative'))).toEqual([])
  expect(await json('lint', '--strict')).toMatchObject({ code: 0 })
  expect(await json('verify')).toMatchObject({ passed: 4, failed: 0, skipped: invalid.length })
  const [strict, lax] = [
    await start(dir, ['serve', '--validate', 'strict']),
    await service((_, response) => response.end()),
  ]
  expect(await json('verify', '--against', strict.http)).toMatchObject({ passed: 4 + invalid.length, failed: 0 })
  expect(await json('verify', '--against', `${lax.url}/v1`)).toMatchObject({ passed: 4, failed: invalid.length })
  expect(lax.requests.filter(({ url }) => !url.startsWith('/v1/pets'))).toEqual([])
})

test('invalid requests come from a schema that is inferred in the same run', async () => {
  const { json, feed } = project()
  await feed([['/books?limit=5']])
  expect(casesOf(await json('generate', '--negative'))).toEqual([
    'get-books/invalid-limit-of-the-wrong-type',
    'get-books/plain',
  ])
})

test('no case is made of a request that the schema refuses, nor of a path that lacks a part', async () => {
  const parameters = [{ name: 'sid', in: 'path', schema: { type: 'string', pattern: '^S[0-9]{2}$' } }]
  const requestBody = {
    content: { 'application/json': { schema: { oneOf: [{ type: 'object' }, { type: 'object' }] } } },
  }
  const { json } = project({
    'contracts/s/openapi.json': {
      openapi: '3.1.0',
      paths: { '/a/{sid}': { parameters, delete: {}, put: { requestBody } } },
    },
  })
  const made = await json('generate', '--writes', '--negative')
  expect(casesOf(made)).toEqual(['delete-a-sid/invalid-sid-of-the-wrong-type', 'delete-a-sid/plain'])
  expect(made.contracts[0].problems).toMatchObject([{ details: ['PUT /a/{sid}'] }])
  expect(await json('coverage', '--schema-only')).toMatchObject({ global: 0.5, failed: [], skipped: [] })
})

test('gRPC traffic is profiled, generated from and promoted alike', async () => {
  let gone = ''
  const real = await shopServer({
    GetItem: ({ request: { sku } }, answer) =>
      sku === gone ? answer({ code: grpc.status.NOT_FOUND }) : answer(null, { sku }),
    ListItems: (stream) => stream.write({ sku: 'A' }, () => stream.end()),
    AddItems: (stream, answer) => stream.on('end', () => answer(null, {})).resume(),
  })
  const { dir, json } = project({ 'contracts/s/shop.proto': SHOP_PROTO })
  const against = ['--against', `grpc://${real.address}`]
  const listen = async (batch) => {
    const recorder = await start(dir, ['record', 's', '--target', against[1], '--traffic-only'])
    const client = shopClient(recorder.grpc)
    for (let n = 0; n < 6; n++) await call(client, 'GetItem', { sku: `${batch}${n}`, size: ['SMALL', 'LARGE'][n % 2] })
    await call(client, 'ListItems', {})
    await call(client, 'AddItems', [{}])
    await recorder.stop()
  }
  await listen('a')
  expect(casesOf(await json('generate'))).toEqual([
    'shop-get-item/min-count-0-size-large',
    'shop-get-item/min-count-0-size-small',
    'shop-list-items/plain',
  ])
  for (const flags of [[], against])
    expect(await json('coverage', ...flags)).toMatchObject({ reads: 1, global: 0.5, targets: 5, covered: 5 })
  gone = 'a5'
  await listen('b')
  expect(await json('promote', ...against, '--write')).toMatchObject({ code: 0, decisions: [{ outcome: 'stale' }] })
  await expectPass(dir, 'verify', ...against)
})

test('a .proto alone gives a case for each enum value', async () => {
  const { json } = project({ 'contracts/s/shop.proto': SHOP_PROTO })
  expect(casesOf(await json('generate')).filter((name) => name.startsWith('shop-get-item'))).toHaveLength(2)
  expect(await json('verify')).toMatchObject({ code: 0, passed: 4 })
})

test('coverage says which variants of an optional or nullable field were seen', async () => {
  const { feed, json, dir } = project()
  await feed([
    ['/a', { t: 1.5 }],
    ['/a', { t: null }],
    ['/a', {}],
  ])
  await json('generate')
  expect((await json('coverage')).operations[0].variants).toEqual([
    { field: '200 $.t', seen: ['value', 'null', 'absent'], unseen: [] },
  ])
  write(dir, {
    'contracts/s/openapi.yaml': read(dir, 'contracts/s/openapi.yaml').replace(/^( +)t:/m, '$1u: { type: string }\n$&'),
  })
  expect((await bothways(dir, ['coverage'])).stdout).toContain('never saw 200 $.u with a value')
})

test('HEAD reads, and beside traffic the schema gives cases only when asked', async () => {
  const paths = { '/a': { head: { responses: { 200: {} } } }, '/b': { get: { responses: { 204: {} } } } }
  const { feed, json, dir } = project({ 'contracts/s/openapi.json': { openapi: '3.1.0', paths } })
  await feed([[{ method: 'HEAD', url: '/a' }]])
  expect(casesOf(await json('generate'))).toEqual(['head-a/plain'])
  expect(casesOf(await json('generate', '--from-schema'))).toEqual(['get-b/plain'])
  await expectPass(dir, 'verify')
})
