import { describe, expect, test } from 'vitest'
import { Message } from '../../../core/message/message.ts'
import { Random } from '../../../core/random.ts'
import { Source } from '../../../core/source/source.ts'
import { parsePathTemplate } from '../../../core/url/path-template.ts'
import { checkAssertion } from '../../../expr/assert.ts'
import { parseAssertion } from '../../../expr/parse/expression.ts'
import { Reader } from '../../../expr/parse/reader.ts'
import { printAssertion } from '../../../expr/print.ts'
import { withXPath } from '../../../expr/xpath/engine.ts'
import { argumentsOf } from '../../profile/items.ts'
import { expectationsOf } from './expect/expect.ts'
import { Tally } from './tally.ts'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index + 1))
const get = (target) => new Message({ method: 'GET', target })
const message = (type, text, init = {}) =>
  new Message({ status: 200, headers: [['Content-Type', type], ...(init.headers ?? [])], body: Buffer.from(text) })
const json = (value, init) => message('application/json', JSON.stringify(value), init)
const givenIn = (request) =>
  argumentsOf(request, parsePathTemplate(/^\/parts\/\w+$/.test(request.path) ? '/parts/{id}' : '/'), [])

function tallyOf(exchanges) {
  const tally = new Tally()
  for (const [request, response] of exchanges) tally.add(request, response, givenIn(request))
  return tally
}

function assertsFor(tally, [request, response], surroundings?) {
  const { own, general } = expectationsOf(tally, request, response, givenIn(request), surroundings)
  return [...own, ...general].map(({ assert }) => assert)
}

/** Those for the last exchange. */
const learnt = (exchanges, surroundings?) => assertsFor(tallyOf(exchanges), exchanges.at(-1), surroundings)

async function failing(asserts, response) {
  const parsed = await withXPath(() => asserts.map((text) => parseAssertion(Reader.ofHurl(new Source('', text)))))
  // A deleted line is known by its text, which must therefore be as it is printed.
  expect(parsed.map(printAssertion)).toEqual(asserts)
  return asserts.filter((_, index) => checkAssertion(parsed[index], { message: response, variables: new Map() }))
}

function partsOf(seed) {
  const random = new Random(seed)
  const day = (number) => new Date(Date.UTC(2024, 0, number, 9, 30, 5)).toISOString()
  return times(90, (id) => {
    const [kind, created] = [random.pick(['bolt', 'nut', "o'ring"]), random.integer(1, 300)]
    return {
      id,
      kind,
      name: `${random.pick(['Red', 'Blue', 'Green'])} ${random.text(4, 'wxyz')}`,
      price: random.integer(150, 9000) / 100,
      stock: random.integer(0, 4),
      ...(kind === 'bolt' && { thread: `M${random.integer(2, 9)}` }),
      ...(random.fraction() < 0.5 && { rebate: 'yes' }),
      createdAt: day(created),
      updatedAt: day(created + random.integer(0, 9)),
    }
  })
}

function search(parts, query) {
  const { kind, min_price: least = 0, q = '', since = '', sort, limit = 99 } = query
  const found = parts.filter(
    (part) =>
      (!kind || part.kind === kind) &&
      part.price >= least &&
      part.name.toLowerCase().includes(q) &&
      part.updatedAt >= since,
  )
  return (sort ? found.toSorted((a, b) => b.price - a.price) : found).slice(0, Number(limit))
}

const element = (name, value) =>
  `<${name}>${
    typeof value === 'object'
      ? Object.entries(value)
          .map((pair) => element(...pair))
          .join('')
      : value
  }</${name}>`

const inQuery = (query) => get(`/parts?${new URLSearchParams(query)}`)
const post = (body, init) =>
  new Message({
    method: 'POST',
    target: '/api',
    headers: [['Content-Type', 'application/json']],
    body: Buffer.from(JSON.stringify(body)),
    ...init,
  })
const rpc = (message) => message.with({ protocol: 'grpc', status: 0 })

/** For each way of asking and answering: the request for a query, and the answer with some items. */
const FORMATS = {
  'a list': [inQuery, json],
  'an envelope': [
    inQuery,
    (items) => json({ meta: { total: items.length, requestId: Math.random() }, data: { items } }),
  ],
  'a map': [
    inQuery,
    (items) => json({ byId: Object.fromEntries(items.map((item) => [`part_${1000 + item.id}`, item])) }),
  ],
  NDJSON: [
    inQuery,
    (items) => message('application/x-ndjson', items.map((item) => `${JSON.stringify(item)}\r\n`).join('')),
  ],
  'a JSON text sequence': [
    inQuery,
    (items) => message('application/json-seq', items.map((item) => `\x1e${JSON.stringify(item, null, 1)}\n`).join('')),
  ],
  XML: [
    inQuery,
    (items) =>
      message('text/xml', `<parts xmlns="urn:p">${items.map((item) => element('part', item)).join('\n')}</parts>`),
  ],
  SOAP: [
    (query) =>
      post('', {
        headers: [
          ['Content-Type', 'text/xml'],
          ['SOAPAction', 'Find'],
        ],
        body: Buffer.from(`<s:Envelope xmlns:s="urn:s"><s:Body>${element('Find', query)}</s:Body></s:Envelope>`),
      }),
    (items) =>
      message(
        'text/xml',
        `<s:Envelope xmlns:s="urn:s"><s:Body><Found>${items.map((item) => element('part', item)).join('')}</Found></s:Body></s:Envelope>`,
      ),
  ],
  GraphQL: [
    (variables) => post({ query: 'query Find { parts { edges { node { id } } } }', variables }),
    (items) => json({ data: { parts: { edges: items.map((node) => ({ node })) } } }),
  ],
  'JSON-RPC': [
    (params) => post({ jsonrpc: '2.0', id: 1, method: 'find', params }),
    (result) => json({ jsonrpc: '2.0', id: 1, result }),
  ],
  gRPC: [
    (query) => rpc(post({ kind: '', min_price: 0, limit: 0, ...query }, { target: '/shop.Shop/Find' })),
    (parts) => rpc(json({ parts })),
  ],
}

const QUERIES = [
  ...times(12, (n) => ({ kind: ['bolt', 'nut', "o'ring"][n % 3] })),
  ...times(5, (n) => ({ min_price: 9 * n })),
  ...times(6, (n) => ({ since: `2024-0${n}-01T00:00:00.000Z` })),
  ...times(3, (n) => ({ q: ['red', 'blue', 'green'][n - 1] })),
  ...times(3, (n) => ({ sort: '-price', limit: 5 * n })),
  {},
]

const each = (change) => (parts, query) => search(parts, query).map((part) => ({ ...part, ...change(part) }))
const ignoring = (name) => (parts, query) => search(parts, { ...query, [name]: undefined })
const without = (name) => (parts, query) => search(parts, query).map(({ [name]: _, ...rest }) => rest)

const FAULTS = {
  'no items': () => [],
  'the filter ignored': ignoring('kind'),
  'the range ignored': ignoring('min_price'),
  'the time ignored': ignoring('since'),
  'the search ignored': ignoring('q'),
  'the limit ignored': ignoring('limit'),
  'the order ignored': ignoring('sort'),
  'a blank name': each(() => ({ name: '' })),
  'a price of zero': each(({ id, price }) => ({ price: id % 2 ? 0 : price })),
  'nothing in stock': each(() => ({ stock: 0 })),
  'times swapped': each(({ createdAt, updatedAt }) => ({ createdAt: updatedAt, updatedAt: createdAt })),
  "a kind's field gone": without('thread'),
  'an optional field gone': without('rebate'),
}

describe.each(Object.entries(FORMATS))('in %s', (format, [ask, answer]) => {
  const parts = partsOf('first')
  const exchanges = QUERIES.map((query) => [ask(query), answer(search(parts, query))])
  const tally = tallyOf(exchanges)
  const asserts = exchanges.map((exchange) => assertsFor(tally, exchange))
  /** Those of the first case that fails. Cases with an answer that `isHealthy` are not run. */
  async function failuresWith(data, serve, isHealthy = (_items, _query) => false) {
    for (const [index, query] of [...QUERIES.entries()].slice(9)) {
      const items = serve(data, query)
      const failures = isHealthy(items, query) ? [] : await failing(asserts[index], answer(items))
      if (failures.length > 0) return failures
    }
    return []
  }
  const isAsBefore = (items, query) => JSON.stringify(items) === JSON.stringify(search(parts, query))

  test('what is learnt holds on the same data and on other data', async () => {
    for (const seed of ['first', 'second']) expect(await failuresWith(partsOf(seed), search), seed).toEqual([])
  })

  test('it notices each fault', async () => {
    const missed = []
    for (const [fault, serve] of Object.entries(FAULTS))
      if ((await failuresWith(parts, serve, isAsBefore)).length === 0) missed.push(fault)
    // A map has no order and no index to tell its length by.
    const ofMap = ['the limit ignored', 'the order ignored', 'nothing in stock', 'an optional field gone']
    expect(missed).toEqual(format === 'a map' ? ofMap : [])
  })
})

describe('one thing', () => {
  const parts = partsOf('first')
  const byId = (answer, some = parts) => some.map((part) => [get(`/parts/${part.id}`), answer(part)])

  test('has its id expected, and no other exact value, nor an optional field that it happens to have', () => {
    const exchanges = byId(json)
    const bolt = parts.findIndex(({ kind, rebate, stock }) => kind === 'bolt' && rebate && stock)
    expect(assertsFor(tallyOf([...exchanges, ...times(20, () => exchanges[bolt])]), exchanges[bolt])).toEqual([
      `jsonpath "$.id" == ${bolt + 1}`,
      ...['kind', 'name'].map((name) => `jsonpath "$.${name}" matches /\\S/`),
      'jsonpath "$.price" > 0',
      ...['thread', 'rebate'].map((name) => `jsonpath "$.${name}" not == ""`),
      ...['createdAt', 'updatedAt'].map((name) => `jsonpath "$.${name}" matches /\\S/`),
      'jsonpath "$[?$.updatedAt < $.createdAt]" not exists',
      `jsonpath "$[?$.kind == 'bolt' && !(length($.thread) > 0)]" not exists`,
    ])
  })

  test.each([
    ['XML', (part) => message('application/xml', element('part', part).replace('<part>', `<part id="${part.id}">`))],
    ['a form', (part) => message('application/x-www-form-urlencoded', String(new URLSearchParams(part)))],
    [
      'an event stream',
      (part) => message('text/event-stream', `event: part\ndata: ${JSON.stringify(part)}\n\ndata: end\n\n`),
    ],
  ])('in %s is told from another, and from a blank one', async (_, answer) => {
    const asserts = learnt(byId(answer))
    expect(await failing(asserts, answer(partsOf('second').at(-1)))).toEqual([])
    expect(await failing(asserts, answer(parts[0]))).toEqual([expect.stringContaining('90')])
    expect(await failing(asserts, answer({ ...parts.at(-1), name: '' }))).toEqual([expect.stringContaining('name')])
  })

  test('expects nothing on few samples, nor on repeats of one that differ in their times', () => {
    const poll = (n) => [
      get('/parts/1'),
      json({ ...parts[0], updatedAt: `2024-05-05T10:00:${10 + n}Z`, requestId: `r${n}` }),
    ]
    expect(learnt(byId(json, parts.slice(0, 1)))).toEqual([])
    expect(learnt(times(40, poll))).toEqual([])
    expect(
      learnt(times(40, (n) => [get('/queue'), json({ at: 1.7e9 + n, jobs: [{ name: 'a' }, { name: 'b' }] })])),
    ).toEqual([])
  })

  test('loses an expectation to one exception, however long ago, but not to a failed answer', () => {
    const odd = { ...parts[0], id: 7, name: ' ', price: 0, updatedAt: '2020-01-01T00:00:00.000Z' }
    const failed = [get('/parts/1'), json(odd).with({ status: 500 })]
    const about = (first) =>
      learnt([first, ...byId(json)]).filter((assert) => /\.(id|name|price)"|updatedAt </.test(assert))
    expect(about(failed)).toHaveLength(4)
    expect(about([get('/parts/1'), json(odd)])).toEqual(['jsonpath "$.id" > 0'])
  })

  test('has what a parameter brings, and what the schema leaves optional', () => {
    const full = (part) => [
      get(`/parts/${part.id}?view=full`),
      json({ id: part.id, maker: { since: null } }, { headers: [['ETag', '"x"']] }),
    ]
    const exchanges = [...byId(({ id }) => json({ id })), ...parts.slice(0, 6).map(full)]
    expect(learnt(exchanges)).toEqual(['jsonpath "$.id" == 6', 'jsonpath "$.maker" != null', 'header "ETag" != ""'])
    const flags = byId(({ id }) => json({ id, sold: id % 2 === 0 }))
    expect(learnt(flags)).toEqual(['jsonpath "$.id" == 90'])
    expect(learnt(flags, { isOptional: () => true })).toEqual(['jsonpath "$.id" == 90', 'jsonpath "$.sold" != null'])
  })

  test('is not expected to repeat a value in a field that only this data gives the same', () => {
    expect(
      learnt(byId(({ id }) => json({ id, profileId: id, rank: id }))).filter((each) => each.includes('==')),
    ).toEqual(['jsonpath "$.id" == 90'])
  })
})

test('a number or a list that has only missed zero by luck is not expected to stay above it', () => {
  const random = new Random('luck')
  const thing = (id) => ({
    id,
    likes: 1 + ((id * 37) % 100),
    stars: 1 + (id % 5),
    views: random.integer(5000, 9000),
    lat: 40 + id / 9,
  })
  const asserts = learnt(times(50, (id) => [get(`/parts/${id}`), json(thing(id))]))
  expect(asserts).toEqual([
    'jsonpath "$.id" == 50',
    'jsonpath "$.stars" > 0',
    'jsonpath "$.views" > 0',
    'jsonpath "$[?$.lat == 0]" not exists',
  ])
  const owned = (id) => [get(`/parts?owner_id=${id}`), json(times(1 + (id % 6), (n) => `p${id}${n}`))]
  expect(learnt(times(12, owned)).filter((assert) => assert.includes('count'))).toEqual([])
})

test.each([
  ['size', ['s', 'm', 'l'], (value) => ({ size: value }), "@.size != 'l'", true],
  ['format', ['pdf', 'epub', 'mobi'], (value) => ({ format: value }), "@.format != 'mobi'", true],
  ['filter[author_id]', [1, 2, 3], (value) => ({ author: { id: value } }), '@.author.id != 3', false],
  ['tag', ['a', 'b', 'c'], (value) => ({ tags: ['x', value] }), "!(@.tags[?@ == 'c'])", true],
  [
    'id',
    ['1,2', '3,4', '5,6'],
    (value, n) => ({ id: Number(value.split(',')[n % 2]) }),
    '@.id != 5 && @.id != 6',
    false,
  ],
  ['labels', ['a', 'b', 'c'], (name) => ({ labels: [{ name: 'x' }, { name }] }), "!(@.labels[?@.name == 'c'])", true],
  ['title', ['red', 'blue', 'tan'], (value) => ({ title: value }), "!(search(@.title, '(?i)tan'))", true],
  ['state_ne', ['x', 'y', 'z'], () => ({ state: 'w' }), "@.state == 'z'", false],
  ['from', ['LHR', 'OSL', 'JFK'], (value) => ({ from: value }), "@.from != 'JFK'", false],
  [
    'end',
    times(5, (n) => `2024-0${n}-20`),
    (value) => ({ at: value.replace(/20$/, '10') }),
    "@.at > '2024-05-20'",
    false,
  ],
])('the parameter %s is held against each item', (name, values, make, violation, isFilled) => {
  const exchanges = values.map((value) => [
    inQuery({ [name]: value }),
    json(times(12, (n) => ({ n, ...make(value, n) }))),
  ])
  const asserts = learnt(exchanges)
  expect(asserts[0]).toBe(`jsonpath "$[?${violation}]" not exists`)
  expect(asserts.includes('jsonpath "$" count > 0')).toBe(isFilled)
})

test('a stream that was once empty is not expected to have items', () => {
  const [ask, answer] = FORMATS.NDJSON
  const exchanges = times(12, (n) => [ask({ kind: `k${n % 4}` }), answer(times(12, (id) => ({ id: n * id })))])
  const counts = (some) => learnt(some).filter((assert) => assert.endsWith('count > 0'))
  expect([counts(exchanges).length, counts([[ask({ kind: 'k9' }), answer([])], ...exchanges]).length]).toEqual([1, 0])
})

test('a list is expected in its usual order only if that is not the order of storing', () => {
  const pages = (sign) =>
    times(12, (page) => [get(`/parts?page=${page}`), json(times(5, (n) => ({ id: 500 + sign * (5 * page + n) })))])
  expect(learnt(pages(1)).join()).not.toContain('[-1]')
  expect(learnt(pages(-1))).toContain('jsonpath "$[?@.id > $[0].id || @.id < $[-1].id]" not exists')
})

test.each(['all', 'any', '*', 'both'])('a filter keeps its expectation beside the value %s', (catchAll) => {
  const issues = times(24, (id) => ({ id, state: id % 2 ? 'open' : 'closed' }))
  const filtered = (state) => [inQuery({ state }), json(issues.filter((issue) => issue.state === state))]
  const exchanges = [[inQuery({ state: catchAll }), json(issues)], filtered('open'), filtered('closed')]
  expect(learnt(exchanges)).toContain(`jsonpath "$[?@.state != 'closed']" not exists`)
  expect(assertsFor(tallyOf(exchanges), exchanges[0]).join()).not.toContain('@.state !=')
})

test('where id and number both equal the path, either will do, and neither may be zero', async () => {
  const asserts = learnt(times(12, (id) => [get(`/parts/${id}`), json({ id, number: id })]))
  const fails = async (id, number) => (await failing(asserts, json({ id, number }))).length > 0
  expect([await fails(90, 12), await fails(12, 3)]).toEqual([false, false])
  expect([await fails(3, 3), await fails(12, 0), await fails(0, 12)]).toEqual([true, true, true])
})

test('what a thing is known by is not blank, though traffic has shown few such things', () => {
  const user = { id: 4, login: 'ada', name: 'Ada', website: 'w', followers: 2 }
  const nested = (count) =>
    learnt(
      times(count, (id) => [get(`/parts/${id}`), json({ id, user, repo: { id: 1, name: 'r' }, to: { name: 'n' } })]),
    )
      .filter((assert) => /user|repo/.test(assert))
      .map((assert) => assert.split('"')[1])
  expect(nested(9)).toEqual(['$.user.id', '$.user.login', '$.repo.id', '$.repo.name'])
  expect(nested(5)).toEqual([])
  const teams = times(3, (id) => [get(`/parts/${id}`), json({ id, slug: `t${id}`, motto: 'm' })])
  expect(learnt(teams)).toEqual(['jsonpath "$.id" == 3', 'jsonpath "$.slug" matches /\\S/'])
  expect(learnt(teams, { isOptional: () => true })).toContain('jsonpath "$.slug" not == ""')
})

test('a title and a currency are not blank after three things', () => {
  const rooms = (count) =>
    learnt(
      times(3, () => [get('/parts'), json(times(count, (id) => ({ id, title: `R${id}`, rent: { currency: 'GBP' } })))]),
    )
  expect(rooms(3).join()).toMatch(/@.title == ''.*@.rent.currency == ''/)
  expect(rooms(2)).toEqual([])
})

test('a short list is not empty if other operations rely on it, and some item has what all have had', async () => {
  const agents = times(9, (id) => ({ id, solved: id * id }))
  const exchanges = times(3, () => [get('/parts'), json(agents)])
  expect(learnt(exchanges)).not.toContain('jsonpath "$" count > 0')
  const asserts = learnt(exchanges, { isReliedOn: true })
  const withIdle = (count) => json(agents.map(({ id, solved }) => ({ id, solved: id <= count ? 0 : solved })))
  expect(await failing(asserts, withIdle(8))).toEqual([])
  expect(await failing(asserts, withIdle(9))).toEqual([expect.stringContaining('solved')])
  expect(await failing(asserts, json([]))).toEqual(['jsonpath "$" count > 0'])
})

test('one finely spread number is above zero, and a tag is not blank', () => {
  const thing = (id) => ({ id, nightly: 20.25 + 9 * id, likes: 3 + 9 * id, tags: id < 9 ? [`t${id}`] : [] })
  expect(learnt(times(35, (n) => [get(`/parts/${36 - n}`), json(thing(36 - n))]))).toEqual([
    'jsonpath "$.id" == 1',
    'jsonpath "$.nightly" > 0',
    `jsonpath "$.tags[?@ == '']" not exists`,
  ])
})

test('one small count is above zero once each of its values has come often', () => {
  const sleeps = (count) => learnt(times(count, (id) => [get(`/parts/${id}`), json({ id, sleeps: 1 + (id % 8) })]))
  expect(sleeps(48)).toContain('jsonpath "$.sleeps" > 0')
  expect(sleeps(32)).toEqual(['jsonpath "$.id" == 32'])
})

test('a later page has none of the lowest ids, where they rise', () => {
  const page = (number, sign = 1) => json(times(10, (n) => ({ id: 10 * (number - 1) + (sign > 0 ? n : 11 - n) })))
  const about = (exchanges) => learnt(exchanges).filter((assert) => /@\.id < \d/.test(assert))
  const past20 = ['jsonpath "$[?@.id < 20]" not exists']
  expect(about(times(3, (n) => [inQuery({ page: n, limit: 500 }), page(n)]))).toEqual(past20)
  expect(about(times(3, (n) => [inQuery({ offset: 10 * (n - 1) }), page(n)]))).toEqual(past20)
  expect(about(times(3, (n) => [inQuery({ page: n }), page(n, -1)]))).toEqual([])
  expect(about(times(3, (n) => [inQuery({ page: n, sort: 'name' }), page(n)]))).toEqual([])
})

describe('a tally', () => {
  const parts = partsOf('first')
  const exchanges = QUERIES.map((query) => [inQuery(query), json(search(parts, query))])
  const whole = tallyOf(exchanges)
  const all = (tally) => exchanges.map((exchange) => assertsFor(tally, exchange))

  test('goes on after it was stored as if it had not been', () => {
    const resumed = new Tally(JSON.parse(JSON.stringify(tallyOf(exchanges.slice(0, 9)))))
    for (const [request, response] of exchanges.slice(9)) resumed.add(request, response, givenIn(request))
    expect(all(resumed)).toEqual(all(whole))
  })

  test('takes in the exceptions of another', () => {
    const merged = tallyOf(exchanges)
    merged.absorb(tallyOf([[inQuery({ kind: 'nut' }), json([{ ...parts[0], kind: 'bolt', name: '' }])]]))
    const about = (tally) => assertsFor(tally, exchanges[0]).filter((assert) => /kind !=|name ==/.test(assert))
    expect([about(whole).length, about(merged).length]).toEqual([2, 0])
  })

  test('holds no name and no text', () => {
    expect(JSON.stringify(whole)).not.toMatch(/bolt|price|Green|2024-/)
  })

  test('stops growing, whatever comes', () => {
    const random = new Random('wild')
    const word = () => random.text(6, 'abcdefgh')
    const wild = () => [
      get(`/parts?${word()}=${word()}&kind=${word()}`),
      json({ [word()]: [{ [word()]: word(), kind: word() }], type: word() }),
    ]
    const tally = tallyOf(times(3000, wild))
    const size = JSON.stringify(tally).length
    for (const [request, response] of times(3000, wild)) tally.add(request, response, givenIn(request))
    expect(JSON.stringify(tally).length).toBeLessThan(Math.min(1.1 * size, 200_000))
  })
})
