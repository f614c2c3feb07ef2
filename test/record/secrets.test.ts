import { join } from 'node:path'
import * as grpc from '@grpc/grpc-js'
import { loadSync } from '@grpc/proto-loader'
import { expect, onTestFinished, test } from 'vitest'
import { bothways, scratch, start } from '../support/cli.ts'
import { call } from '../support/grpc.ts'
import { allIn, expectPass, inOrder, offline, record } from './support.ts'

const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' }

test('a secret in a request reaches no file or report, and any other value replays', async () => {
  const client = (word) => (ask) =>
    inOrder(
      ask,
      [
        `/a?api_key=${word}1`,
        { headers: { Authorization: `Bearer ${word}2`, Cookie: `sessionid=${word}3`, 'X-RapidAPI-Key': `${word}4` } },
      ],
      [
        '/b',
        { headers: { ...FORM, Authorization: `Basic ${btoa(`ada:${word}5`)}` }, body: `user=ada&password=${word}%206` },
      ],
      ['/c', { json: { nested: [{ clientSecret: `${word}7` }], query: `mutation { login(password: "${word}8") }` } }],
      `/d;jsessionid=${word}9`,
    )
  const { dir, everything, stderr } = await record(({ url, text }) => ({ echo: url + text }), client('hushhush'))
  expect(everything).not.toMatch(new RegExp(`hush|${btoa('ada:hushhush').slice(4)}`))
  expect(stderr).toContain('replaced api_key (request query api_key')
  expect((await client('another')(await offline(dir))).map(({ status }) => status)).toEqual([200, 200, 200, 200])
  await expectPass(dir, 'verify')
})

test('a secret in an answer is found in any common shape, and what only looks like one stays', async () => {
  const secret = [
    'access_token=hushhush1&scope=repo',
    'Server=db;Password=hushhush2',
    '<r token="hushhush3"><password><![CDATA[hushhush4]]></password></r>',
    '<input type="hidden" name="csrf_token" value="hushhush5">',
    'user: ada\npassword: hushhush6\n',
    'postgres://ada:hushhush7@db/x',
    {
      tokens: ['hushhush8'],
      credentials: { key: 'hushhush9' },
      refreshtoken: 'hushhush10',
      value: 'Bearer hushhush11',
    },
    {
      note: `eyJhushhush.${'a'.repeat(9)}.b and sk_live_${'hush'.repeat(5)}`,
      inner: JSON.stringify({ password: 'hush"hush' }),
    },
  ]
  const harmless = {
    token_type: 'bearer',
    next_page_token: 'Cg8IAhIL',
    max_tokens: 5,
    tokens: ['BTC'],
    has_password: 'yes',
    sha: 'da39a3ee5e6b4b0d3255bfef95601890afd80709',
    error: 'password: required',
    engine: 'postgresql',
  }
  const bodies = [...secret, { password: 'postgres' }, harmless]
  const { dir, everything } = await record(
    ({ url }, response) => {
      const body = bodies[url.length - 2]
      return typeof body === 'string' ? response.end(body) : body
    },
    (ask) => inOrder(ask, ...bodies.map((_, index) => `/${'x'.repeat(index + 1)}`)),
  )
  expect(everything).not.toContain('hush')
  expect((await (await offline(dir))(`/${'x'.repeat(bodies.length)}`)).json).toEqual(harmless)
})

test('rules add and exempt, by name or path, and one that cannot be read is refused', async () => {
  const dir = scratch({ 'bothways.yaml': { recording: { redact: ['e-mail'], keep: ['sessionId'] } } })
  const { everything } = await record(
    () => ({
      eMail: 'hush1',
      users: [{ phone: 'hush2', home: { street: 'hush3' } }],
      phone: 'kept1',
      sessionId: 'kept2',
    }),
    (ask) => ask('/'),
    { dir, flags: ['--redact', "$.users[*]['phone']", '--redact', '$..home'] },
  )
  expect(new Set(everything.match(/hush\d|kept\d/g))).toEqual(new Set(['kept1', 'kept2']))
  expect(await bothways(dir, ['record', 's', '--target', 'http://127.0.0.1:1', '--redact', '$.[['])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('$.[['),
  })
})

test('a key that the contract declares is a secret under any name', async () => {
  const openapi = {
    openapi: '3.1.0',
    security: [{ k: [] }],
    components: { securitySchemes: { k: { type: 'apiKey', in: 'header', name: 'X-Shop' } } },
    paths: { '/': { get: { responses: { 200: {} } } } },
  }
  const dir = scratch({ 'contracts/s/openapi.json': openapi })
  const { everything } = await record(
    (_, response) => response.end(),
    (ask) => ask('/', { headers: { 'X-Shop': 'hushhush' } }),
    { dir },
  )
  expect(everything).toMatch(/X-Shop: \{\{shop_secret}}/)
  expect(everything).not.toContain('hush')
})

test('a value that later proves to be a secret is taken out, or pointed out if an earlier recording wrote it', async () => {
  const answer = () => ({ result: 'hushhush1' })
  const use = ['/use', { method: 'DELETE', headers: { Authorization: 'Bearer hushhush1' } }]
  expect(
    (await record(answer, (ask) => inOrder(ask, '/get', use), { flags: ['--exclude', '/use'] })).everything,
  ).not.toContain('hush')
  const { dir } = await record(answer, (ask) => ask('/get'))
  expect((await record(answer, (ask) => ask(...use), { dir })).stderr).toContain(
    'mocks.yaml holds a value that this traffic used as a secret',
  )
})

test('a secret is found inside XML, streams and nested JSON, and the request still replays with another', async () => {
  const typed = (type, body) => ({ headers: { 'Content-Type': type }, body })
  const client = (word, pin) => (ask) =>
    inOrder(
      ask,
      ['/escaped', typed('text/xml', `<r><inner>&lt;password&gt;${word}1&lt;/password&gt;</inner></r>`)],
      ['/quoted', typed('text/xml', `<r password='${word}2'/>`)],
      ['/lines', typed('application/x-ndjson', `{"a":1}\n{"pin":${pin},"email":"${word}3"}\n`)],
      ['/string', { json: { payload: JSON.stringify({ pin, tokens: [`${word}4`] }) } }],
      ['/form', { headers: FORM, body: `q=${encodeURIComponent(`{"pin":${pin}}`)}` }],
      '/events',
    )
  const answer = ({ url }, response) =>
    url === '/events'
      ? response.setHeader('Content-Type', 'text/event-stream').end('data: {"email":"hushhush5","otp":918273}\n\n')
      : {}
  const { dir, everything } = await record(answer, client('hushhush', 918273), { flags: ['--redact', 'email'] })
  expect(everything).not.toMatch(/hush|918273/)
  const replayed = await client('another', 1234)(await offline(dir))
  expect(replayed.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 200])
  expect(replayed.at(-1).text).toBe('data: {"email":"redacted-email-2","otp":0}\n\n')
  await expectPass(dir, 'verify')
})

test('a body in another charset keeps it when a secret is taken out', async () => {
  const type = 'application/json; charset=iso-8859-1'
  const latin1 = (secret) => Buffer.from(`{"name":"Zoë","password":"${secret}"}`, 'latin1')
  const logIn = (secret) => (ask) => ask('/login', { headers: { 'Content-Type': type }, body: latin1(secret) })
  const echo = ({ body }, response) => response.setHeader('Content-Type', type).end(body)
  const { dir, files } = await record(echo, logIn('hushhush'))
  expect((await logIn('another')(await offline(dir))).bytes).toEqual(latin1('redacted-password'))
  expect(files['contracts/s/cases/post-login.hurl']).toContain('{{password}}')
})

test('a field that is kept is kept with all that is nested in it', async () => {
  const payload = JSON.stringify({ pin: 918273 })
  const { everything } = await record(
    () => ({ payload }),
    (ask) => ask('/a'),
    { flags: ['--keep', 'payload'] },
  )
  expect(everything).toContain('918273')
})

test('a secret inside base64 is replaced there, and requests that differ in anything else stay apart', async () => {
  const put = (user, password) => ['/put', { json: { value: btoa(JSON.stringify({ user, password })) } }]
  const answer = ({ text }) => ({ user: JSON.parse(atob(JSON.parse(text).value)).user })
  const { dir, everything } = await record(answer, (ask) => inOrder(ask, put('ada', 'hush1'), put('bob', 'hush2')))
  expect(everything).toContain(put('ada', 'redacted-password')[1].json.value)
  expect(everything).not.toContain(put('ada', 'hush1')[1].json.value)
  const ask = await offline(dir)
  expect((await ask(...put('bob', 'another'))).json).toEqual({ user: 'bob' })
  expect((await ask(...put('eve', 'another'))).status).toBe(404)
  await expectPass(dir, 'verify')
})

test('a card number that stays is warned of, with the rule that replaces it', async () => {
  const pay = (ask) => ask('/pay', { json: { pan: '4111111111111111' } })
  const { stderr } = await record(() => ({}), pay)
  expect(stderr).toContain('a card number stays in the request of POST /pay, in field pan')
  expect(stderr).toContain('--redact pan')
  const { everything } = await record(() => ({}), pay, { flags: ['--redact', 'pan'] })
  expect(everything).not.toMatch(/4111111111111111|card number/)
})

test('stand-ins in the bytes and 64-bit fields of gRPC are valid there', async () => {
  const proto = `syntax = "proto3"; service Store { rpc Swap(Row) returns (Row); }
    message Row { bytes key = 1; bytes value = 2; bytes password = 3; int64 session_id = 4; }`
  const dir = scratch({ 'store.proto': proto })
  const { Store } = grpc.loadPackageDefinition(loadSync(join(dir, 'store.proto'), { longs: String }))
  const server = new grpc.Server()
  server.addService(Store.service, {
    Swap: ({ request }, answer) => answer(null, { ...request, sessionId: '918273645546' }),
  })
  onTestFinished(() => server.forceShutdown())
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  )
  const swap = async (address, key, secret) => {
    const client = new Store(address, grpc.credentials.createInsecure())
    const row = {
      key: Buffer.from(key),
      value: Buffer.from(`{"apiKey":"${secret}"}`),
      password: Buffer.from(`${secret}2`),
    }
    return call(client, 'Swap', row).finally(() => client.close())
  }

  const recorder = await start(dir, ['record', 's', '--target', `grpc://127.0.0.1:${port}`, '--proto', 'store.proto'])
  for (const key of ['/apps/one', '/apps/two']) await swap(recorder.grpc, key, 'hush1hush')
  expect((await recorder.stop()).code).toBe(0)
  const stored = allIn(dir)
  expect(stored + stored.match(/[A-Za-z\d+/]{8,}/g).map((text) => Buffer.from(text, 'base64'))).not.toMatch(
    /hush|918273/,
  )

  const { status, messages } = await swap((await start(dir, ['serve'])).grpc, '/apps/two', 'another')
  expect(status).toBe('OK')
  expect(String(messages[0].key)).toBe('/apps/two')
  expect(JSON.parse(messages[0].value)).toEqual({ apiKey: 'redacted-api_key' })
  await expectPass(dir, 'verify')
})
