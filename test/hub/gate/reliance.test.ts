// What a consumer's mocks demand of a provider, in each format and protocol.
import { expect, test } from 'vitest'
import { startServer } from '../../../src/index.ts'
import { filesIn, scratch } from '../../support/cli.ts'
import { SHOP_PROTO, shopServer } from '../../support/grpc.ts'
import { service } from '../../support/http.ts'
import { recorded } from '../../support/learning.ts'
import { openGate } from './support.ts'

const get = (path, json, more = {}) => ({ request: { method: 'GET', path }, response: { json }, ...more })
const typed = (type, text) => ({ headers: { 'Content-Type': type }, text })
const ME = 'GET {{base_url}}/me\nHTTP 200\n'

/** Publishes a contract. Gives a function that verifies a provider, and tells its status and its problems in one line. */
async function published(files) {
  const gate = await openGate()
  const contract = Object.entries(files).map(([name, content]) => [`contracts/users/${name}`, content])
  const publishing = await gate.run('publish --consumer shop --app-version 1', scratch(Object.fromEntries(contract)))
  expect(publishing.code, publishing.output).toBe(0)
  await gate.run('deployed shop --app-version 1 --to live')
  let version = 0
  const verdictOn = async (provider, flags = '') => {
    const url = typeof provider === 'string' ? provider : (await service(answering(provider))).url
    await gate.run(`verify users --publish --app-version ${++version} --against ${url}${flags}`)
    const { deployable, pairings } = await gate.json(`can-i-deploy users --app-version ${version} --to live`)
    const [{ status, problems = [], evidence }] = pairings
    expect(deployable).toBe(status === 'passed')
    verdictOn.evidence = evidence
    return [status, ...problems.map(({ message }) => message)].join(': ')
  }
  return Object.assign(verdictOn, { warnings: publishing.output, evidence: undefined })
}

/** A provider is a function, a typed text, or the JSON of every answer. */
const answering = (provider) => (request, response) => {
  if (typeof provider === 'function') return provider(request, response)
  return provider.text ? response.writeHead(200, provider.headers).end(provider.text) : provider
}

const SOAP = (body) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${body}</s:Body></s:Envelope>`
const XML = (text) => typed('text/xml', text)

test.each([
  [
    'JSON',
    { json: { user: { name: 'Ada' } } },
    { user: { name: 'Bo', more: 1 } },
    { user: {} },
    '$.user.name is missing',
  ],
  ['a type', { json: { id: 1 } }, { id: 2.5 }, { id: '1' }, '$.id has the wrong type'],
  [
    'a null',
    { json: { id: 1, note: null } },
    { id: 1, note: 'x' },
    { id: null, note: null },
    '$.id has the wrong type',
  ],
  ['one item of many', { json: [{ id: 1 }] }, [{ id: 2 }, { id: 3 }], [{ id: 2 }, {}], '$[*].id is missing'],
  ['a map by id', { json: { by: { 17: { n: 1 } } } }, { by: { 42: { n: 2 } } }, { by: { 42: {} } }, '.n is missing'],
  ['a template', { json: { n: '{{counter}}', at: 'on {{newDate}}' } }, { n: 1, at: 'x' }, { n: 1 }, '$.at is missing'],
  ['a page for JSON', { json: { id: 1 } }, { id: 1 }, typed('text/html', '<p>hi</p>'), 'body $ has the wrong type'],
  [
    'XML',
    XML('<u id="1"><n>A</n></u>'),
    XML('<x:u xmlns:x="urn:x" id="2"><x:n/></x:u>'),
    XML('<u><n/></u>'),
    '/u/@id is missing',
  ],
  [
    'a form',
    typed('application/x-www-form-urlencoded', 'a=1&b=2'),
    typed('application/x-www-form-urlencoded', 'b=3&a=4'),
    typed('application/x-www-form-urlencoded', 'a=4'),
    '$.b is missing',
  ],
  [
    'NDJSON',
    typed('application/x-ndjson', '{"a":1}\n'),
    typed('application/x-ndjson', '{"a":2}\n{"done":true}\n'),
    typed('application/x-ndjson', '{"b":2}\n'),
    '$[*].a is missing',
  ],
  [
    'an event stream',
    { sse: [{ json: { n: 1 } }] },
    typed('text/event-stream', 'data: {"ping":1}\n\ndata: {"n":5}\n\n'),
    typed('text/event-stream', 'data: {"m":5}\n\n'),
    '$[*].data.n is missing',
  ],
  [
    'a header',
    { headers: { 'X-Total-Count': '1', 'Cache-Control': 'no-store' }, text: 'hi' },
    { headers: { 'x-total-count': '9' }, text: 'ho' },
    { text: 'ho' },
    'header x-total-count is missing',
  ],
])('%s of a mock is relied on, with a case and without', async (_, response, healthy, broken, fault) => {
  for (const cases of [{}, { 'cases/me.hurl': ME }]) {
    const verdictOn = await published({ 'mocks.json': [{ request: { path: '/me' }, response }], ...cases })
    expect(await verdictOn(healthy)).toBe('passed')
    expect(verdictOn.evidence).toMatchObject({
      cases: 1,
      fromMocks: 1 - Object.keys(cases).length,
      operations: ['GET /me'],
    })
    const verdict = await verdictOn(broken)
    expect(verdict).toMatch(/^failed/)
    expect(verdict).toContain(fault)
  }
})

test.each([
  [
    'GraphQL',
    { graphql: { query: 'query Me { me { name } }' } },
    { json: { data: { me: { name: 'Ada' } } } },
    { data: { me: { name: 'Bo' } } },
    { data: { me: { name: null } } },
  ],
  [
    'JSON-RPC',
    { operation: 'getMe', json: { jsonrpc: '2.0', id: '{{any}}', method: 'getMe' } },
    { json: { jsonrpc: '2.0', id: 1, result: { name: 'Ada' } } },
    { jsonrpc: '2.0', id: '1', result: { name: 'Bo' } },
    { jsonrpc: '2.0', id: '1', result: {} },
  ],
  [
    'SOAP',
    { xml: SOAP('<GetMe/>') },
    XML(SOAP('<R><name>A</name></R>')),
    XML(SOAP('<R><name>B</name></R>')),
    XML(SOAP('<R/>')),
  ],
])('a %s call gets a case from its mock', async (_, request, response, healthy, broken) => {
  const verdictOn = await published({
    'mocks.json': [{ request: { method: 'POST', path: '/rpc', ...request }, response }],
  })
  expect(await verdictOn(healthy)).toBe('passed')
  expect(await verdictOn(broken)).toMatch(/^failed.*name/)
})

test('a gRPC message is relied on, and a zero cannot be told from a field that is gone', async () => {
  const item = { sku: 'a', price_cents: 5, added: '2020-01-01T00:00:00Z' }
  const verdictOn = await published({
    'shop.proto': SHOP_PROTO.replace(/rpc (AddItems|Haggle).*/g, ''),
    'mocks.json': [
      { request: { grpc: 'shop.Shop/GetItem' }, response: { json: item } },
      { request: { grpc: 'shop.Shop/ListItems' }, response: { messages: [{ sku: 'a' }] } },
    ],
  })
  const giving = async (answer) => {
    const GetItem = (_, done) => done(null, answer)
    const ListItems = (call) => call.end(void call.write({ sku: 'b' }))
    return `grpc://${(await shopServer({ GetItem, ListItems })).address}`
  }
  const real = { sku: 'b', priceCents: 9, added: { seconds: 1 } }
  expect(await verdictOn(await giving(real))).toBe('passed')
  expect(await verdictOn(await giving({ ...real, added: undefined }))).toMatch(/^failed.*added/)
  expect(await verdictOn(await giving({ ...real, priceCents: 0 }))).toMatch(/^incomplete.*price/)
})

test('a field that no answer could show is not verified', async () => {
  const verdictOn = await published({
    'mocks.json': [get('/me', { orders: [{ id: 1, gift: { to: 'Bo' } }, { id: 2 }] })],
  })
  expect(await verdictOn({ orders: [] })).toBe('incomplete: no answer had the mocked $.orders[*].id, $.orders[*].gift')
  expect(await verdictOn({ orders: [{ id: 3 }] })).toBe('incomplete: no answer had the mocked $.orders[*].gift')
  expect(await verdictOn({ orders: [{ id: 3 }, { id: 4, gift: { to: 'Cy' } }] })).toBe('passed')
})

test('a mock without fields asks for none, and an answer is held only to the mock that would be served', async () => {
  const verdictOn = await published({
    'mocks.json': [
      get('/docs/{id}', { id: 1, title: 'a' }),
      get('/docs/all', { rows: 1 }),
      { request: { path: '/ping' }, response: {} },
    ],
  })
  expect(await verdictOn(({ url }) => (url === '/docs/1' ? { id: 1, title: 'b' } : { rows: 2 }))).toBe('passed')
})

test('a case can say that a mocked field is optional', async () => {
  const verdictOn = await published({
    'mocks.json': [get('/me', { name: 'Ada', nickname: 'A' })],
    'cases/me.hurl': `# @optional $.nickname\n${ME}`,
  })
  expect(await verdictOn({ name: 'Bo' })).toBe('passed')
  expect(await verdictOn({ nickname: 'B' })).toMatch(/^failed/)
})

test.each([
  ['JSON', 'application/json', (field) => `{"user":{"id":1${field ? ',"tag":"x"' : ''}}}`, '$.user.tag'],
  ['XML', 'text/xml', (field) => `<user><id>1</id>${field ? '<tag>x</tag>' : ''}</user>`, '/user/tag'],
  ['NDJSON', 'application/x-ndjson', (field) => `{"id":1${field ? ',"tag":"x"' : ''}}\n`, '$[*].tag'],
  [
    'events',
    'text/event-stream',
    (field) => `event: e\ndata: {"id":1${field ? ',"tag":"x"' : ''}}\n\n`,
    '$[*].data.tag',
  ],
])('a recorded field of %s can go once it is unused, whatever was inferred and learnt', async (_, type, body, name) => {
  const { dir } = recorded(
    () => [200, body(true), { 'content-type': type }],
    (ask) => ask('GET /me?tag=x'),
  )
  const files = filesIn(`${dir}/contracts/s`)
  const strict = await published(files)
  expect(await strict(typed(type, body(true)))).toBe('passed')
  expect(await strict(typed(type, body(false)))).toMatch(/^failed.*tag/)
  const narrowed = await published({ ...files, 'uses.yaml': { operations: { 'GET /me': { unused: [name] } } } })
  expect(await narrowed(typed(type, body(false)))).toBe('passed')
})

test('each request is held to its own mock, and a variant that no case asks for gets a case', async () => {
  const verdictOn = await published({
    'mocks.json': [get('/me', { name: 'Ada' }), get('/me?expand=team', { name: 'Ada', team: { id: 1 } })],
    'cases/me.hurl': ME,
  })
  expect(await verdictOn(({ url }) => (url === '/me' ? { name: 'Bo' } : { name: 'Bo', team: { id: 2 } }))).toBe(
    'passed',
  )
  expect(await verdictOn({ name: 'Bo' })).toMatch(/^(failed|incomplete).*\$\.team/)
})

test('a case that follows an id stands for the mock of another id, so that needs no case of its own', async () => {
  const verdictOn = await published({
    'mocks.json': [get('/users/1', { id: 1, name: 'Ada' })],
    'cases/a.hurl': `${ME}[Captures]\nid: jsonpath "$.id"\n\nGET {{base_url}}/users/{{id}}\nHTTP 200\n`,
  })
  expect(await verdictOn({ id: 7, name: 'Bo' })).toBe('passed')
  expect(verdictOn.evidence).toMatchObject({ requests: 2, fromMocks: 0, fields: 2 })
  expect(await verdictOn({ id: 7 })).toMatch(/^failed.*name is missing/)
})

test('a request that was guessed, or that lacks credentials, does not fail the provider', async () => {
  const verdictOn = await published({ 'mocks.json': [get('/users/{id}', { id: 5 })] })
  const only = (path) => (request, response) => {
    if (request.headers['x-api-key'] !== 's3cret') return response.writeHead(401).end()
    return request.url === path ? { id: 1 } : response.writeHead(404).end()
  }
  const signedIn = ' --header X-Api-Key:s3cret'
  expect(await verdictOn(only('/users/5'))).toMatch(/^incomplete.*answered 401/)
  expect(await verdictOn(only('/users/6'), signedIn)).toMatch(/^incomplete.*did not get its answer \(404\)/)
  expect(await verdictOn(only('/users/5'), signedIn)).toBe('passed')
})

test.each([
  ['no one path', { request: { pathRegex: '/a.*' }, response: {} }],
  ['does not say to which item', { request: { method: 'DELETE', path: '/users/{id}' }, response: { status: 204 } }],
  ['follows other requests', get('/cart', { n: 1 }, { state: { scenario: 'cart', is: 'full' } })],
  ['does not spell out a request', { request: { path: '/graphql', graphql: 'Me' }, response: { json: { data: {} } } }],
  ['conversation', { request: { path: '/chat' }, response: { websocket: {} } }],
])('a mock that %s gets no case, which publish says too', async (cause, mock) => {
  const verdictOn = await published({ 'mocks.json': [mock], 'cases/me.hurl': ME })
  expect(verdictOn.warnings).toContain(cause)
  expect(await verdictOn({})).toMatch(new RegExp(`^incomplete: .* mocks.json:2 .*${cause}`))
})

test('publish says when an operation is mocked outside its contract', async () => {
  const operation = { get: { responses: { 200: { description: '' } } } }
  const files = {
    'openapi.json': { openapi: '3.1.0', paths: { '/me': operation, '/team': operation } },
    'mocks.json': [get('/me', {})],
    '../../mocks/more.json': [get('/me', {}), get('/team', {}), get('/elsewhere', {})],
  }
  const { warnings } = await published(files)
  expect(warnings.match(/GET \S+(?= of users is mocked outside)/g)).toEqual(['GET /team'])
})

test('an outage is not asked of a provider, but its operation and a mocked refusal are', async () => {
  const outage = {
    request: { method: 'GET', path: '/me' },
    responses: [{ status: 503, json: { down: true } }, { json: { id: 1 } }],
  }
  expect(await (await published({ 'mocks.json': [outage] }))({ id: 2 })).toBe('passed')
  const onlyFails = { request: { path: '/other' }, response: { fault: 'reset' } }
  expect(await (await published({ 'mocks.json': [outage, onlyFails] }))({ id: 2 })).toMatch(
    /^incomplete: no case reached/,
  )

  const verdictOn = await published({
    'mocks.json': [{ request: { path: '/users/0' }, response: { status: 404, json: { code: 'x' } } }],
  })
  const refusing = (body) => (_, response) => Object.assign(response, { statusCode: 404 }) && body
  expect(await verdictOn(refusing({ code: 'y' }))).toBe('passed')
  expect(await verdictOn(refusing({ error: 'y' }))).toMatch(/^failed.*code is missing/)
  expect(await verdictOn({ code: 'y' })).toMatch(/^incomplete/)
})

/** A provider that has only these paths. */
const having = (answers) => (request, response) => {
  const answer = answers[request.url]
  if (!answer) response.statusCode = 404
  return answer ?? {}
}

test('an outage at another number needs no case of its own, and one at another word does', async () => {
  const beside = async (path) => {
    const outage = { request: { method: 'GET', path }, response: { status: 500 } }
    return (await published({ 'mocks.json': [get('/users/{id}', { id: 1 }), outage] }))({ id: 1 })
  }
  expect(await beside('/users/500')).toBe('passed')
  expect(await beside('/users/export')).toMatch(/^incomplete: no case reached/)
})

test("beside mocks, a schema's cases ask only for what the schema spells out", async () => {
  const responses = { 200: { description: '' } }
  const byId = (example) => ({
    get: { parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' }, example }], responses },
  })
  const paths = { '/users/{id}': byId(), '/teams/{id}': byId(5), '/orders/{id}': byId() }
  const verdictOn = await published({
    'openapi.json': {
      openapi: '3.1.0',
      paths: { ...paths, '/health': { get: { responses } }, '/wipe': { post: { responses } } },
    },
    'mocks.json': [get('/users/{id}', { id: 4242 }), get('/teams/{id}', { id: 1 })],
    '../../bothways.yaml': 'services: { users: { fallback: schema } }',
  })
  const healthy = { '/users/4242': { id: 4242 }, '/teams/5': { id: 5 }, '/health': {} }
  expect(await verdictOn(having(healthy))).toBe('passed')
  expect(await verdictOn(having({ ...healthy, '/users/4242': {} }))).toMatch(/^failed.*id is missing/)
  expect(await verdictOn(having({ ...healthy, '/users/4242': undefined }))).toMatch(/^incomplete/)
  expect(await verdictOn(having({ ...healthy, '/health': undefined }))).toMatch(/^failed/)
  expect(verdictOn.warnings).toContain('"fallback: schema"')
})

test('uses.yaml frees what was tried and not missed, from the schema and learnt asserts too, and nothing else', async () => {
  const object = (properties) => ({ type: 'object', required: Object.keys(properties), properties })
  const text = { type: 'string' }
  const team = { anyOf: [object({ id: text, motto: text }), { type: 'null' }] }
  const schema = object({ id: text, email: text, phone: text, plan: text, team })
  const content = { 'application/json': { schema } }
  const whole = { id: 'a', email: 'b', phone: 'c', plan: 'd', team: { id: 'e', motto: 'f' } }
  const verdictOn = await published({
    'openapi.json': {
      openapi: '3.1.0',
      paths: { '/me': { get: { responses: { 200: { description: '', content } } } } },
    },
    'mocks.json': [get('/me', whole)],
    'uses.yaml': {
      operations: { 'GET /me': { used: ['$.team.id'], unused: ['$.id', '$.email', '$.plan', '$.team.motto'] } },
    },
    'cases/me.hurl': `${ME}[Asserts]\njsonpath "$.plan" exists\n# learnt: it was\njsonpath "$.email" == "b"\njsonpath "$.team.id" == "e"\n`,
  })
  expect(await verdictOn({ phone: 'c', plan: 'd', team: { id: 'e' } })).toBe('passed')
  expect(verdictOn.evidence).toMatchObject({ fields: 3, unusedFields: 4 })
  expect(await verdictOn({ ...whole, phone: undefined }), 'not tried').toMatch(/^failed.*phone/)
  expect(await verdictOn({ ...whole, plan: undefined }), 'asserted by hand').toMatch(/^failed: assert/)
  expect(await verdictOn({ ...whole, team: { id: 'x' } }), 'named like an unused one').toMatch(/^failed: expectation/)
  expect(await verdictOn({ ...whole, email: 1 }), 'only its absence was tried').toMatch(
    /^failed.*email has the wrong type/,
  )
})

test('a case that proves nothing of the provider is not verified', async () => {
  const other = await service(() => ({}))
  const besides = async (text, flags = '') =>
    (await published({ 'cases/me.hurl': ME, 'cases/b.hurl': text }))({}, flags)
  expect(await besides('GET {{base_url}}/b\n')).toMatch(/^incomplete: it asserts nothing/)
  expect(await besides('GET {{base_url}}/b\nHTTP *\n')).toMatch(/^incomplete: it asserts nothing/)
  expect(await besides(`GET ${other.url}/b\nHTTP 200\n`)).toMatch(/^incomplete: none of its requests went/)
  const diverted = `GET {{base_url}}/b\n[Options]\nconnect-to: ::127.0.0.1:${other.port}\nHTTP 200\n`
  expect(await besides(diverted)).toMatch(/^incomplete: none of its requests went/)
  expect(await besides(`# @state a user\n${ME}`)).toBe('incomplete: the state "a user" was not set up')
  expect(await besides(`# @state a user\n${ME}`, ` --state-url ${other.url}`)).toBe('passed')
  const login = { 'cases/login.hurl': `GET ${other.url}/login\n`, 'cases/me.hurl': `# @needs login.hurl\n${ME}` }
  expect(await (await published(login))({})).toBe('passed')
})

test("a contract's own answers do not pass for the provider's, and a server's own mocks are named", async ({
  onTestFinished,
}) => {
  const real = await service(() => ({ name: 'Bo' }))
  const dir = scratch({
    'mocks/a.json': [get('/own/me', { name: 'Ada' }), { request: { path: '/real/me' }, response: { proxy: real.url } }],
    'contracts/users/mocks.json': [get('/me', { name: 'Ada' })],
  })
  const server = await startServer({ dir })
  onTestFinished(() => server.stop())
  const verdictOn = await published({ 'cases/me.hurl': ME })
  expect(await verdictOn(server.url)).toBe("incomplete: a contract's own mock answered it")
  expect(await verdictOn(`${server.url}/real`)).toBe('passed')
  expect(verdictOn.evidence.byMocks).toBe(0)
  expect(await verdictOn(`${server.url}/own`)).toBe('passed')
  expect(verdictOn.evidence.byMocks).toBe(1)
})
