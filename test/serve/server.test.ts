import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { connect } from 'node:http2'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { bothways, eventually, execute, scratch, start, testWith, write } from '../support/cli.ts'
import { certificates, send } from '../support/http.ts'

const answering = (path, text) => ({ request: { method: 'GET', path }, response: { text } })
const textAt = async (url, options) => (await send(url, options)).text

async function overHttp2(origin, path, options) {
  const session = connect(origin, options)
  onTestFinished(() => session.destroy())
  const stream = session.request({ ':path': path })
  const [headers] = await once(stream, 'response')
  return { headers, text: Buffer.concat(await stream.toArray()).toString() }
}

test('one port speaks HTTP/1.1 and HTTP/2, with and without TLS', async () => {
  const odd = {
    request: { path: '/odd' },
    response: { status: 999, headers: { ETag: ['a', 'b'], Connection: 'close' } },
  }
  const dir = scratch({ 'mocks/a.json': [answering('/v', '{{version}} {{baseUrl}}'), odd] })
  const { http, ca: caFile } = await start(dir, ['serve', '--https'])
  const [ca, plain] = [readFileSync(caFile), http.replace('https', 'http')]
  expect(await textAt(`${http}/v`, { ca })).toBe(`1.1 ${http}`)
  expect((await overHttp2(http, '/v', { ca })).text).toBe(`2 ${http}`)
  expect((await overHttp2(plain, '/v')).text).toBe(`2 ${plain}`)
  expect((await overHttp2(plain, '/odd')).headers).toMatchObject({ ':status': 599, etag: 'a, b' })
  expect((await send(`${plain}/odd`)).status).toBe(999)
})

test('a given certificate is served', async () => {
  const { caFile, cert, key } = certificates()
  const dir = scratch({ 'mocks/a.json': answering('/', 'mine'), cert, key })
  const { http } = await start(dir, ['serve', '--cert', 'cert', '--key', 'key'])
  expect(await textAt(`${http}/`, { ca: readFileSync(caFile) })).toBe('mine')
})

test('services stand apart by prefix, host and port, and a clash names both and the cure', async () => {
  const names = ['prefixed', 'hosted', 'ported', 'one', 'two']
  const dir = scratch({
    ...Object.fromEntries(names.map((name) => [`contracts/${name}/mocks.json`, answering('/x', `${name} {{url}}`)])),
    'bothways.yaml': { services: { prefixed: { prefix: '/p' }, hosted: { host: 'h.test' }, ported: { port: 0 } } },
  })
  const { http, services, output } = await start(dir, ['serve'])
  expect(await textAt(`${http}/p/x`)).toBe(`prefixed ${http}/p/x`)
  expect(await textAt(`${http}/x`, { headers: { Host: 'h.test' } })).toBe('hosted http://h.test/x')
  expect(await textAt(`${services.ported}/x`)).toMatch(/^ported/)
  expect(await send(`${http}/x`)).toMatchObject({
    status: 409,
    text: expect.stringMatching(/one and two[\s\S]*prefix/),
  })
  expect(output.stderr).toContain('one and two both have GET /x')
})

test('a WebSocket mock greets, answers what it matches, journals the rest, and closes', async () => {
  const websocket = {
    open: 'hello {{who}}',
    messages: [
      { json: { ping: '{{any}}' }, send: { json: { pong: '{{jsonpath "$.ping"}}' } } },
      { text: 'bye', send: { close: 4001 } },
    ],
  }
  const { http, hub } = await start(
    scratch({ 'mocks/a.json': { request: { path: '/{who}' }, response: { websocket } } }),
    ['serve'],
  )
  const [socket, received] = [new WebSocket(`${http}/ada`), []]
  await once(
    socket.on('message', (data) => received.push(String(data))),
    'open',
  )
  for (const message of ['{"ping":1.0}', 'what', 'bye']) socket.send(message)
  expect([(await once(socket, 'close'))[0], received]).toEqual([4001, ['hello ada', '{"pong":1.0}']])
  expect((await send(`${hub}/api/v1/requests?unmatched`)).json.requests).toMatchObject([{ request: { text: 'what' } }])
  expect((await send(`${http}/ada`)).status).toBe(426)
})

test('a bad save keeps the last good version and names the line, and a good one is served', async () => {
  const mock = (text) => `request: { path: /a }\nresponse: { text: ${text} }\n`
  const counting = { request: { path: '/n' }, responses: [{ text: '1' }, { text: '2' }] }
  const dir = scratch({ 'mocks/a.yaml': mock('one'), 'mocks/n.json': counting })
  const { http, output } = await start(dir, ['serve'])
  await send(`${http}/n`)
  for (const [half, complaint] of [
    [mock('two').slice(0, -4), /mocks\/a.yaml:2/],
    [mock('two').replace(/ \{ text.*/, ''), /"response" is empty/],
    ['', /a.yaml is empty/],
  ]) {
    write(dir, { 'mocks/a.yaml': half })
    await eventually(() => expect(output.stderr).toMatch(complaint))
    expect(await textAt(`${http}/a`)).toBe('one')
  }
  write(dir, { 'mocks/a.yaml': mock('two') })
  await eventually(async () => expect(await textAt(`${http}/a`)).toBe('two'))
  expect(await textAt(`${http}/n`)).toBe('2')
  rmSync(join(dir, 'mocks/a.yaml'))
  await eventually(async () => expect((await send(`${http}/a`)).status).toBe(404))
})

test('a file that a schema refers to is watched too', async () => {
  const content = { 'application/json': { schema: { $ref: '../../shared/n.json' } } }
  const dir = scratch({
    'contracts/s/openapi.json': { openapi: '3.1.0', paths: { '/n': { get: { responses: { 200: { content } } } } } },
    'shared/n.json': { const: 1 },
  })
  const { http } = await start(dir, ['serve'])
  expect(await textAt(`${http}/n`)).toBe('1')
  write(dir, { 'shared/n.json': { const: 2 } })
  await eventually(async () => expect(await textAt(`${http}/n`)).toBe('2'))
})

test('an OpenAPI document in the wrong place is pointed out', async () => {
  const { output } = await start(scratch({ 'mocks/api.yaml': 'openapi: 3.1.0\npaths: {}\n' }), ['serve'])
  await eventually(() => expect(output.stderr).toContain('contracts/<service>/api.yaml'))
})

test('a template that fails is a 500 with its mock and line, and the server goes on', async () => {
  const dir = scratch({ 'mocks/a.yaml': `name: echo\nresponse:\n  text: '{{jsonpath "$.a"}}'\n` })
  const { http } = await start(dir, ['serve'])
  expect(await send(`${http}/`, { json: {} })).toMatchObject({
    status: 500,
    json: { title: expect.stringContaining('"echo"'), file: 'mocks/a.yaml', line: 3 },
  })
  expect(await textAt(`${http}/`, { json: { a: 'b' } })).toBe('b')
})

test('a body over the limit gets 413 with the setting, also when it only grows that large', async () => {
  const { http } = await start(scratch({ 'mocks/a.json': { response: {} } }), ['serve'], {
    env: { BOTHWAYS_MAX_BODY_BYTES: '1000' },
  })
  const large = Buffer.alloc(5000)
  for (const options of [{ body: large }, { body: gzipSync(large), headers: { 'Content-Encoding': 'gzip' } }])
    expect(await send(`${http}/`, options)).toMatchObject({
      status: 413,
      text: expect.stringContaining('BOTHWAYS_MAX_BODY_BYTES'),
    })
})

test.each([
  ['unmatched', {}, '/none'],
  ['unused', { 'mocks/a.json': [answering('/a', ''), answering('/b', '')] }, '/a'],
])('--fail-on %s fails the stop, which is otherwise clean', async (kind, files, path) => {
  for (const [flags, code] of [
    [['--fail-on', kind], 4],
    [[], 0],
  ]) {
    const { http, stop } = await start(scratch(files), ['serve', ...flags])
    await send(http + path)
    expect((await stop('SIGINT')).code).toBe(code)
  }
})

testWith('curl')('exec gives the addresses, and passes on the exit code unless a request was unmatched', async () => {
  const dir = scratch({
    'contracts/my-api/mocks.json': answering('/a', 'hi'),
    'bothways.yaml': { services: { 'my-api': { prefix: '/m' } } },
  })
  const exec = (script) => bothways(dir, ['exec', '--', 'sh', '-c', script])
  expect(await exec('curl -s $BOTHWAYS_URL_MY_API/a; exit 7')).toMatchObject({ code: 7, stdout: 'hi' })
  expect(await exec('curl -s $BOTHWAYS_URL/a')).toMatchObject({ code: 4, stderr: expect.stringContaining('under /m') })
  expect(await bothways(dir, ['exec', '--', ''])).toMatchObject({ code: 1, stderr: expect.stringContaining('empty') })
})

testWith('curl')('the log has a line for each request, with the cause of a miss and no credentials', async () => {
  const dir = scratch({ 'mocks/a.json': { name: 'a', request: { query: { n: 1 } }, response: {} } })
  const script = 'curl -so /dev/null "$BOTHWAYS_URL/?n=1&api_key=hushhush"; curl -so /dev/null "$BOTHWAYS_URL/?n=2"'
  const { stdout } = await bothways(dir, ['exec', '--log', 'all', '--', 'sh', '-c', script])
  expect(stdout.replace(/^\d\d:\d\d:\d\d /gm, '').split('\n')).toEqual([
    '200 GET /?n=1&api_key=*** "a" (mocks/a.json:1)',
    '404 GET /?n=2 no mock; closest "a" (mocks/a.json:1): query n: expected "1", got "2"',
    '',
  ])
})

test('the library leaves globals alone, and lets the process end', async () => {
  const script = `const names = ['fetch', 'Request', 'Response', 'Headers']
    const before = [...names.map((name) => globalThis[name]), console.error, process.listenerCount('SIGINT')]
    const { startServer } = await import('./dist/index.js')
    const server = await startServer({ mocks: [{ request: { where: 'xpath "/a" exists' }, response: {} }] })
    await fetch(server.url, { method: 'POST', body: '<a/>' })
    await fetch(server.hub + '/api/v1/mocks')
    await server[Symbol.asyncDispose]()
    const after = [...names.map((name) => globalThis[name]), console.error, process.listenerCount('SIGINT')]
    console.log(after.every((value, index) => value === before[index]))`
  expect((await execute(process.execPath, ['--input-type=module', '-e', script])).all).toBe('true\n')
})

test('a mock matches by host, and --seed repeats random values', async () => {
  const dir = scratch({
    'mocks/a.json': {
      request: { host: '*.a.test' },
      response: { text: '{{randomInt 100 999}} {{randomString 12 "xy"}}' },
    },
  })
  const [one, two] = [await start(dir, ['serve', '--seed', '1']), await start(dir, ['serve', '--seed', '1'])]
  const text = await textAt(`${one.http}/`, { headers: { Host: 'b.a.test' } })
  expect(text).toMatch(/^[1-9]\d\d [xy]{12}$/)
  expect(await textAt(`${two.http}/`, { headers: { Host: 'c.a.test' } })).toBe(text)
  expect((await send(`${one.http}/`)).status).toBe(404)
})

test('each fault breaks the connection in its own way', async () => {
  const faults = ['reset', 'empty', 'garbage', 'truncate']
  const mocks = faults.map((fault) => ({ request: { path: `/${fault}` }, response: { fault, text: 'whole' } }))
  const { http } = await start(scratch({ 'mocks/a.json': mocks }), ['serve'])
  const errors = await Promise.all(faults.map((fault) => send(`${http}/${fault}`).catch(({ message }) => message)))
  expect(errors).toEqual(['read ECONNRESET', 'socket hang up', expect.stringContaining('Parse Error'), 'aborted'])
})

test('beside mocks, only a service with fallback: schema is answered from its schema', async () => {
  const files = {
    'contracts/s/openapi.json': { openapi: '3.1.0', paths: { '/b': { get: { responses: { 204: {} } } } } },
    'contracts/s/mocks.json': answering('/a', ''),
  }
  for (const [s, status] of [
    [{}, 404],
    [{ fallback: 'schema' }, 204],
  ]) {
    const { http } = await start(scratch({ ...files, 'bothways.yaml': { services: { s } } }), ['serve'])
    expect((await send(`${http}/b`)).status).toBe(status)
  }
})
