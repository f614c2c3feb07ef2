import { expect, test } from 'vitest'
import { inOrder, offline } from '../record/support.ts'
import { imported } from './support.ts'

const load = (mappings, files) => imported('wiremock', 'w', { 'w/mappings/all.json': { mappings }, ...files })

test('matchers accept and refuse what they do in WireMock', async () => {
  const body = (pattern) => ({ bodyPatterns: [pattern] })
  const rows = [
    [{ url: '/0?a=1' }, '?a=1', '?a=1&b=2'],
    [{ urlPattern: '/1\\?a=\\d+' }, '?a=12', '?a=x'],
    [{ queryParameters: { a: { contains: 'b' }, c: { absent: true } } }, '?a=abc', '?a=abc&c=1'],
    [
      { headers: { 'X-A': { or: [{ equalTo: 'a' }, { matches: 'b+' }] } } },
      { headers: { 'X-A': 'bb' } },
      { headers: { 'X-A': 'abb' } },
    ],
    [{ basicAuthCredentials: { username: 'a', password: 'b' } }, { auth: 'a:b' }, { auth: 'a:c' }],
    [
      body({ equalToJson: '{"a":[1,2]}', ignoreArrayOrder: true }),
      { json: { a: [2, 1] } },
      { json: { a: [2, 1], b: 1 } },
    ],
    [body({ equalToJson: { a: 1 }, ignoreExtraElements: true }), { json: { a: 1, b: 1 } }, { json: { a: 2 } }],
    [body({ matchesJsonPath: '$.a[?(@.n > 1)]' }), { json: { a: [{ n: 2 }] } }, { json: { a: [{ n: 1 }] } }],
    [body({ matchesXPath: '/a/b' }), { body: '<a><b/></a>' }, { body: '<a/>' }],
  ]
  const { dir } = await load(
    rows.map(([request], index) => ({
      request: { method: 'ANY', ...(!request.url && !request.urlPattern && { urlPath: `/${index}` }), ...request },
      response: { status: 200 },
    })),
  )
  const ask = await offline(dir)
  for (const [index, [request, ...given]] of rows.entries()) {
    const [fitting, other] = await inOrder(
      ask,
      ...given.map((each) => (typeof each === 'string' ? `/${index}${each}` : [`/${index}`, each])),
    )
    expect({ fitting: fitting.status, other: other.status }, JSON.stringify(request)).toEqual({
      fitting: 200,
      other: 404,
    })
  }
})

test('scenarios, priorities, files, templates and faults carry over', async () => {
  const get = (urlPath) => ({ method: 'GET', urlPath })
  const { dir } = await load(
    [
      {
        scenarioName: 's',
        requiredScenarioState: 'Started',
        newScenarioState: 'two',
        request: get('/s'),
        response: { body: 'one {{raw}}' },
      },
      {
        scenarioName: 's',
        requiredScenarioState: 'two',
        request: get('/s'),
        response: { bodyFileName: 'deep/b.txt', fixedDelayMilliseconds: 5 },
      },
      { priority: 9, request: get('/t/x'), response: { body: 'loses' } },
      {
        priority: 1,
        request: { urlPathPattern: '/t/.*' },
        response: { body: '{{request.path.[1]}} {{request.query.q}}', transformers: ['response-template'] },
      },
      { request: get('/f'), response: { fault: 'CONNECTION_RESET_BY_PEER' } },
    ],
    { 'w/__files/deep/b.txt': 'two' },
  )
  const ask = await offline(dir)
  expect((await inOrder(ask, '/s', '/s', '/t/x?q=y')).map(({ text }) => text)).toEqual(['one {{raw}}', 'two', 'x y'])
  await expect(ask('/f')).rejects.toMatchObject({ code: 'ECONNRESET' })
})

test('what cannot be carried over is listed by file, and the rest is kept', async () => {
  const { said, files } = await load([{ request: { url: '/ok' }, response: {} }], {
    'w/mappings/custom.json': { request: { url: '/c', customMatcher: { name: 'mine' } }, response: {} },
    'w/mappings/helper.json': {
      request: { url: '/h' },
      response: { body: '{{#each x}}', transformers: ['response-template'] },
    },
    'w/mappings/broken.json': '{"request":',
  })
  for (const name of ['custom', 'helper', 'broken']) expect(said).toMatch(new RegExp(`${name}.json:\\d`))
  expect(files['mocks.yaml'].match(/(?<=path: )\/\w+/g)).toEqual(['/h', '/ok'])
})

test('template helpers and delays carry over', async () => {
  const body =
    "{{jsonPath request.body '$.a'}} {{randomValue length=4 type='NUMERIC'}} {{randomInt lower=5 upper=6}} {{now format='yyyy'}}"
  const { dir, files } = await load([
    { request: { url: '/t' }, response: { body, fixedDelayMilliseconds: 7, transformers: ['response-template'] } },
  ])
  expect((await (await offline(dir))('/t', { json: { a: 'b' } })).text).toMatch(/^b \d{4} [56] 2\d{3}$/)
  expect(files['mocks.yaml']).toMatch(/delay: "?7/)
})
