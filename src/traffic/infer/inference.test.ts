import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Contract, exchange, recorded, written } from '../../../test/support/inferred.ts'
import { fromPlain } from '../../core/json/json.ts'

const rpc = (method, result, params = []) =>
  exchange('POST /rpc', 200, { jsonrpc: '2.0', id: 1, result }, { body: { jsonrpc: '2.0', id: 1, method, params } })

const STORED = { body: '<a/>', answerHeaders: { ETag: '"1"' } }

describe('one path has one template', () => {
  test.each([
    [
      'a 404 and a 200',
      [exchange('GET /users/ada', 404), exchange('GET /users/ada', 200, { login: 'ada' })],
      ['/users/{id}'],
    ],
    [
      'a word that is answered as ids are, and words that are not',
      [
        exchange('GET /users/17', 200, { a: 1, b: 2 }),
        exchange('GET /users/ada', 200, { a: 1, b: 2 }),
        exchange('GET /users/ada/posts', 200, []),
        exchange('GET /users/me', 200, { a: 1, b: 2 }),
        exchange('GET /users/stats', 200, { all: 2 }),
      ],
      ['/users/me', '/users/stats', '/users/{id}', '/users/{userId}/posts'],
    ],
    [
      'databases and documents',
      [
        exchange('PUT /shop', 201, { ok: true }),
        exchange('PUT /shop/tea', 201, { ok: true, id: 'tea' }, { body: { price: 1 } }),
        exchange('GET /shop/nothing', 404, { error: 'not_found' }),
        exchange('GET /shop/_all_docs', 200, { rows: [] }),
        exchange('GET /_all_dbs', 200, ['shop']),
        exchange('DELETE /shop', 200, { ok: true }),
      ],
      ['/_all_dbs', '/{name}', '/{name}/_all_docs', '/{name}/{id}'],
    ],
    [
      'buckets, and keys with slashes',
      [
        exchange('PUT /photos/', 200),
        exchange('PUT /photos/readme', 200, undefined, STORED),
        exchange('PUT /photos/2024/june/a.jpg', 200, undefined, STORED),
        exchange('GET /photos/2024/june/a.jpg', 200, '<a/>'),
        exchange('GET /photos/no/such', 404, '<Error/>'),
        exchange('GET /photos/?list-type=2', 200, '<List><Key>readme</Key></List>'),
      ],
      ['/{name}/', '/{name}/{key}'],
    ],
    [
      'fixed parts that are changed by PUT',
      [
        exchange('PUT /settings', 200, { dark: true }, { body: { dark: true } }),
        exchange('PUT /users/17/avatar', 201, undefined, STORED),
        exchange('DELETE /users/17/avatar', 204),
      ],
      ['/settings', '/users/{userId}/avatar'],
    ],
  ])('%s', (_, traffic, paths) => {
    const contract = recorded(traffic)
    expect(contract.paths).toEqual(paths)
    expect(contract.faultsIn()).toEqual([])
    expect(contract.record(traffic).paths, 'after the same again').toEqual(paths)
  })

  test('a later recording that only reads has the names of an earlier one', () => {
    const stored = [exchange('PUT /photos', 200), exchange('PUT /photos/a/b.jpg', 200, undefined, STORED)]
    const contract = recorded(stored, [
      exchange('GET /films/x/y/z', 200, '<a/>'),
      exchange('GET /films', 200, '<List/>'),
    ])
    expect(contract.paths).toEqual(['/{name}', '/{name}/{key}'])
    expect(contract.faultsIn()).toEqual([])
  })
})

describe('operations at one path', () => {
  test('each is checked against its own schema only, and a new one is no drift', () => {
    const contract = recorded([rpc('getName', 'ada')], [rpc('getAge', 36)])
    expect(contract.drift).toEqual([])
    expect(contract.api.operations.map(({ name }) => name)).toEqual(['POST /rpc (getName)', 'POST /rpc (getAge)'])
    expect(contract.faultsIn()).toEqual([])
    expect(contract.faultsIn([rpc('getAge', 'ada')])).toEqual([expect.stringMatching(/\(getAge\).*wrong type/)])
    expect(contract.faultsIn([rpc('getHeight', 1)])).toEqual([expect.stringMatching(/not in the contract/)])
  })

  test('the standard members alone accept every operation, and batches', () => {
    const calls = ['getName', 'getAge'].map((method, id) => ({ jsonrpc: '2.0', id, method }))
    const batch = exchange(
      'POST /rpc',
      200,
      [
        { id: 1, result: 36 },
        { id: 0, result: 'ada' },
      ],
      { body: calls },
    )
    const contract = recorded([batch])
    const withoutOurs = (key, value) => (key.startsWith('x-') ? undefined : value)
    const standard = written(JSON.parse(JSON.stringify(contract.api.document.root, withoutOurs)))
    expect(standard.faultsIn([batch, ...contract.kept])).toEqual([])
    expect(standard.faultsIn([rpc('getAge', [])])).not.toEqual([])
  })

  test('what a document accepted before it told operations apart, it still accepts', () => {
    const [early, late] = [rpc('get', { a: 1 }), rpc('get', { b: 'x' }, ['b'])]
    const contract = recorded(
      [{ ...early, request: early.request.with({ json: new Map([['method', 'get']]) }) }],
      [late],
    )
    expect(contract.drift).toEqual([])
    expect(contract.faultsIn([early, late])).toEqual([])
  })

  test('so it does a batch that it described as a whole', () => {
    const batch = exchange('POST /rpc', 200, [{ id: 1, result: 1 }], { body: [{ jsonrpc: '2.0', id: 1, method: 'a' }] })
    const asPlain = { ...batch, request: batch.request.with({ json: fromPlain([{ method: 'a' }]) }) }
    expect(recorded([asPlain], [rpc('b', 'x')]).faultsIn([batch])).toEqual([])
  })

  test('queries of one name may select other fields, also in lists and under one alias', () => {
    const ask = (fields, user) =>
      exchange(
        'POST /graphql',
        200,
        { data: { users: [user] } },
        { body: { query: `query Q { users { ${fields} } }` } },
      )
    const contract = recorded([ask('id', { id: 1 })], [ask('name', { name: 'a' })], [ask('id: name', { id: 'a' })])
    expect(contract.drift).toEqual([])
    expect(contract.faultsIn()).toEqual([])
  })
})

describe('a second recording', () => {
  const user = (id, answer) => exchange(`GET /users/${id}`, 200, answer)
  const stored = (name, document) => [
    exchange(`PUT /docs/${name}`, 201, { id: name }, { body: document }),
    exchange(`GET /docs/${name}`, 200, { _id: name, ...document }),
  ]

  test.each([
    ['another thing without a field', [user(1, { n: 1, bio: 'a' })], [user(2, { n: 2 })]],
    [
      'a null, a fraction and another format',
      [user(1, { a: 'x', n: 1, at: '2024-01-01' })],
      [user(1, { a: null, n: 0.5, at: '' })],
    ],
    ['documents of other shapes', stored('a', { size: 1, tags: ['x'] }), stored('b', { size: 'large', by: {} })],
    ['the same document after another write', stored('a', { size: 1 }), stored('a', { colour: 'red' })],
    ['another error', [exchange('GET /a', 400, { field: 'x' })], [exchange('GET /a', 400, { reason: 'y' })]],
    ['an empty answer', [user(1, { n: 1 })], [user(2, undefined)]],
  ])('takes in %s', (_, first, second) => {
    const contract = recorded(first, second)
    expect(contract.drift).toEqual([])
    expect(contract.faultsIn([...first, ...second])).toEqual([])
  })

  test.each([
    ['a field gone from the same answer', [user(1, { n: 1, bio: 'a' })], [user(1, { n: 1 })], /\$\.bio is required/],
    [
      "another type in the service's own field",
      [user(1, { n: 1 })],
      [user(2, { n: 'two' })],
      /\$\.n has the wrong type/,
    ],
    [
      'a written field that is not given back',
      stored('a', { size: 1 }),
      [stored('a', { size: 1 })[0], stored('a', {})[1]],
      /size/,
    ],
  ])('reports %s', (_, first, second, message) => {
    const contract = recorded(first, second)
    expect(contract.drift).toEqual([expect.stringMatching(message)])
    expect(contract.faultsIn(second)).not.toEqual([])
  })

  test('loosens only what was departed from', () => {
    const contract = recorded([user(1, { n: 1, bio: 'a' })], [user(2, { n: 2 })])
    expect(contract.faultsIn([user(3, { bio: 'a' })])).toEqual([expect.stringMatching(/\$\.n is required/)])
  })

  test('leaves out what depends on a write that drifted, and keeps the rest', () => {
    const flow = (count) => [
      exchange('POST /items', 201, { count }, { body: {} }),
      exchange('GET /items', 200, []),
      exchange('GET /health', 200),
    ]
    const contract = recorded(flow(1), flow('one'))
    expect(contract.kept.slice(3).map(({ request }) => request.path)).toEqual(['/health'])
    expect(contract.drift.at(-1)).toMatch(/1 more exchange was left out/)
  })
})

describe('the schema accepts every sample', () => {
  const key = fc.constantFrom('id', 'name', 'a', 'tags', '17', '1.2.0', 'x/y')
  const scalar = fc.constantFrom(null, true, 1, 1.5, '', 'ada', 'tea', '2024-02-28', 'a@b.test')
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      scalar,
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    ),
  }))
  const object = fc.dictionary(key, value, { maxKeys: 3 })
  const pairs = fc
    .array(fc.tuple(fc.constantFrom('a', 'b'), fc.constantFrom('1', '1.5', 'x', 'true', '2024-02-28')), {
      maxLength: 3,
    })
    .map((list) => String(new URLSearchParams(list)))
  const path = fc.array(fc.constantFrom('users', 'ada', 'tea', '17', 'me', '_all', 'a.txt'), {
    minLength: 1,
    maxLength: 3,
  })
  const answer = fc.oneof(object, object, fc.array(object, { maxLength: 2 }), fc.constantFrom(undefined, '<a/>'))
  const status = fc.constantFrom(200, 200, 201, 404)
  const plain = fc
    .tuple(
      fc.constantFrom('GET', 'PUT', 'POST'),
      path,
      pairs,
      status,
      answer,
      fc.oneof(object, pairs, fc.constant(undefined)),
    )
    .map(([method, segments, query, code, body, sent]) =>
      exchange(`${method} /${segments.join('/')}?${query}`, code, body, { body: method === 'GET' ? undefined : sent }),
    )
  const atOnePath = fc
    .tuple(pairs, status, answer, fc.oneof(object, pairs, fc.constant(undefined)))
    .map(([query, code, body, sent]) => exchange(`POST /users?${query}`, code, body, { body: sent }))
  const call = fc.tuple(fc.constantFrom('get', 'put'), value, object).map((parts) => rpc(...parts))
  const targeted = fc
    .tuple(fc.constantFrom('S.Get', 'S.Put'), status, answer, object)
    .map(([name, code, body, sent]) =>
      exchange('POST /users', code, body, { body: sent, headers: { 'X-Amz-Target': name } }),
    )
  const traffic = fc.array(fc.oneof(plain, plain, atOnePath, call, targeted), { minLength: 1, maxLength: 8 })

  test('of generated traffic, also after more recordings', { timeout: 120_000 }, () => {
    const property = fc.property(
      fc.array(traffic, { minLength: 2, maxLength: 3 }),
      fc.boolean(),
      (recordings, widen) => {
        const contract = new Contract()
        for (const each of recordings) {
          expect(contract.record(each, widen).faultsIn()).toEqual([])
          const shapes = contract.paths.map((text) => text.replace(/\{.*?\}/g, '{}'))
          expect(shapes, 'no two paths differ only in their names').toEqual([...new Set(shapes)])
        }
        if (widen) expect(contract.kept).toHaveLength(recordings.flat().length)
      },
    )
    fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 15), numRuns: Number(process.env.FUZZ_RUNS ?? 60) })
  })
})
