import { expect, test } from 'vitest'
import { expectPass, inOrder, offline } from '../record/support.ts'
import { bothways, filesIn, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { imported } from './support.ts'

const entry = (url, content, request = {}) => ({
  startedDateTime: '2024-01-01T10:00:00Z',
  request: {
    method: 'GET',
    url,
    headers: [
      { name: ':authority', value: 'x' },
      { name: 'Authorization', value: 'Bearer hushhush' },
    ],
    ...request,
  },
  response: {
    status: 200,
    headers: [{ name: 'Content-Encoding', value: 'gzip' }],
    content: { mimeType: 'application/json', ...content },
  },
})

const HAR = {
  log: {
    entries: [
      entry('https://api.invalid/users/17', { text: '{"id":17,"due":0.00}' }),
      entry('https://api.invalid/app.js', { mimeType: 'text/javascript', text: 'x' }),
      entry('https://tracker.invalid/hit', { text: '{}' }),
      entry('https://api.invalid/users/42', { text: btoa('{"id":42,"due":null}'), encoding: 'base64' }),
      entry(
        'https://api.invalid/search',
        { text: '[]' },
        {
          method: 'POST',
          postData: { mimeType: 'application/x-www-form-urlencoded', params: [{ name: 'q', value: 'a b' }] },
        },
      ),
    ],
  },
}

test('a HAR gives the calls of its main host, without assets or secrets', async () => {
  const { dir, files, everything } = await imported('har', 'a.har', { 'a.har': HAR })
  expect(files['openapi.yaml'].match(/^ {2}\/.*/gm)).toEqual(['  /search:', '  /users/{id}:'])
  expect(everything).not.toContain('hush')
  const answers = await inOrder(await offline(dir), '/users/17', '/users/42', ['/search', { body: 'q=a+b' }])
  expect(answers.map(({ text }) => text)).toEqual(['{"id":17,"due":0.00}', '{"id":42,"due":null}', '[]'])
  await expectPass(dir, 'verify')
})

test('of a HAR that is cut off, the place is named and the entries before it are kept', async () => {
  const text = JSON.stringify(HAR, null, 2)
  const { said, files } = await imported('har', 'a.har', { 'a.har': text.slice(0, text.indexOf('/search')) })
  expect(said).toMatch(/a\.har:\d+/)
  expect(files['mocks.yaml']).toMatch(/users\/17[\s\S]*users\/42/)
})

test('a Postman collection brings its variables, authentication and examples, and lists its scripts', async () => {
  const url = (path) => ({ raw: `{{host}}${path}` })
  const example = { code: 200, header: [{ key: 'Content-Type', value: 'application/json' }], body: '{"name":"Ada"}' }
  const collection = {
    info: { name: 'c', schema: 'v2.1.0' },
    variable: [{ key: 'host', value: 'https://api.invalid' }],
    auth: {
      type: 'apikey',
      apikey: [
        { key: 'key', value: 'X-Shop' },
        { key: 'value', value: 'hushhush' },
      ],
    },
    item: [
      {
        name: 'people',
        item: [
          { name: 'one', request: { method: 'GET', url: url('/people/{{who}}?t={{tenant}}') }, response: [example] },
        ],
      },
      {
        name: 'add',
        event: [{ listen: 'test', script: { exec: ['pm.test()'] } }],
        request: { method: 'POST', url: url('/people'), body: { mode: 'raw', raw: '{"id": "{{$guid}}"}' } },
      },
    ],
  }
  const given = { 'c.json': collection, 'e.json': { values: [{ key: 'who', value: '7' }] } }
  const { dir, said, everything } = await imported('postman', 'c.json', given, '--environment', 'e.json')
  expect(said).toMatch(/c\.json:\d+: scripts/)
  expect(everything).not.toContain('hush')
  expect((await (await offline(dir))('/people/7?t=any')).json).toEqual({ name: 'Ada' })
  expect(await bothways(dir, ['verify'])).toMatchObject({ code: 0, stdout: expect.stringContaining('1 not verified') })
  const real = await service(() => ({ name: 'Grace' }))
  await expectPass(dir, 'verify', '--against', real.url, '--secret', 'api_key=sesame', '--variable', 'tenant=acme')
  expect(real.requests.map((request) => [request.url, request.headers['x-shop']])).toEqual([
    ['/people/7?t=acme', 'sesame'],
    ['/people', 'sesame'],
  ])
})

const PACT_BODY = { kind: 'user', id: 1, code: 'AB', tags: ['a'] }
const RULES = {
  '$.id': { match: 'type' },
  '$.code': { match: 'regex', regex: '[A-Z]{2}' },
  '$.tags': { match: 'type', min: 1 },
}
const listed = Object.fromEntries(Object.entries(RULES).map(([path, rule]) => [path, { matchers: [rule] }]))
const STATES = [{ name: 'Ada exists' }]
const headers = { 'Content-Type': 'application/json' }

test.each([
  [
    '2.0.0',
    {
      providerState: 'Ada exists',
      request: { query: 'a=1' },
      body: PACT_BODY,
      rules: Object.fromEntries(Object.entries(RULES).map(([path, rule]) => [path.replace('$', '$.body'), rule])),
    },
  ],
  ['3.0.0', { providerStates: STATES, request: { query: { a: ['1'] } }, body: PACT_BODY, rules: { body: listed } }],
  [
    '4.0',
    {
      type: 'Synchronous/HTTP',
      providerStates: STATES,
      request: { query: { a: ['1'] } },
      body: { content: PACT_BODY },
      rules: { body: listed },
    },
  ],
])('a pact of version %s keeps its rules and its state', async (version, { request, body, rules, ...rest }) => {
  const interaction = {
    description: 'a user',
    ...rest,
    request: { method: 'GET', path: '/user', ...request },
    response: { status: 200, headers, body, matchingRules: rules },
  }
  const { dir } = await imported('pact', 'p.json', {
    'p.json': { interactions: [interaction], metadata: { pactSpecification: { version } } },
  })
  await expectPass(dir, 'verify')
  const states = await service(() => ({}))
  const verify = async (changes) =>
    (
      await bothways(dir, [
        'verify',
        '--against',
        (await service(() => ({ ...PACT_BODY, ...changes }))).url,
        '--state-url',
        states.url,
      ])
    ).code
  expect(await verify({ id: 9, code: 'XY', tags: ['b', 'c'], more: 1 })).toBe(0)
  expect(states.requests.map(({ text }) => JSON.parse(text))).toMatchObject([
    { state: 'Ada exists', action: 'setup' },
    { action: 'teardown' },
  ])
  for (const changes of [{ kind: 'admin' }, { code: 'ABC' }, { tags: [] }])
    expect(await verify(changes), JSON.stringify(changes)).toBe(4)
})

test('an OpenAPI document comes with the files that it refers to, and a broken one is refused', async () => {
  const content = { 'application/json': { schema: { $ref: '../common/n.json' } } }
  const api = { openapi: '3.1.0', paths: { '/n': { get: { responses: { 200: { content } } } } } }
  const { dir } = await imported('openapi', 'spec/v1/api.json', {
    'spec/v1/api.json': api,
    'spec/common/n.json': { const: 5 },
  })
  expect((await (await offline(dir))('/n')).text).toBe('5')
  const broken = scratch({ 'v1/api.json': api, 'common/n.json': { type: 'strng' } })
  expect(await bothways(broken, ['import', 'openapi', 'v1/api.json', '--service', 's'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('strng'),
  })
})

test.each(['har', 'postman', 'pact', 'wiremock', 'openapi'])(
  'import %s refuses a file of another kind',
  async (format) => {
    expect(
      await bothways(scratch({ 'a.json': { hello: 1 } }), ['import', format, 'a.json', '--service', 's']),
    ).toMatchObject({
      code: expect.toBeOneOf([1, 2]),
      stderr: expect.stringContaining('a.json'),
    })
  },
)

test('an unset variable of the host is still an input where a header has it too', async () => {
  const request = { method: 'GET', url: 'https://{{tenant}}.invalid/a', header: [{ key: 'X-T', value: '{{tenant}}' }] }
  const { dir } = await imported('postman', 'c.json', { 'c.json': { item: [{ request, response: [{ code: 200 }] }] } })
  await expectPass(dir, 'verify')
})

test('a request body in base64 keeps its charset', async () => {
  const postData = { mimeType: 'text/plain; charset=latin1', encoding: 'base64', text: '6Q==' }
  const har = { log: { entries: [entry('https://api.invalid/a', { text: '{}' }, { method: 'POST', postData })] } }
  expect((await imported('har', 'a.har', { 'a.har': har })).files['cases/post-a.hurl']).toContain('charset=latin1')
})

test("a pact's rules for requests decide what its mock takes, and a message is listed as left out", async () => {
  const request = {
    method: 'POST',
    path: '/a',
    headers,
    body: { id: 1, kind: 'x' },
    matchingRules: { '$.body.id': { match: 'type' } },
  }
  const pact = {
    interactions: [{ description: 'a', request, response: { status: 200 } }],
    messages: [{ description: 'm' }],
  }
  const { dir, said } = await imported('pact', 'p.json', { 'p.json': pact })
  const ask = await offline(dir)
  const statusFor = async (json) => (await ask('/a', { json })).status
  expect(await statusFor({ id: 2, kind: 'x' }), 'another id').toBe(200)
  expect(await statusFor({ id: '2', kind: 'x' }), 'an id of another type').toBe(404)
  expect(await statusFor({ id: 1, kind: 'y' }), 'another kind').toBe(404)
  expect(said).toMatch(/p.json:\d+: only HTTP interactions are carried over/)
})

test.each([
  [{ request: { method: '/' } }, /one HTTP method/],
  [{ response: { status: -1 } }, /at least 200/],
  [{ request: { body: [1], matchingRules: { '$.body': { match: 'type', min: 'x' } } } }, /whole number/],
])('a pact with %j is refused, and writes nothing', async (parts, cause) => {
  const dir = scratch({ 'p.json': { interactions: [{ request: {}, response: {}, ...parts }] } })
  expect((await bothways(dir, ['import', 'pact', 'p.json', '--service', 's'])).stderr).toMatch(cause)
  expect(Object.keys(filesIn(dir))).toEqual(['p.json'])
})
