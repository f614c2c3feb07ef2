import { expect, test } from 'vitest'
import { GATEWAY_HEADERS, signatureOf } from '../../src/wire/sql/signing.ts'
import { bothways, read, start, write } from '../support/cli.ts'
import { SHOP_PROTO } from '../support/grpc.ts'
import { service } from '../support/http.ts'
import { project } from './support.ts'

const mocks = (...all) => ({ mocks: all })
const answer = (path, response, method = 'GET') => ({ request: { method, path }, response })
const typed = (type, text) => ({ headers: { 'Content-Type': type }, text })
const labels = (faults) => faults.map(({ operation, place, kind }) => `${operation} ${place} ${kind}`)

/** Puts each assert where the report says, from the last line up. */
function paste(dir, faults) {
  const places = [...new Map(faults.map((fault) => [`${fault.file}:${fault.line}`, fault])).values()]
  for (const { file, line, heading } of places.sort((a, b) => b.line - a.line)) {
    const asserts = faults.filter((fault) => fault.file === file && fault.line === line).map(({ assert }) => assert)
    write(dir, {
      [file]: read(dir, file)
        .split('\n')
        .toSpliced(line - 1, 0, ...heading, ...asserts)
        .join('\n'),
    })
  }
}

const soap = (body) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${body}</s:Body></s:Envelope>`
const BOOK = {
  id: 7,
  title: 'Emma',
  sold: true,
  gone: null,
  tags: ['a'],
  by: { 'full name': 'Jane' },
  stock: { shop_12345: { n: 2 } },
}

const EVERY_FORMAT = {
  'contracts/s/mocks.yaml': mocks(
    answer('/books/7', { json: BOOK, headers: { ETag: '"1"', 'Set-Cookie': 'seen=1' } }),
    answer('/books/8', { status: 404, json: { error: 'none' } }),
    answer('/books', {
      json: [
        { kind: 'novel', n: 0 },
        { kind: 'novel', n: 2, x: 'y' },
      ],
      headers: { 'X-Total-Count': '2' },
    }),
    answer(
      '/doc',
      typed('text/xml', '<doc xmlns="urn:d" v="1"><row><on>true</on><t>A</t></row><row><t>B</t></row></doc>'),
    ),
    answer('/lines', typed('application/x-ndjson', '{"a":1}\n{"a":2,"b":["x"]}\n')),
    answer('/feed', { sse: [{ event: 'tick', json: { at: 1 } }, { data: '{"over":\n"lines"}' }] }),
    answer('/token', typed('application/x-www-form-urlencoded', 'scope=a+b&ttl=5')),
    answer(
      '/parts',
      typed('multipart/form-data; boundary=x', '--x\r\nContent-Disposition: form-data; name="a"\r\n\r\nA\r\n--x--\r\n'),
    ),
    answer('/text', { text: 'hello' }),
    answer('/graphql', { json: { data: { me: { name: 'Ada' } } } }, 'POST'),
    answer(
      '/rpc',
      {
        json: [
          { jsonrpc: '2.0', id: 2, result: 'up' },
          { jsonrpc: '2.0', id: 1, result: { sum: 3 } },
        ],
      },
      'POST',
    ),
    answer('/soap', typed('text/xml', soap('<Quote><sku>A1</sku><price>3</price></Quote>')), 'POST'),
  ),
  'contracts/s/cases/all.hurl': `GET {{base_url}}/books/7

# Only its status.
GET {{base_url}}/books/8
HTTP 404
GET {{base_url}}/books?kind=novel
HTTP *
[Asserts]
# nothing yet
[Captures]
first: jsonpath "$[0]"
${['doc', 'lines', 'feed', 'token', 'parts'].map((path) => `GET {{base_url}}/${path}\nHTTP 200\n`).join('\n')}
GET {{base_url}}/text
HTTP 200
\`hello\`
POST {{base_url}}/graphql
{"query": "query Me { me { name } }"}
POST {{base_url}}/rpc
[{"jsonrpc": "2.0", "id": 1, "method": "add"}, {"jsonrpc": "2.0", "id": 2, "method": "ping"}]
HTTP 200
POST {{base_url}}/soap
Content-Type: text/xml
\`${soap('<GetQuote><sku>A1</sku></GetQuote>')}\``,
  'contracts/shop/shop.proto': SHOP_PROTO,
  'contracts/shop/mocks.yaml': mocks(
    {
      request: { grpc: 'shop.Shop/GetItem' },
      response: { json: { sku: 'A1', priceCents: 5, stock: { a: 1 }, note: 'n' } },
    },
    { request: { grpc: 'shop.Shop/ListItems' }, response: { messages: [{ sku: 'A1' }, { sku: 'B2' }] } },
  ),
  'contracts/shop/cases/items.hurl':
    'GRPC service://shop/shop.Shop/GetItem\n{"sku": "A1"}\n\nGRPC service://shop/shop.Shop/ListItems\nSTATUS OK\n',
}

test('in every format and protocol, the asserts that it gives pass, and catch all that was unnoticed', async () => {
  const { dir, json } = project(EVERY_FORMAT)
  const weak = await json('coverage', '--min-strength', '95%')
  expect(weak).toMatchObject({ code: 4, success: false, faults: { untried: [], idleCases: [] } })
  const { total, noticed, unnoticed } = weak.faults
  expect(weak.strength).toBe(noticed / total)
  expect(new Set(unnoticed.map((fault) => JSON.stringify(fault))).size).toBe(total - noticed)
  expect(labels(unnoticed)).toEqual(
    expect.arrayContaining([
      ...[
        'status other-status',
        '$.id other-item',
        '$.tags emptied',
        '$.stock[*].n retyped',
        'cookie seen dropped',
      ].map((fault) => `GET /books/{id} ${fault}`),
      'GET /books $[*].kind other-item',
      'GET /books header x-total-count blanked',
      'GET /doc /doc/row/on retyped',
      'GET /lines $[*].b emptied',
      'GET /feed $[*].data.over blanked',
      'GET /token $.scope dropped',
      'GET /parts $.a blanked',
      'POST /rpc (add) $.result.sum blanked',
      'POST /soap (GetQuote) /Envelope/Body/Quote/sku other-item',
      'shop.Shop/GetItem $.note blanked',
      'shop.Shop/ListItems $[*].sku dropped',
    ]),
  )
  // A null cannot be blanked, and a protobuf field that is dropped reads as a blank one.
  expect(labels(unnoticed).filter((label) => /gone|priceCents|weight/.test(label))).toEqual([
    'GET /books/{id} $.gone dropped',
    'shop.Shop/GetItem $.priceCents dropped',
  ])
  expect(unnoticed.filter(({ assert }) => !assert)).toEqual([])

  paste(dir, unnoticed)
  expect(await bothways(dir, ['verify', '--against', 'mock'])).toMatchObject({ code: 0 })
  const strong = await json('coverage', '--strength', '--min-strength', '1')
  expect(strong).toMatchObject({ code: 0, strength: 1, faults: { total, unnoticed: [] } })
}, 120_000)

test('agrees with verify on a service that really has the fault, before and after the assert is pasted', async () => {
  const { dir, json } = project({
    'contracts/s/mocks.yaml': mocks(answer('/me', { json: { name: 'Ada', age: 36 } })),
    'contracts/s/cases/me.hurl': 'GET {{base_url}}/me\nHTTP 200\n[Asserts]\njsonpath "$.age" isNumber\n',
  })
  const faulty = project({
    'mocks/s.yaml': mocks(
      answer('/blank/me', { json: { name: '', age: 36 } }),
      answer('/retyped/me', { json: { name: 'Ada', age: '36' } }),
    ),
  })
  const { http } = await start(faulty.dir, ['serve'])
  const verify = async (fault) => (await bothways(dir, ['verify', '--against', `${http}/${fault}`])).code
  const { unnoticed } = (await json('coverage', '--strength')).faults
  expect(labels(unnoticed)).not.toContain('GET /me $.age retyped')
  expect([await verify('retyped'), await verify('blank')]).toEqual([4, 0])
  paste(dir, [unnoticed.find(({ place, kind }) => place === '$.name' && kind === 'blanked')])
  expect(await verify('blank')).toBe(4)
})

test('follows a fault into later requests and asserts, of its own case and of those that need it', async () => {
  const { json } = project({
    'contracts/s/mocks.yaml': mocks(
      answer(
        '/login',
        { json: { room: 'r1', desk: 'd1', name: 'Ada', mood: 'ok' }, headers: { 'Set-Cookie': ['sid=1', 'ad=1'] } },
        'POST',
      ),
      { request: { path: '/rooms/r1', cookies: { sid: '1' } }, response: { json: { owner: 'Ada' } } },
      answer('/desks/d1', { text: 'ok' }),
    ),
    'contracts/s/cases/login.hurl': `POST {{base_url}}/login\nHTTP 200\n[Captures]
${['room', 'desk', 'name', 'mood'].map((name) => `${name}: jsonpath "$.${name}"`).join('\n')}
GET {{base_url}}/rooms/{{room}}\nHTTP 200\n[Asserts]\njsonpath "$.owner" == "{{name}}"\n`,
    'contracts/s/cases/again.hurl': 'POST {{base_url}}/login\nHTTP 200\nGET {{base_url}}/desks/d1\nHTTP 200\n',
    'contracts/s/cases/desk.hurl': '# @needs login.hurl\nGET {{base_url}}/desks/{{desk}}\nHTTP 200\n',
  })
  const { unnoticed, untried } = (await json('coverage', '--strength')).faults
  expect(untried).toEqual([])
  expect(labels(unnoticed).filter((label) => label.startsWith('POST'))).toEqual([
    'POST /login header content-type retyped',
    'POST /login cookie ad dropped',
    'POST /login $.mood blanked',
    'POST /login $.mood retyped',
  ])
})

test('counts what it could not try against the cases, and sends nothing but to the mock', async () => {
  const { url, requests } = await service(() => ({}))
  const { dir, json } = project({
    'contracts/s/mocks.yaml': mocks(
      answer('/a', { json: { a: 1 } }),
      answer('/away', { status: 302, headers: { Location: url } }),
      answer('/unasked', { json: { b: '<i>' } }),
    ),
    'contracts/s/cases/fails.hurl': 'GET {{base_url}}/a\nHTTP 200\n[Asserts]\njsonpath "$.a" == 2\n',
    'contracts/s/cases/real.hurl': `GET ${url}/a\nHTTP 200\n`,
    'contracts/s/cases/led.hurl': 'GET {{base_url}}/away\n[Options]\nlocation: true\nHTTP 200\n',
    'contracts/empty/mocks.yaml': mocks(),
  })
  const { strength, faults } = await json('coverage', 's', '--strength', '--report-html', 'report')
  expect([strength, requests.length, faults.untried.length]).toEqual([0, 0, faults.total])
  expect(labels(faults.untried)).toEqual(expect.arrayContaining(['GET /a $.a dropped', 'GET /unasked $.b dropped']))
  expect(faults.idleCases.map(({ reason }) => reason)).toEqual([
    'it fails without a fault: assert failed',
    ...Array(2).fill(`it calls ${url}, which is not the mock`),
  ])
  expect(read(dir, 'report/index.html')).toContain('Not tried: no case gets this answer')
  expect(await json('coverage', 'empty', '--min-strength', '0.1')).toMatchObject({ code: 4, strength: 0 })
  for (const flags of [['--against', url], ['--new'], ['--min-strength', 'high']])
    expect(await bothways(dir, ['coverage', '--strength', ...flags])).toMatchObject({ code: 1 })
})

test('sets a fault aside only where traffic shows it for the very same request', async () => {
  const { json, feed } = project({
    'contracts/s/mocks.yaml': mocks(answer('/jobs', { json: { queue: ['a'], note: 'x', owner: 'y' } })),
    'contracts/s/cases/jobs.hurl': 'GET {{base_url}}/jobs?for=me\nHTTP 200\n',
  })
  await feed([
    ['/jobs?for=me', { queue: [], owner: 'y' }],
    ['/jobs?for=you', { queue: ['a'], note: 'x' }],
  ])
  const { faults, targets } = await json('coverage', '--strength')
  expect(labels(faults.ordinary)).toEqual(['GET /jobs $.queue emptied', 'GET /jobs $.note dropped'])
  expect(labels(faults.unnoticed)).toContain('GET /jobs $.owner dropped')
  expect(faults.total).toBe(faults.noticed + faults.unnoticed.length)
  expect(targets).toBeDefined()
})

test('follows a fault in one answer of a batch', async () => {
  const { json } = project({
    'contracts/s/mocks.yaml': mocks(
      answer('/rpc', { json: [{ jsonrpc: '2.0', id: 1, result: { room: 'r1', mood: 'ok' } }] }, 'POST'),
      answer('/rooms/r1', { status: 204 }),
    ),
    'contracts/s/cases/room.hurl': `POST {{base_url}}/rpc\n[{"jsonrpc": "2.0", "id": 1, "method": "find"}]\nHTTP 200
[Captures]\nroom: jsonpath "$[0].result.room"\nGET {{base_url}}/rooms/{{room}}\nHTTP 204\n`,
  })
  const { unnoticed } = (await json('coverage', '--strength')).faults
  expect(labels(unnoticed).filter((label) => /result.* blanked/.test(label))).toEqual([
    'POST /rpc (find) $.result.mood blanked',
  ])
})

test('tries the redirects that a case follows', async () => {
  const { json } = project({
    'contracts/s/mocks.yaml': mocks(
      answer('/old', { status: 302, headers: { Location: '/new', 'Set-Cookie': 'ad=1' } }),
      answer('/new', { status: 204 }),
    ),
    'contracts/s/cases/old.hurl': 'GET {{base_url}}/old\n[Options]\nlocation: true\nHTTP 204\n',
  })
  const { operations, unnoticed } = (await json('coverage', '--strength')).faults
  expect(operations).toContainEqual({ service: 's', name: 'GET /old', total: 4, noticed: 3 })
  expect(labels(unnoticed)).toEqual(['GET /old cookie ad dropped'])
})

test("runs a case's SQL once, and lists the faults that only another query could tell", async () => {
  const rows = Buffer.from('{"rows":[{"total":5}]}')
  const gateway = await service(({ headers }, outgoing) => {
    const signature = signatureOf('key', ['answer', headers[GATEWAY_HEADERS.nonce.toLowerCase()] ?? '', 200], rows)
    outgoing.writeHead(200, { [GATEWAY_HEADERS.instance]: 'one', [GATEWAY_HEADERS.signature]: signature }).end(rows)
  })
  const { dir } = project({
    'bothways.yaml': { databases: { db: { gateway: gateway.url, key: { env: 'KEY' } } } },
    'contracts/s/mocks.yaml': mocks(answer('/order', { json: { no: 'n1', total: 5 } })),
    'contracts/s/cases/order.hurl': `GET {{base_url}}/order\nHTTP 200
[Captures]\nno: jsonpath "$.no"\ntotal: jsonpath "$.total"
SQL db\n[Params]\n1: {{no}}\n\`select total from orders where no = $1\`\nSTATUS OK
[Asserts]\njsonpath "$[0].total" == {{total}}\n`,
  })
  const { stdout } = await bothways(dir, ['coverage', '--strength', '--json'], { env: { KEY: 'key' } })
  const { untried, unnoticed, idleCases } = JSON.parse(stdout).faults
  expect(idleCases).toEqual([])
  expect(gateway.requests.filter(({ url }) => url === '/query')).toHaveLength(1)
  expect(labels(unnoticed)).toEqual(['GET /order header content-type retyped'])
  expect(labels(untried)).toEqual(['GET /order $.no blanked', 'GET /order $.no retyped'])
})
