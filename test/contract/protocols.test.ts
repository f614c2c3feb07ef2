// What `verify` notices in each protocol. The rules themselves are tested beside them, in src/protocols/.
import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectPass, inOrder, record } from '../record/support.ts'
import { bothways, ROOT, read, scratch, start, write } from '../support/cli.ts'
import { call, SHOP_PROTO, shopClient, shopServer } from '../support/grpc.ts'
import { service } from '../support/http.ts'

const failure = (field, code) => ({
  data: { [field]: null },
  errors: [{ message: 'refused', path: [field], extensions: { code } }],
})

/** A GraphQL service that holds one book. `change` may give another answer. */
function shelf(change = (answer) => answer) {
  let book: object | undefined
  return ({ text }) => {
    const { query } = JSON.parse(text)
    if (query.startsWith('query')) return change(book ? { data: { book } } : failure('book', 'NOT_FOUND'))
    if (book) return change(failure('add', 'CONFLICT'))
    book = { title: 'Tides', pages: 90 }
    return change({ data: { add: true } })
  }
}

const BOOK = 'query Book { book { title pages } }'
const ADD = 'mutation Add { add }'
const post = (query) => `POST {{base_url}}/graphql\n${JSON.stringify({ query })}\nHTTP 200\n`

async function readAddRead(ask) {
  for (const query of [BOOK, ADD, BOOK, ADD]) await ask('/graphql', { json: { query } })
}

async function verify(dir, answer, ...flags) {
  const { code, all } = await bothways(dir, ['verify', '--against', (await service(answer)).url, ...flags])
  return { code, all, errors: Array.from(all.matchAll(/error: (.*)/g), ([, message]) => message) }
}

test('a recorded flow demands its errors and allows no others, with or without the asserts on them', async () => {
  const { dir, files } = await record(shelf(), readAddRead, { flags: ['--as', 'shelf'] })
  const name = 'contracts/s/cases/shelf.hurl'
  expect(files[name]).toContain('jsonpath "$.errors[0].extensions.code" == "CONFLICT"')
  const neverFinds = () => shelf((answer) => (answer.data.book ? failure('book', 'NOT_FOUND') : answer))
  const neverRefuses = () => shelf((answer) => (answer.data.add === null ? { data: { add: true } } : answer))
  expect((await verify(dir, shelf())).code).toBe(0)
  expect((await verify(dir, neverRefuses())).errors).toHaveLength(1)

  write(dir, { [name]: files[name].replace(/^(\[Asserts\]|jsonpath .*|# learnt.*)\n/gm, '') })
  expect((await verify(dir, shelf())).code).toBe(0)
  expect((await verify(dir, neverRefuses())).errors).toEqual([
    'response of mutation Add: body lacks the GraphQL error that the recording had',
  ])
  const lost = await verify(dir, neverFinds())
  expect(lost.errors).toEqual([
    'response of query Book: body $.errors holds a GraphQL error, where the recording had none',
  ])
  expect(lost.all).toMatch(/shelf\.hurl:\d+.*NOT_FOUND at book: refused.*mocks\.yaml:\d+.*@optional errors/s)

  write(dir, { [name]: read(dir, name).replaceAll('POST', '# @optional errors\nPOST') })
  expect((await verify(dir, neverFinds())).code).toBe(0)
})

test('an entry stops demanding an error once a part of its flow is recorded without it', async () => {
  const asking =
    (...queries) =>
    (ask) =>
      inOrder(ask, ...queries.map((query) => ['/graphql', { json: { query } }]))
  const { dir } = await record(shelf(), asking(BOOK, 'query Title { book { title } }'))
  const stocked = () => ({ data: { book: { title: 'Tides', pages: 90 } } })
  await record(stocked, asking(BOOK), { dir, flags: ['--widen'] })
  expect(read(dir, 'contracts/s/cases/query-book.hurl')).not.toContain('NOT_FOUND')
  await expectPass(dir, 'verify')
})

test('generate takes no error for a sample, and its cases are judged by their mocks', async () => {
  const query = 'query Book($id: ID!) { book(id: $id) { title } }'
  const flaky = ({ text }) =>
    JSON.parse(text).variables.id % 2 === 0 ? failure('book', 'INTERNAL') : { data: { book: { title: 'Tides' } } }
  const { dir } = await record(flaky, async (ask) => {
    for (let id = 1; id <= 6; id++) await ask('/graphql', { json: { query, variables: { id } } })
  })
  for (const name of ['cases', 'mocks.yaml']) rmSync(join(dir, 'contracts/s', name), { recursive: true })
  await expectPass(dir, 'generate')
  expect(read(dir, 'contracts/s/mocks.generated.yaml')).not.toContain('INTERNAL')
  expect((await verify(dir, () => ({ data: { book: { title: 'Salt' } } }))).code).toBe(0)
  expect((await verify(dir, () => ({ data: { book: null } }))).all).toContain(
    'is null, where the recording had a value',
  )
})

test('a persisted query that was unknown when recorded may be known now', async () => {
  const unknown = () => ({ errors: [{ message: 'unknown', extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } }] })
  const json = { extensions: { persistedQuery: { version: 1, sha256Hash: 'ab12' } } }
  const { files } = await record(unknown, (ask) => ask('/graphql', { json }), { flags: ['--as', 'cold'] })
  expect(files['contracts/s/cases/cold.hurl']).not.toContain('[Asserts]')
})

test('lint knows what can be optional', async () => {
  const dir = scratch({ 'contracts/s/cases/a.hurl': `# @optional errors, $.data.hits[*].id, eror\n${post(BOOK)}` })
  expect((await bothways(dir, ['lint'])).all.match(/error: .*/g)).toEqual([
    'error: "eror" names nothing that could be optional',
  ])
})

test('a case of the first release, which asserts only its status, is judged by its mock', async () => {
  const mock = (query, mark, responses) => ({
    request: { method: 'POST', path: '/graphql', json: { query } },
    responses: responses.map((json) => ({ json })),
    recorded: `${mark}-00000000`,
  })
  const entry = `# @recorded 0000aaaa-00000000\n${post(ADD)}`
  const dir = scratch({
    'contracts/s/mocks.yaml': { mocks: [mock(ADD, '0000aaaa', [{ data: { add: true } }, failure('add', 'CONFLICT')])] },
    'contracts/s/cases/add.hurl': `${entry}\n${entry}`,
  })
  expect((await verify(dir, shelf())).code).toBe(0)
  expect((await verify(dir, () => failure('add', 'CONFLICT'))).all).toMatch(
    /FAIL .*add\.hurl:2.*where the recording had none/s,
  )
  expect((await verify(dir, () => ({ data: { add: true } }))).all).toMatch(
    /FAIL .*add\.hurl:7.*lacks the GraphQL error/s,
  )
})

test('a hand-written case passes on an error only if it asserts on it, whatever the schema of successes says', async () => {
  const found = () => ({ data: { book: { title: 'Tides', pages: 90 } } })
  const { dir } = await record(found, (ask) => ask('/graphql', { json: { query: BOOK } }))
  const asked = post(BOOK.replace('book', 'book(id: 7)'))
  write(dir, {
    'contracts/s/cases/by-path.hurl': `${asked}[Asserts]\njsonpath "$.errors[0].message" == "refused"\n`,
    'contracts/s/cases/by-words.hurl': `${asked}[Asserts]\nbody contains "NOT_FOUND"\n`,
    'contracts/s/cases/silent.hurl': `${asked}[Asserts]\njsonpath "$.data.errors" not exists\n`,
  })
  const { all, errors } = await verify(dir, ({ text }) =>
    text.includes('id: 7') ? failure('book', 'NOT_FOUND') : found(),
  )
  expect(errors).toEqual([
    'response of query Book: body $.errors holds a GraphQL error, which the case does not assert',
  ])
  expect(all).toMatch(/FAIL .*silent\.hurl/)
})

test('the asserts on a SOAP fault and on several GraphQL errors hold as they are written', async () => {
  const envelope = (content) =>
    `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>${content}</e:Body></e:Envelope>`
  const refusing = (code) => (request, response) =>
    request.url === '/graphql'
      ? { errors: [...failure('a', code).errors, ...failure('b', `it's "{{odd}}"`).errors] }
      : response
          .setHeader('Content-Type', 'text/xml')
          .end(envelope(`<e:Fault><faultcode>e:${code}</faultcode></e:Fault>`))
  const { dir } = await record(refusing('Client'), async (ask) => {
    await ask('/soap', { headers: { 'Content-Type': 'text/xml' }, body: envelope('<GetUser/>') })
    await ask('/graphql', { json: { query: '{ a b }' } })
  })
  expect((await verify(dir, refusing('Client'))).code).toBe(0)
  expect((await verify(dir, refusing('Server'))).all).toContain('0 passed, 2 failed')
})

test('gRPC without reflection: a moved or retyped field fails, and a new field or other data does not', async () => {
  const item = { sku: 'A1', priceCents: 250, stock: { lisbon: 3 }, added: { seconds: 9 } }
  const serve = async (answer, proto = SHOP_PROTO) => {
    const handlers = {
      GetItem: (_call, reply) => reply(null, answer),
      ListItems: (stream) => stream.write(answer, () => stream.end()),
    }
    return `grpc://${(await shopServer(handlers, proto)).address}`
  }
  const dir = scratch({ 'shop.proto': SHOP_PROTO })
  const recorder = await start(dir, ['record', 'shop', '--target', await serve(item), '--proto', 'shop.proto'])
  for (const method of ['GetItem', 'ListItems']) await call(shopClient(recorder.grpc), method, { sku: 'A1' })
  await recorder.stop()
  const against = async (...given) => (await bothways(dir, ['verify', '--against', await serve(...given)])).all
  const changed = (from, to) => SHOP_PROTO.replace(from, to)

  const healthy = await against(
    { sku: 'A1', added: { seconds: 1 }, colour: 'red' },
    changed('float weight', 'string colour = 20; float weight'),
  )
  expect(healthy).toContain('2 passed, 0 failed')
  expect(healthy).toContain('has left empty what the recording had: $.priceCents, $.stock')
  expect(await against(item, changed('price_cents = 2', 'price_cents = 12'))).toMatch(
    /\$\.priceCents seems to have been given another number.*the unknown field 12.*0 passed, 2 failed/s,
  )
  expect(await against(item, changed('int64 price', 'double price'))).toMatch(/another wire type.*0 passed, 2 failed/s)
})

test('a gRPC contract of the first release notices an empty message', async () => {
  const dir = scratch()
  cpSync(join(ROOT, 'test/release/fixtures/7332b04/project/contracts/shop'), join(dir, 'contracts/shop'), {
    recursive: true,
  })
  const { address } = await shopServer({
    GetItem: ({ request }, reply) => reply(request.sku === 'A1' ? null : { code: 5 }, {}),
  })
  const { all } = await bothways(dir, ['verify', '--against', `grpc://${address}`])
  expect(all).toContain('response of shop.Shop/GetItem: body $ is an empty message, where the recording had fields')
})
