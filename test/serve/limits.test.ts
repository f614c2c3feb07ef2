import { once } from 'node:events'
import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { bothways, read, scratch, start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'

const JSON_TYPE = { 'Content-Type': 'application/json' }
const taking = (schema) => ({
  post: { requestBody: { content: { 'application/json': { schema } } }, responses: { 200: { description: '' } } },
})
const branch = (key) => ({
  type: 'object',
  properties: { next: { $ref: '#/components/schemas/Tree' } },
  required: [key],
})
const PROJECT = {
  'mocks/a.json': [
    { request: { path: '/ping' }, response: { text: 'pong' } },
    { request: { path: '/json', json: { a: [1] } }, response: {} },
    { request: { path: '/form', form: { a: '1' } }, response: {} },
    { request: { path: '/parts', multipart: { a: '1' } }, response: {} },
    { request: { path: '/xml', xml: '<a/>' }, response: {} },
    { request: { path: '/xpath', where: ['xpath "string(/a)" == "x"'] }, response: {} },
    { request: { path: '/regex', where: ['body matches /^(a+)+$/'] }, response: {} },
    { request: { path: '/filter', where: [`jsonpath "$[?match(@.text, @.pattern)]" exists`] }, response: {} },
    { request: { path: '/descend', where: ['jsonpath "$..*..*..*..*..x" exists'] }, response: {} },
    { request: { path: '/square', where: ['jsonpath "$[?$..x]" exists'] }, response: {} },
  ],
  'contracts/s/openapi.json': {
    openapi: '3.1.0',
    paths: {
      '/pattern': taking({ type: 'string', pattern: '^(a+)+$' }),
      '/unique': taking({ type: 'array', uniqueItems: true }),
      '/numbers': taking({ type: 'array', items: { type: 'number' } }),
      '/tree': taking({ $ref: '#/components/schemas/Tree' }),
    },
    components: { schemas: { Tree: { oneOf: [branch('a'), branch('b')] } } },
  },
}
const listOf = (count, item) => `[${Array.from({ length: count }, (_, index) => item(index))}]`
const entities = Array.from({ length: 12 }, (_, at) => `<!ENTITY e${at + 1} "${`&e${at};`.repeat(10)}">`).join('')

/** The server would die if it needed more memory than this. */
const capped = (env) =>
  start(scratch(PROJECT), ['serve'], { env: { NODE_OPTIONS: '--max-old-space-size=400', ...env } })

test.each([
  ['too many values', '/json', () => listOf(5e6, () => '{}'), 413, /BOTHWAYS_MAX_BODY_VALUES/],
  [
    'too many fields',
    '/form',
    () => 'a&'.repeat(1e7),
    413,
    /BOTHWAYS_MAX_BODY_VALUES/,
    { 'Content-Type': 'application/x-www-form-urlencoded' },
  ],
  [
    'too many parts',
    '/parts',
    () => '--b\r\n\r\n'.repeat(2e6),
    413,
    /BOTHWAYS_MAX_BODY_VALUES/,
    { 'Content-Type': 'multipart/form-data; boundary=b' },
  ],
  ['too many elements', '/xml', () => `<a>${'<b/>'.repeat(5e6)}</a>`, 413, /BOTHWAYS_MAX_BODY_VALUES/],
  ['deep JSON', '/json', () => '['.repeat(1e6), 404, /BOTHWAYS_MAX_DEPTH/],
  ['deep XML', '/xml', () => '<a>'.repeat(5e5), 404, /BOTHWAYS_MAX_DEPTH/],
  ['deep XML for XPath', '/xpath', () => '<a>'.repeat(5e5), 404, /nested too deeply/],
  ['many values far down', '/json', () => '['.repeat(500) + listOf(2e5, String) + ']'.repeat(500), 404, /closest/],
  ['entities that multiply', '/xpath', () => `<!DOCTYPE a [<!ENTITY e0 "ha">${entities}]><a>&e12;</a>`, 404, /closest/],
  ['a text that a regex would backtrack on', '/regex', () => `${'a'.repeat(1e5)}!`, 404, /closest/],
  [
    'such a regex in a filter',
    '/filter',
    () => JSON.stringify([{ text: `${'a'.repeat(99)}!`, pattern: '(a+)+' }]),
    404,
    /closest/,
  ],
  ['descents within descents', '/descend', () => '['.repeat(500) + ']'.repeat(500), 404, /BOTHWAYS_MAX_PATH_STEPS/],
  ['a search for each item', '/square', () => listOf(1e5, String), 404, /BOTHWAYS_MAX_PATH_STEPS/],
  [
    "a text that a schema's pattern backtracks on",
    '/pattern',
    () => `"${'a'.repeat(60)}!"`,
    500,
    /BOTHWAYS_MAX_CHECK_MS/,
  ],
  ['many items that must differ', '/unique', () => listOf(1e5, (at) => `[${at}]`), 500, /BOTHWAYS_MAX_CHECK_MS/],
  [
    'unions within unions',
    '/tree',
    () => `${'{"a":1,"next":'.repeat(60)}{"a":1}${'}'.repeat(60)}`,
    500,
    /BOTHWAYS_MAX_CHECK_MS/,
  ],
  ['a fault in every item', '/numbers', () => listOf(2e5, () => '""'), 200, /^/],
  [
    'a great many credentials',
    '/json',
    () => listOf(5e4, (at) => `{"password":"secret-${at}"}`),
    404,
    /^(?![\s\S]*secret-\d)/,
  ],
  ['a very long text', '/json', () => `{"file":"${'a1'.repeat(5e6)}"}`, 404, /closest/],
  ['a very long credential', '/json', () => `{"a":{"token":"${'k3y'.repeat(1e6)}"}}`, 404, /^(?![\s\S]*k3yk3y)/],
])('a body with %s is answered, and so are others', async (_, path, body, status, text, headers = JSON_TYPE) => {
  const { http, hub, output } = await capped({ BOTHWAYS_MAX_CHECK_MS: status === 200 ? '30000' : '300' })
  const [answer, other] = await Promise.all([send(http + path, { body: body(), headers }), send(`${http}/ping`)])
  expect([answer.status, answer.text, other.text]).toEqual([status, expect.stringMatching(text), 'pong'])
  expect((await send(`${hub}/api/v1/requests`)).json.requests).toHaveLength(2)
  expect(output.stderr).not.toContain('bug')
})

test('the journal counts bodies as they are when decompressed', async () => {
  const { http, hub } = await capped({ BOTHWAYS_JOURNAL_BYTES: '3500000' })
  const options = { body: gzipSync('x'.repeat(1e6)), headers: { 'Content-Encoding': 'gzip' } }
  for (let count = 0; count < 10; count++) await send(`${http}/ping`, options)
  expect((await send(`${hub}/api/v1/requests`)).json.dropped).toBe(7)
})

/** Sends some bytes and no more, and gives all that comes back before the server hangs up. */
async function stall(url, bytes) {
  const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => undefined)
  let text = ''
  socket.on('data', (chunk) => {
    text += chunk
  })
  socket.write(bytes)
  await once(socket, 'close')
  return text
}

const upload = (sent) => `POST /ping HTTP/1.1\r\nHost: a\r\nContent-Length: 900000\r\n\r\n${'x'.repeat(sent)}`

test('slow clients are dropped, and others are served meanwhile', async () => {
  const { http } = await capped({ BOTHWAYS_MAX_READ_MS: '1000' })
  const stalled = Promise.all(['', 'GET /ping HTTP/1.1\r\nHo', upload(3)].map((bytes) => stall(http, bytes)))
  expect((await send(`${http}/ping`)).text).toBe('pong')
  expect(await stalled).toEqual([
    '',
    expect.stringContaining(' 408 '),
    expect.stringMatching(/ 408 [\s\S]*BOTHWAYS_MAX_READ_MS/),
  ])
})

test('bodies that are still coming share one limit, which is theirs again afterwards', async () => {
  const limits = {
    BOTHWAYS_MAX_READ_MS: '2000',
    BOTHWAYS_MAX_BODY_BYTES: '1000000',
    BOTHWAYS_MAX_PENDING_BYTES: '1000000',
  }
  const { http } = await capped(limits)
  const closing = upload(800_000).replace('Host', 'Connection: close\r\nHost')
  const answers = await Promise.all([stall(http, closing), stall(http, closing)])
  expect(answers.map((text) => /BOTHWAYS_\w+/.exec(text)[0]).sort()).toEqual([
    'BOTHWAYS_MAX_PENDING_BYTES',
    'BOTHWAYS_MAX_READ_MS',
  ])
  expect((await send(`${http}/ping`, { body: 'x'.repeat(999_999) })).text).toBe('pong')
})

test('the recorder passes on whatever comes, and records what a contract can hold', async () => {
  const [dir, real] = [scratch(), await service(({ body }) => ({ size: body.length }))]
  const recorder = await start(dir, ['record', 's', '--target', real.url], {
    env: { NODE_OPTIONS: '--max-old-space-size=400' },
  })
  const bodies = {
    long: `{"file":"${'a1'.repeat(4e6)}"}`,
    deep: `${'{"a":'.repeat(500)}1${'}'.repeat(500)}`,
    many: listOf(3e6, () => 1),
  }
  for (const [name, body] of Object.entries(bodies))
    expect((await send(`${recorder.http}/${name}`, { body, headers: JSON_TYPE })).json).toEqual({ size: body.length })
  expect((await send(`${recorder.hub}/api/v1/requests`)).json.requests).toHaveLength(3)
  expect(await recorder.stop()).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/nested over 200[\s\S]*BOTHWAYS_MAX_BODY_VALUES/),
  })
  expect(read(dir, 'contracts/s/openapi.yaml').match(/^ {2}\/\w+/gm)).toEqual(['  /long'])
  expect((await bothways(dir, ['verify'])).code).toBe(0)
})

test('aliases that repeat a long text are refused, as is a mistyped limit', async () => {
  const levels = [1, 2, 3, 4, 5].map((at) => `    l${at}: &l${at} [${Array(10).fill(`*l${at - 1}`)}]\n`)
  const dir = scratch({ 'mocks/a.yaml': `response:\n  json:\n    l0: &l0 ${'x'.repeat(10_000)}\n${levels.join('')}` })
  expect(await bothways(dir, ['lint'])).toMatchObject({ code: 2, stderr: expect.stringContaining('aliases expand') })
  expect(
    await bothways(scratch(), ['serve', '--port', '0'], { env: { BOTHWAYS_MAX_BODY_BYTES: '1MB' } }),
  ).toMatchObject({ code: 1 })
})
