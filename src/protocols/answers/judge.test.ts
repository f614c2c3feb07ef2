import { describe, expect, test } from 'vitest'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { Message } from '../../core/message/message.ts'
import { errorAssertsFor, hasErrors, protocolOf } from '../table.ts'
import { judge } from './judge.ts'

const message = (init, body, type = 'application/json') =>
  new Message({
    ...init,
    headers: [['Content-Type', type]],
    body: Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
  })
const post = (body, type = undefined) => message({ method: 'POST', target: '/' }, body, type)
const answer = (body, type = undefined, status = 200) =>
  body instanceof Message ? body : message({ status }, body, type)

function judgementOf(request, body, ...recorded) {
  const recording = { answers: recorded.map((each) => answer(each)), isOwn: recorded.length > 0, ofContract: () => [] }
  const response = answer(body)
  const hasErrorStatus = response.status >= 400
  const expected = { schemas: {}, recordingOf: () => recording, judgesErrors: () => false, hasErrorStatus }
  return judge(protocolOf(request), { request, response }, expected)
}

/** The places of the flaws, or for one of the whole body its words. */
const flaws = (request, body, ...recorded) =>
  judgementOf(request, body, ...recorded).flaws.map(({ path, problem }) => (path ? formatJsonPath(path) : problem))

describe('a GraphQL query says which fields must come', () => {
  const lacks = (query, data, ...recorded) =>
    flaws(post(typeof query === 'string' ? { query } : query), { data }, ...recorded.map((each) => ({ data: each })))
      .map((path) => path.replace('$.data.', ''))
      .join(' ')
  const flagged = 'query ($a: Boolean = true, $b: Boolean!) { x @include(if: $a) y @skip(if: $b) z @skip(if: true) }'
  const union = '{ hit { ... on Book { id title pages } ... on Film { id minutes } } }'
  const typed = '{ hit { kind: __typename ... on Node { id } ... on Book { title } } }'
  const owners = '{ pet { __typename ... on Cat { owner { a } } ... on Dog { owner { b } } } }'

  test.each([
    ['{ a: book { b: title } }', { a: { title: 'x' } }, 'a.b'],
    ['{ book { title } }', { book: { title: null, more: 1 } }, ''],
    ['{ book { title } }', { book: null }, ''],
    ['{ book { title } }', { book: 'Tides' }, 'book'],
    ['{ book { id title } }', { book: {} }, 'book'],
    ['{ settings }', { settings: { any: 'JSON' } }, ''],
    [
      '{ grid { id n } }',
      {
        grid: [
          [{ id: 1, n: 1 }, null],
          [{ id: 2 }, 3],
        ],
      },
      'grid[1][0].n grid[1][1]',
    ],
    ['{ book { id } book { title } }', { book: { id: 1 } }, 'book.title'],
    ['{ a ...Top } fragment Top on Query { b ...Top }', { a: 1 }, 'b'],
    ['{ book { id ... { title } } }', { book: { id: 1 } }, 'book.title'],
    ['{ book { id ...F } } fragment F on Book { title pages }', { book: { id: 1 } }, ''],
    ['{ book { id ...F } } fragment F on Book { title pages }', { book: { id: 1, title: 'x' } }, 'book.pages'],
    ['{ book { ... on Book { id } ... on Book { title } } }', { book: { id: 1 } }, 'book.title'],
    [union, { hit: [{ id: 1, minutes: 9 }, {}, { id: 2, title: 'x', pages: 1 }] }, ''],
    [union, { hit: { id: 1 } }, 'hit.minutes'],
    [union, { hit: { title: 'x', pages: 1 } }, 'hit.id'],
    [typed, { hit: { kind: 'Book', id: 1 } }, 'hit.title'],
    [typed, { hit: { kind: 'Film' } }, ''],
    [owners, { pet: { __typename: 'Cat', owner: { a: 1 } } }, ''],
    [owners, { pet: { __typename: 'Dog', owner: { a: 1 } } }, 'pet.owner.b'],
    [{ query: flagged, variables: { b: false } }, { w: 1 }, 'x y'],
    [{ query: flagged, variables: { a: false, b: true } }, {}, ''],
    [{ query: flagged, variables: '{"b":true}' }, {}, 'x'],
    ['{ a ...F @include(if: false) } fragment F on Query { b }', { a: 1 }, ''],
    ['{ a b @onlyForAdmins }', { a: 1 }, ''],
    ['{ a ... @defer { b c } }', { a: 1 }, ''],
    ['{ a ... @defer { b c } }', { a: 1, b: 1 }, 'c'],
    ['{ a ... @defer(if: false) { b } }', { a: 1 }, 'b'],
    [{ query: 'query A { a } query B { b }', operationName: 'B' }, { a: 1 }, 'b'],
    ['{ a }', null, '$.data'],
  ])('%j with %j lacks "%s"', (query, data, missing) => {
    expect(lacks(query, data)).toBe(missing)
  })

  const book = { id: 1, title: 'x', pages: 1 }
  test.each([
    ['a null at the top', '{ book { id } }', { book: null }, { book }, 'book'],
    ['a null that was recorded', '{ book { id } }', { book: null }, { book: null }, ''],
    ['a fragment that is gone', union, { hit: {} }, { hit: book }, 'hit'],
    ['a fragment that is gone from all items', union, { hit: [{}, {}] }, { hit: [book] }, 'hit[0] hit[1]'],
    ['another type', union, { hit: { id: 1, minutes: 2 } }, { hit: book }, ''],
    ['a type that is not selected, among others', union, { hit: [book, {}] }, { hit: [book] }, ''],
    ['an interface', typed, { hit: { kind: 'Film' } }, { hit: { kind: 'Film', id: 1 } }, 'hit.id'],
    ['a type that was not recorded', typed, { hit: { kind: 'Song' } }, { hit: { kind: 'Film', id: 1 } }, ''],
    ['what the server always left out', '{ a b }', { a: 1 }, { a: 2 }, ''],
  ])('the recording settles %s', (_name, query, data, recorded, missing) => {
    expect(lacks(query, data, recorded)).toBe(missing)
  })

  test('a query in a URL, a batch and a persisted query', () => {
    const target = `/?${new URLSearchParams({ query: flagged, variables: '{"a":false,"b":false}' })}`
    expect(flaws(new Message({ method: 'GET', target }), { data: {} })).toEqual(['$.data.y'])

    const batch = post([{ query: '{ a }' }, { query: '{ b }' }])
    expect(flaws(batch, [{ data: { a: 1 } }, { data: { a: 1 } }])).toEqual(['$[1].data.b'])
    expect(flaws(batch, [{ data: { a: 1 } }])).toEqual(['has no answer to call 2 of the batch, query { b }'])

    const persisted = post({ extensions: { persistedQuery: { version: 1, sha256Hash: 'ab' } } })
    const unknown = (code) => ({ errors: [{ message: 'PersistedQueryNotFound', extensions: { code } }] })
    const recorded = { data: { books: [book] } }
    expect(flaws(persisted, { data: { books: [{ id: 2, pages: 0 }] } }, recorded)).toEqual(['$.data.books[0].title'])
    expect(flaws(persisted, recorded, unknown('PERSISTED_QUERY_NOT_FOUND'))).toEqual([])
    expect(judgementOf(persisted, unknown('PERSISTED_QUERY_NOT_FOUND'), recorded).whyUntried).toContain('does not know')
    expect(flaws(persisted, unknown('PERSISTED_QUERY_NOT_IN_LIST'), recorded)).toEqual(['$.errors'])
  })

  test('increments are put together, in each draft of their format', () => {
    const request = post({ query: '{ books @stream { id ... @defer { title } } }' })
    const part = (json) => `\r\n---\r\nContent-Type: application/json\r\n\r\n${JSON.stringify(json)}`
    const parts = (...all) => answer(`${all.map(part).join('')}\r\n-----\r\n`, 'multipart/mixed; boundary="-"')
    const first = { data: { books: [{ id: 1 }] }, hasNext: true }
    const title = { data: { title: 'x' }, path: ['books', 0] }
    const announced = { ...first, pending: [{ id: '0', path: ['books'] }] }
    const last = (...incremental) => ({ incremental, hasNext: false })
    expect(flaws(request, parts(first, { ...title, hasNext: false }))).toEqual([])
    expect(flaws(request, parts(first, last(title, { items: [{ id: 2 }], path: ['books', 1] })))).toEqual([
      '$.data.books[1].title',
    ])
    const byId = last({ id: '0', subPath: [0], data: title.data }, { id: '0', items: [{ title: 'y' }] })
    expect(flaws(request, parts(announced, byId))).toEqual(['$.data.books[1].id'])
    expect(flaws(request, parts(first))).toEqual(['ends before its last increment'])
    expect(flaws(request, parts(first, last({ errors: [{ message: 'no' }] })))).toEqual(['$.errors'])
  })

  test('each event of a subscription is a result', () => {
    const events =
      'event: next\ndata: {"data":{"tick":1}}\n\nevent: next\ndata: {"data":{}}\n\nevent: complete\ndata:\n\n'
    expect(flaws(post({ query: 'subscription { tick }' }), answer(events, 'text/event-stream'))).toEqual([
      '$.data.tick',
    ])
  })

  test('fragments that spread each other without end cost bounded work', () => {
    const spreads = Array.from(
      { length: 40 },
      (_, n) => `fragment F${n} on T${n} { ...F${n + 1} ... on U${n} { ...F${n + 1} } }`,
    )
    expect(lacks(`{ a { id ...F0 } } ${spreads.join(' ')} fragment F40 on Z { z }`, { a: { b: 1 } })).toBe('a.id')
  })
})

describe('errors are held against the recording', () => {
  const request = post({ query: '{ book { id } }' })
  const found = { data: { book: { id: 1 } } }
  const failing = (code, path = ['book'], data = { book: null }) => ({
    data,
    errors: [{ message: `no ${Math.random()}`, path, extensions: code && { code } }],
  })
  const problems = (...given) => judgementOf(request, ...given).flaws.map(({ problem }) => problem)

  test.each([
    [failing('GONE'), [found], 'holds a GraphQL error, where the recording had none'],
    [failing('GONE'), [], 'holds a GraphQL error, which the case does not assert'],
    [failing('GONE'), [failing('GONE')], undefined],
    [failing('GONE'), [found, failing('GONE')], undefined],
    [failing('BROKEN'), [failing('GONE')], 'holds another GraphQL error than the recording'],
    [failing(), [failing()], undefined],
    [{ errors: [{ path: ['book'] }] }, [failing()], 'says nothing, unlike in the recording'],
    [{ errors: [{ message: 'no such field' }] }, [failing()], 'holds another GraphQL error than the recording'],
    [found, [failing('GONE')], 'lacks the GraphQL error that the recording had'],
    [found, [failing('DENIED', ['book', 3, 'id'], found.data)], undefined],
    [{ ...found, errors: [] }, [found], undefined],
    [answer(failing('A'), undefined, 400), [], undefined],
    [
      answer(failing('A'), undefined, 400),
      [answer(failing('B'), undefined, 400)],
      'holds another GraphQL error than the recording',
    ],
  ])('%#: %j', (body, recorded, problem) => {
    expect(problems(body, ...recorded)).toEqual(problem ? [problem] : [])
  })

  test('a recorded error becomes a plain assert', () => {
    const asserts = (body) => errorAssertsFor(request, answer(body))
    expect(asserts(found)).toEqual([])
    expect(asserts(failing('GONE'))).toEqual(['jsonpath "$.errors[0].extensions.code" == "GONE"'])
    expect(asserts(failing())).toEqual(['jsonpath "$.errors[0].path[0]" == "book"'])
    expect(asserts([{ errors: ['no'] }])).toEqual(['jsonpath "$[0].errors[0]" exists'])
    expect(asserts({ errors: [{ type: 'A' }, { type: 'A' }, ...failing('B', ['list', 0]).errors] })).toEqual([
      `jsonpath "$.errors[?@.type == 'A']" exists`,
    ])
    expect(hasErrors(request, answer(failing('DENIED', ['book', 'id'], found.data)))).toBe(true)
    expect(hasErrors(request, answer(found))).toBe(false)
  })
})

describe('JSON-RPC', () => {
  const call = (id) => ({ jsonrpc: '2.0', method: 'getSum', id })
  const result = (id, value = 3) => ({ jsonrpc: '2.0', id, result: value })
  const error = (id, code) => ({ jsonrpc: '2.0', id, error: { code, message: 'no' } })
  const events = (...all) =>
    answer(all.map((each) => `data: ${JSON.stringify(each)}\n\n`).join(''), 'text/event-stream')

  test.each([
    [call(1), result(1, null), [], []],
    [call(1), { ...result(1), error: null }, [result(7)], []],
    [call(1), result(1, null), [result(1)], ['$.result']],
    [call(1), result(2), [result(1)], ['$.id']],
    [call(1), result('1'), [result(1)], ['$.id']],
    [call(1), result('1'), [result('1')], []],
    [call(1), result(undefined), [], ['$.id']],
    [call(1), { id: 1 }, [], ['$.result']],
    [call(1), '', [], ['is no JSON-RPC answer']],
    [call(1), answer('', undefined, 202), [], []],
    [call(undefined), '', [], []],
    [call(1), error(1, -32603), [result(1)], ['$.error']],
    [call(1), error(1, 2), [error(1, 1)], ['$.error']],
    [call(1), { id: 1, error: { code: 1 } }, [error(1, 1)], ['$.error.message']],
    [call(1), error(null, -32600), [error(null, -32600)], []],
    [call(1), result(1), [error(1, 1)], ['lacks the JSON-RPC error that the recording had']],
    [call(1), events({ method: 'progress' }, result(1)), [], []],
    [call(1), events({ method: 'progress' }), [], ['is no JSON-RPC answer']],
    [call(1), events(error(1, 1)), [], ['$.error']],
    [[call(1), call(undefined), call(2)], [result(2), result(1)], [], []],
    [[call(1), call(2)], [error(2, 5), result(1)], [[result(1), error(2, 5)]], []],
    [[call(1), call(2)], [error(1, 5), result(2)], [[result(1), result(2)]], ['$[0].error']],
    [[call(1), call(2)], [result(1), result(3)], [], ['has no answer to call 2 of the batch, getSum']],
    [[call(1), call(2)], [result(1), error(null, -32600)], [], ['$[1].error']],
    [[call(1), call(2)], error(null, -32600), [], ['$.error']],
    [[call(1), call(2)], result(1), [], ['is no list, though the request is a batch']],
    [[call('fresh')], [], [[result('old')]], ['has no answer to call 1 of the batch, getSum']],
  ])('%#: %j answered with %j', (sent, body, recorded, places) => {
    expect(flaws(post(sent), body, ...recorded)).toEqual(places)
  })
})

describe('SOAP', () => {
  const [OLD, NEW] = ['http://schemas.xmlsoap.org/soap/envelope/', 'http://www.w3.org/2003/05/soap-envelope']
  const envelope = (content, namespace = OLD) =>
    `<s:Envelope xmlns:s="${namespace}"><s:Body>${content}</s:Body></s:Envelope>`
  const xml = (text, status = 200) => answer(text, 'text/xml', status)
  const request = post(envelope('<GetUser/>'), 'text/xml')
  const user = xml(envelope('<User><Fault>none</Fault></User>'))
  const oldFault = (code, status = 200) => xml(envelope(`<s:Fault><faultcode> ${code} </faultcode></s:Fault>`), status)
  const newFault = (code) =>
    xml(
      envelope(
        `<s:Fault><s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>${code}</s:Value></s:Subcode></s:Code></s:Fault>`,
        NEW,
      ),
    )

  test.each([
    [user, user, undefined],
    [oldFault('s:Client'), user, 'holds a SOAP fault, where the recording had none'],
    [newFault('m:Gone'), user, 'holds a SOAP fault, where the recording had none'],
    [oldFault('env:Client'), oldFault('s:Client'), undefined],
    [oldFault('s:Server', 500), oldFault('s:Client', 500), 'holds another SOAP fault than the recording'],
    [newFault('m:Denied'), newFault('m:Gone'), 'holds another SOAP fault than the recording'],
    [user, newFault('m:Gone'), 'lacks the SOAP fault that the recording had'],
    [xml('<html/>'), user, 'is no SOAP envelope'],
    [xml(envelope('<User>')), user, 'is no SOAP envelope'],
    [xml(envelope('')), user, 'holds nothing, unlike the recording'],
    [xml(envelope('<m:Fault xmlns:m="urn:quakes"/>')), xml(envelope('<m:Fault xmlns:m="urn:quakes"/>')), undefined],
    [xml('', 202), xml('', 202), undefined],
  ])('%#', (body, recorded, problem) => {
    expect(flaws(request, body, recorded)).toEqual(problem ? [problem] : [])
  })

  test('a fault is an error whatever its status, and is asserted by its code without the prefix', () => {
    expect([user, oldFault('s:Client')].map(protocolOf(request).isError)).toEqual([false, true])
    expect(errorAssertsFor(request, oldFault('s:Client.Gone'))).toEqual([
      `xpath "normalize-space(//*[local-name()='faultcode'])" matches /(^|:)Client\\.Gone$/`,
    ])
  })
})
