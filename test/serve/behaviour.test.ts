import { gzipSync } from 'node:zlib'
import { setupServer } from 'msw/node'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../../dist/hono.js'
import { startServer } from '../../dist/index.js'
import { createHandlers } from '../../dist/msw.js'
import { eventually, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'

const interceptor = setupServer()

const IN_PROCESS_URL = 'http://127.0.0.1:9999'

async function listening(options) {
  const server = await startServer(options)
  onTestFinished(() => server.stop())
  return { ...server, fetch }
}

const TRANSPORTS = {
  'the server': listening,
  'the server, behind middleware': (options) => listening({ ...options, middleware: [(_, next) => next()] }),
  async 'app.fetch'(options) {
    const mocks = await createApp(options)
    return { ...mocks, url: IN_PROCESS_URL, fetch: async (url, init) => mocks.app.fetch(new Request(url, init)) }
  },
  async msw(options) {
    const mocks = await createHandlers({ ...options, baseUrl: IN_PROCESS_URL })
    interceptor.resetHandlers(...mocks.handlers)
    return { ...mocks, url: IN_PROCESS_URL, fetch }
  },
}

const post = (body, headers) => ({ method: 'POST', body, headers })
const json = (value, method = 'POST') => ({
  method,
  body: JSON.stringify(value),
  headers: { 'Content-Type': 'application/json' },
})

function multipart(fields) {
  const form = new FormData()
  for (const [name, value] of Object.entries(fields)) form.append(name, value)
  return post(form)
}

const PETS = {
  openapi: '3.0.3',
  servers: [{ url: 'https://pets.test/v1' }],
  paths: {
    '/pets': {
      post: {
        requestBody: { content: { 'application/json': { schema: { $ref: '#/components/schemas/Pet' } } } },
        responses: {
          201: {
            content: {
              'application/json': { schema: { $ref: '#/components/schemas/Pet' } },
              'application/xml': { schema: { $ref: '#/components/schemas/Pet' } },
            },
          },
        },
      },
    },
  },
  components: {
    schemas: {
      Pet: {
        type: 'object',
        required: ['id', 'age'],
        properties: {
          id: { type: 'string', format: 'uuid', readOnly: true },
          age: { type: 'integer', minimum: 3, maximum: 5 },
          young: { type: 'array', items: { $ref: '#/components/schemas/Pet' } },
        },
      },
    },
  },
}

describe.each(Object.entries(TRANSPORTS))('through %s', (transport, open) => {
  beforeAll(() => {
    if (transport !== 'msw') return undefined
    interceptor.listen({ onUnhandledRequest: 'error' })
    return () => interceptor.close()
  })

  async function serve(mocks, options) {
    const server = await open({ mocks, ...options })
    const ask = async (path, init) => {
      const response = await server.fetch(server.url + path, init)
      const text = await response.text()
      const isJson = text && /json/.test(response.headers.get('content-type'))
      return {
        status: response.status,
        headers: Object.fromEntries(response.headers),
        text,
        json: isJson && JSON.parse(text),
      }
    }
    const texts = async (...paths) => {
      const answers = []
      for (const path of paths) answers.push((await ask(path)).text)
      return answers
    }
    return { ...server, ask, texts }
  }

  const file = (name) => new File(['hello'], name, { type: 'text/plain' })
  const query = (text, variables) => json({ query: text, variables })
  const zipped = (value) => post(gzipSync(JSON.stringify(value)), { 'Content-Encoding': 'gzip' })

  // A pattern, a request that it matches, one that it does not, and the field that the miss names.
  test.each([
    [{ method: 'put' }, ['/', { method: 'PUT' }], ['/'], 'method'],
    [{ path: '/f/{name}.txt' }, ['/f/a%20b.txt'], ['/f/a/b.txt'], 'path'],
    [{ path: '/f/{rest*}' }, ['/f/a/b'], ['/g/a'], 'path'],
    [{ pathRegex: '/ré/\\d+' }, ['/r%C3%A9/12'], ['/r%C3%A9/12x'], 'path'],
    [{ query: { a: 1, b: 2 } }, ['/?b=2&c=3&a=1'], ['/?a=1'], 'query b'],
    [{ query: { id: [1, 2] } }, ['/?id=1&id=2'], ['/?id=2'], 'query id'],
    [{ query: { id: 2 } }, ['/?id=2'], ['/?id=1&id=2'], 'query id'],
    [{ query: { a: '{{any}}', b: null } }, ['/?a='], ['/?a=1&b=1'], 'query b'],
    [{ query: { a: 1 }, exact: ['query'] }, ['/?a=1'], ['/?a=1&z=1'], 'query z'],
    [{ headers: { accept: 'a/b' } }, ['/', { headers: { Accept: 'c/d, a/b' } }], ['/'], 'header accept'],
    [
      { cookies: { a: 1 } },
      ['/', { headers: { Cookie: 'b=2; a=1' } }],
      ['/', { headers: { Cookie: 'a=2' } }],
      'cookie a',
    ],
    [{ form: { a: 'x y' } }, ['/', post('b=1&a=x+y')], ['/', post('a=x')], 'form a'],
    [{ text: 'a{{any}}z' }, ['/', post('a to z')], ['/', post('a to y')], 'text'],
    [{ json: { a: { b: 1 } } }, ['/', post('{"a":{"b":1.0,"c":2}}')], ['/', post('{"a":{"b":"1"}}')], 'json $.a.b'],
    [
      { json: { id: 9007199254740993n } },
      ['/', post('{"id":9007199254740993}')],
      ['/', post('{"id":9007199254740992}')],
      'json $.id',
    ],
    [{ json: [1, 2], anyOrder: true }, ['/', json([2, 1])], ['/', json([2, 2])], 'json $'],
    [{ json: { a: 1 } }, ['/', zipped({ a: 1 })], ['/', zipped({ a: 2 })], 'json $.a'],
    [
      { xml: '<a xmlns="u" x="1" y="2"><b>t</b></a>' },
      ['/', post('<p:a y="2" x="1" xmlns:p="u"> <p:b>t</p:b></p:a>')],
      ['/', post('<a xmlns="u" x="1" y="2"><b>s</b></a>')],
      'xml',
    ],
    [{ where: 'xpath "count(//b)" > 1' }, ['/', post('<a><b/><b/></a>')], ['/', post('<a><b/></a>')], 'xpath'],
    [{ where: 'jsonpath "$" matchesSchema {"required": ["a"]}' }, ['/', json({ a: 1 })], ['/', json({})], 'jsonpath'],
    [
      { multipart: { n: 1, f: { filename: 'a.txt', text: 'hello' } } },
      ['/', multipart({ n: '1', f: file('a.txt') })],
      ['/', multipart({ n: '1', f: file('b.txt') })],
      'multipart f filename',
    ],
    [
      { graphql: { operation: 'Me', variables: { n: 1 } } },
      ['/', query('query Me { a }', { n: 1 })],
      ['/', query('query You { a }', { n: 1 })],
      'graphql',
    ],
    [{ graphql: { query: '{ a b }' } }, ['/', query('{\n a, b # both\n}')], ['/', query('{ a }')], 'graphql'],
  ])('the pattern %o matches, and explains a miss', async (request, hit, miss, field) => {
    const { ask } = await serve([{ name: 'the one', request, response: { text: 'hit' } }])
    expect((await ask(...hit)).text).toBe('hit')
    expect(await ask(...miss)).toMatchObject({
      status: 404,
      headers: { 'content-type': 'application/problem+json' },
      json: { closest: [{ mock: 'the one', differences: [{ field: expect.stringContaining(field) }] }] },
    })
  })

  test('priority wins, then the more specific pattern, until times retires it', async () => {
    const { texts } = await serve([
      { request: { path: '/{any}' }, response: { text: 'loose' } },
      { request: { path: '/a' }, times: 1, response: { text: 'literal' } },
      { request: { path: '/a', query: { q: 1 } }, times: 1, response: { text: 'most' } },
      { priority: 1, times: 1, response: { text: 'first' } },
    ])
    expect(await texts(...Array(4).fill('/a?q=1'))).toEqual(['first', 'most', 'literal', 'loose'])
  })

  test('a sequence keeps its order and repeats its last, and neither HEAD nor a failure moves it', async () => {
    const { ask, texts } = await serve([{ responses: [{ text: 'one {{query "q"}}' }, { text: 'two' }] }])
    expect(await ask('/')).toMatchObject({ status: 500, json: { title: expect.stringContaining('cannot answer') } })
    expect(await texts('/?q=1', '/', '/')).toEqual(['one 1', 'two', 'two'])
    const looked = await serve([{ request: { method: 'GET' }, responses: [{ text: 'one' }, { text: 'second' }] }])
    expect(await looked.ask('/', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '3' } })
    expect(await looked.texts('/')).toEqual(['one'])
  })

  test('a miss in the wrong state says so, and reset starts again', async () => {
    const { ask, reset } = await serve([
      { request: { path: '/fill' }, state: { scenario: 'cart', becomes: 'full' }, response: {} },
      { request: { path: '/pay' }, state: { scenario: 'cart', is: 'full' }, response: { status: 202 } },
    ])
    await ask('/fill')
    expect((await ask('/pay')).status).toBe(202)
    reset()
    expect((await ask('/pay')).json.closest[0].differences).toEqual([
      { field: 'scenario cart', expected: '"full"', actual: '"start"' },
    ])
  })

  test('templates keep types and digits, share variables, and never evaluate a request', async () => {
    const { ask } = await serve([
      {
        request: { path: '/{who}' },
        variables: { n: '{{counter}}' },
        response: {
          headers: { Location: '/{{who}}/{{n}}' },
          json: {
            n: '{{n}}',
            sent: '{{jsonpath "$" default "none"}}',
            due: '{{newDate dateAdd "2y" dateFormat "%Y"}}',
          },
        },
      },
    ])
    const due = new Date().getUTCFullYear() + 2
    expect(await ask('/ada', post('[1.10, "{{counter}}"]'))).toMatchObject({
      headers: { location: '/ada/1' },
      text: `{"n":1,"sent":[1.10,"{{counter}}"],"due":"${due}"}`,
    })
    expect((await ask('/ada')).json).toMatchObject({ n: 2, sent: 'none' })
  })

  test('a seed repeats weighted answers and fake data', async () => {
    const responses = [
      { weight: 3, text: '{{fake "email"}} {{newUuid}}' },
      { weight: 1, text: 'rare' },
      { weight: 0, text: 'never' },
    ]
    const draw = async (seed) => (await serve([{ responses }], { seed })).texts(...Array(24).fill('/'))
    const first = await draw(1)
    expect(await draw(1)).toEqual(first)
    expect(await draw(2)).not.toEqual(first)
    expect(new Set(first.map((text) => text.replace(/^\S+@\S+ [\da-f-]{36}$/, 'usual')))).toEqual(
      new Set(['usual', 'rare']),
    )
  })

  test('a resource remembers, filters, sorts and pages', async () => {
    const { ask } = await serve([
      { resource: { path: '/people', seed: [{ id: 1, age: 30 }, { id: 2, age: 9 }, { id: 3 }] } },
    ])
    const ids = async (search) => (await ask(`/people?${search}`)).json.map(({ id }) => id)
    expect(await ask('/people', json({ age: 40, name: 'Ada' }))).toMatchObject({
      status: 201,
      headers: { location: '/people/4' },
    })
    expect((await ask('/people/4', json({ name: null, age: 41 }, 'PATCH'))).json).toEqual({ id: 4, age: 41 })
    expect(await ids('age_gt=9&sort=-age')).toEqual([4, 1])
    expect(await ids('id=2&id=3')).toEqual([2, 3])
    expect(await ids('limit=2&page=2')).toEqual([3, 4])
    expect((await ask('/people?limit=1')).headers).toMatchObject({
      'x-total-count': '4',
      link: expect.stringContaining('rel="next"'),
    })
    await ask('/people/4', { method: 'DELETE' })
    expect((await ask('/people/4')).status).toBe(404)
  })

  test('headers repeat, and bodies come from files in bodies/ only', async () => {
    const dir = scratch({ 'mocks/bodies/a.json': '[1]', 'mocks/private.txt': 'no' })
    const headers = { 'Set-Cookie': ['a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT', 'b=2'], Trailer: 'X' }
    const { url, ask, fetch } = await serve([{ response: { headers, file: '{{query "f"}}' } }], { dir })
    expect((await fetch(`${url}/?f=a.json`)).headers.getSetCookie()).toEqual(headers['Set-Cookie'])
    expect((await ask('/?f=a.json')).json).toEqual([1])
    expect(await ask('/?f=../private.txt')).toMatchObject({ status: 500, text: expect.stringContaining('bodies/') })
  })

  test('an answer is delayed, and an event does not wait for the next', async () => {
    const { url, fetch } = await serve([
      { response: { delay: { min: 60, max: 80 }, sse: ['a\nb', { data: 'late', delay: '1h' }] } },
    ])
    const before = performance.now()
    const reader = (await fetch(url)).body.getReader()
    expect(Buffer.from((await reader.read()).value).toString()).toBe('data: a\ndata: b\n\n')
    expect(performance.now() - before).toBeGreaterThan(55)
    reader.cancel()
  })

  test.each(['reset', 'hang', 'empty', 'garbage', 'truncate'])('the fault %s breaks the call', async (fault) => {
    const { ask, requests } = await serve([{ response: { fault, text: 'whole' } }])
    await expect(ask('/', { signal: AbortSignal.timeout(fault === 'hang' ? 300 : 20_000) })).rejects.toThrow(
      fault === 'hang' ? /abort/ : /fetch|terminated/,
    )
    expect(requests()[0].response.fault).toBe(fault)
  })

  test('a preflight needs no mock, but one for OPTIONS wins', async () => {
    const { ask } = await serve([
      { request: { method: 'POST', path: '/a' }, response: {} },
      { request: { method: 'OPTIONS', path: '/b' }, response: { status: 403 } },
    ])
    const Origin = 'http://app.test'
    const headers = { Origin, 'Access-Control-Request-Method': 'POST', 'Access-Control-Request-Headers': 'x-a' }
    const allowed = { 'access-control-allow-origin': Origin, 'access-control-allow-credentials': 'true' }
    expect((await ask('/a', { method: 'OPTIONS', headers })).headers).toMatchObject({
      ...allowed,
      'access-control-allow-headers': 'x-a',
    })
    expect((await ask('/a', post('', { Origin }))).headers).toMatchObject(allowed)
    expect((await ask('/b', { method: 'OPTIONS', headers })).status).toBe(403)
  })

  test('a proxy answer and an upstream pass requests on', async () => {
    const real = await service(({ url, text }) => ({ url, text }))
    const dir = scratch({ 'bothways.yaml': { services: { s: { prefix: '/s', upstream: real.url } } } })
    const { ask } = await serve([{ request: { path: '/p' }, response: { proxy: `${real.url}/base?k=1` } }], { dir })
    expect((await ask('/p?q=2', post('hi'))).json).toEqual({ url: '/base/p?k=1&q=2', text: 'hi' })
    expect((await ask('/s/other')).json.url).toBe('/other')
    real.close()
    expect((await ask('/p')).status).toBe(502)
  })

  test("a proxy passes an upstream's events on as they come, and adds its own headers", async () => {
    const real = await service((_, response) => {
      response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Mode': 'real' }).write('data: first\n\n')
    })
    const { url, fetch } = await serve([{ response: { proxy: real.url, headers: { 'X-Mode': 'mocked' } } }])
    const response = await fetch(url)
    const reader = response.body.getReader()
    expect(response.headers.get('x-mode')).toBe('mocked')
    expect(Buffer.from((await reader.read()).value).toString()).toBe('data: first\n\n')
    reader.cancel()
  })

  test("a proxied answer is checked, and is the provider's fault", async () => {
    const real = await service(
      (_, response) => void response.writeHead(201, { 'Content-Type': 'application/json' }).end('{"age":4}'),
    )
    const dir = scratch({ 'contracts/pets/openapi.json': PETS })
    const { ask, requests } = await serve([{ response: { proxy: real.url } }], { dir })
    await ask('/v1/pets', json({ age: 4 }))
    await eventually(() => expect(requests()[0]?.violations).toMatchObject([{ blame: 'provider', path: 'body $.id' }]))
  })

  test('a body over the limit is refused with the name of its option, but a proxy takes it whole', async () => {
    const real = await service(({ text }) => ({ length: text.length }))
    const mocks = [
      { request: { path: '/mock' }, response: {} },
      { request: { path: '/proxy' }, response: { proxy: real.url } },
    ]
    const { ask } = await serve(mocks, { limits: { maxBodyBytes: 100 } })
    expect((await ask('/mock', post('x'.repeat(100)))).status).toBe(200)
    expect(await ask('/mock', post('x'.repeat(101)))).toMatchObject({
      status: 413,
      json: { hint: 'set limits.maxBodyBytes to allow more than 100' },
    })
    expect((await ask('/proxy', post('x'.repeat(200_000)))).json).toEqual({ length: 200_000 })
  })

  test('a WebSocket mock tells a plain request to upgrade', async () => {
    const { ask } = await serve([{ response: { websocket: { open: 'hello' } } }])
    expect(await ask('/')).toMatchObject({ status: 426, json: { type: 'urn:bothways:upgrade-required' } })
  })

  test('a request that strict validation refuses moves no sequence on, and uses no mock', async () => {
    const dir = scratch({ 'contracts/pets/openapi.json': PETS })
    const responses = [3, 4].map((age) => ({ status: 201, json: { id: crypto.randomUUID(), age } }))
    const { ask, unusedMocks } = await serve([{ name: 'pets', responses }], { dir, validate: 'strict' })
    expect((await ask('/v1/pets', json({ age: 9 }))).status).toBe(422)
    expect(unusedMocks()).toEqual(['pets'])
    expect((await ask('/v1/pets', json({ age: 4 }))).json.age).toBe(3)
  })

  test('a callback is tried again until it is taken', async () => {
    const hook = await service((_, response) => response.writeHead(hook.requests.length < 3 ? 503 : 200).end())
    const callbacks = [{ url: '{{query "to"}}', json: { id: '{{id}}' }, retries: 9, retryInterval: 5 }]
    const { ask, requests } = await serve([
      { variables: { id: '{{newUuid}}' }, response: { text: '{{id}}' }, callbacks },
    ])
    const { text: id } = await ask(`/?to=${hook.url}`)
    await eventually(() => expect(requests().map(({ response }) => response.status)).toEqual([200, 503, 503, 200]))
    expect(JSON.parse(hook.requests[2].text)).toEqual({ id })
  })

  test('a schema alone gives valid, repeatable answers in the type that is asked for', async () => {
    const { ask, assertNoProblems } = await serve([], { dir: scratch({ 'contracts/pets/openapi.json': PETS }) })
    const answer = await ask('/v1/pets', json({ age: 4 }))
    expect(answer).toMatchObject({
      status: 201,
      json: { id: expect.stringMatching(/^[\da-f-]{36}$/), age: expect.any(Number) },
    })
    expect((await ask('/pets', json({ age: 4 }))).status).toBe(201)
    expect((await ask('/v1/pets', json({ age: 4 }))).text).toBe(answer.text)
    expect((await ask('/v1/pets', { method: 'POST', headers: { Accept: 'application/xml' } })).text).toMatch(
      /^<Pet><id>/,
    )
    assertNoProblems()
    expect((await ask('/v1/pets', { method: 'POST', headers: { Accept: 'text/csv' } })).status).toBe(406)
    expect((await ask('/v1/pets')).json.hint).toContain('POST /pets')
  })

  test('a violation is journalled with its side, and refused when strict', async () => {
    const dir = scratch({ 'contracts/pets/openapi.json': PETS })
    const lenient = await serve([{ response: { status: 201, json: { age: 4 } } }], { dir })
    expect((await lenient.ask('/v1/pets', json({ age: '4' }))).status).toBe(201)
    expect(lenient.requests({ violating: true })[0].violations).toMatchObject([
      { blame: 'consumer', path: 'body $.age', expected: 'integer' },
      { blame: 'mock', path: 'body $.id' },
    ])
    expect(() => lenient.assertNoProblems()).toThrow('$.age')
    const strict = await serve([], { dir, validate: 'strict' })
    expect(await strict.ask('/v1/pets', json({ age: 9 }))).toMatchObject({
      status: 422,
      json: { violations: [{ path: 'body $.age' }] },
    })
  })

  test('assertCalled shows how the closest call differs, and unused mocks are named', async () => {
    const { ask, assertCalled, unusedMocks } = await serve([
      { request: { path: '/a' }, response: {} },
      { name: 'idle', request: { path: '/b' }, response: {} },
    ])
    await ask('/a', json({ amount: 5 }))
    await assertCalled({ path: '/a', json: { amount: 5 } }, { times: 1 })
    await expect(assertCalled({ path: '/a', json: { amount: 6 } })).rejects.toThrow('json $.amount: expected 6, got 5')
    await expect(assertCalled({ path: '/a' }, { times: 2 })).rejects.toThrow(/expected: 2\n.*actual: +1/)
    expect(unusedMocks()).toEqual(['idle'])
  })

  test.each([
    [{ valdate: 'strict' }, 'did you mean "validate"'],
    [{ validate: 'stirct' }, 'did you mean "strict"'],
    [{ limits: { maxBodyByte: 1 } }, 'did you mean "maxBodyBytes"'],
    [{ limits: { maxDepth: '5' } }, 'limits.maxDepth must be a positive whole number'],
    [{ mocks: { response: {} } }, 'must be lists'],
    [{ mocks: [{ request: { json: { a: /b/ } }, response: {} }] }, '$[0].request.json.a'],
    [{ mocks: [{ request: { where: 'xpath "//[" exists' }, response: {} }] }, 'invalid XPath'],
    [{ mocks: [{ request: { where: 'jsonpath "$" matchesSchema file,no.json;' }, response: {} }] }, 'no.json'],
    [{ mocks: [{ response: { status: 503, proxy: 'http://127.0.0.1:1' } }] }, 'cannot both be given'],
    [{ mocks: [{ response: null }] }, '"response" is empty'],
  ])('%o is refused', (options, cause) => expect(open(options)).rejects.toThrow(cause))
})
