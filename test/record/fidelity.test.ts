import { once } from 'node:events'
import { get } from 'node:http'
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { start } from '../support/cli.ts'
import { expectPass, inOrder, offline, record } from './support.ts'

const JSON_TYPE = { 'Content-Type': 'application/json' }
const COMPRESS = { br: brotliCompressSync, gzip: gzipSync, deflate: deflateSync }

test('a compressed answer passes as it is, is stored readably, and replays with headers that agree', async () => {
  const { dir, live, files } = await record(
    ({ url }, response) =>
      response
        .writeHead(200, { ...JSON_TYPE, 'Content-Encoding': url.slice(1) })
        .end(COMPRESS[url.slice(1)]('{"a":1}')),
    (ask) => inOrder(ask, '/br', '/gzip', '/deflate'),
  )
  expect(live.map(({ bytes }) => bytes)).toEqual(Object.values(COMPRESS).map((compress) => compress('{"a":1}')))
  expect(files['contracts/s/mocks.yaml'].match(/json: \{ a: 1 \}/g)).toHaveLength(3)
  const replayed = await (await offline(dir))('/br')
  expect(replayed.text).toEqual('{"a":1}')
  expect(replayed.headers['content-encoding']).toBeUndefined()
})

test('every body replays byte for byte, whatever its type says', async () => {
  const bodies = [
    Buffer.from('2550e2e3cfd3', 'hex'),
    Buffer.alloc(3000, 0xe2),
    '{"id":9007199254740993,"amt":0.00,"e":1E400,"__proto__":{"<<":"no"}}',
    '{ "signed" : "\\u00e9\\/",\r\n"a":1,"a":2 }',
    '{"text":"{{newUuid}}"}',
    JSON.stringify(Array(20_000).fill('long')),
    '\ufeff{}',
    '{"cut":',
  ].map((body) => Buffer.from(body))
  const client = (ask) => inOrder(ask, ...bodies.map((_, index) => `/body-${'abcdefgh'[index]}`))
  const { dir, live, files, stderr } = await record(
    ({ url }, response) =>
      response.writeHead(200, { 'Content-Type': 'application/x+json' }).end(bodies['abcdefgh'.indexOf(url.at(-1))]),
    client,
  )
  for (const answers of [live, await client(await offline(dir))])
    expect(answers.map(({ bytes }) => bytes)).toEqual(bodies)
  expect(Object.keys(files).filter((name) => name.includes('/bodies/'))).toHaveLength(2)
  expect(stderr).toContain('GET /body-h is not what its headers say')
  await expectPass(dir, 'verify')
})

test('cookies stay apart and in order, and empty answers keep their heads', async () => {
  const cookies = ['lang=en; Expires=Wed, 01 Jan 2031 00:00:00 GMT', 'theme=dark']
  const client = (ask) => inOrder(ask, '/200', ['/200', { method: 'HEAD' }], '/204', '/304')
  const { dir, live } = await record(
    ({ url, method }, response) =>
      response
        .writeHead(Number(url.slice(1)), method === 'HEAD' ? { 'Content-Length': 1024 } : { 'Set-Cookie': cookies })
        .end(),
    client,
  )
  for (const answers of [live, await client(await offline(dir))])
    expect(answers).toMatchObject([
      { headers: { 'set-cookie': cookies } },
      { headers: { 'content-length': '1024' }, text: '' },
      { status: 204, text: '' },
      { status: 304, text: '' },
    ])
})

test('a request reaches the service unchanged, however odd, and replays', async () => {
  const paths = ['/a%2Fb/%7e?x=%FF&x=a+b&y', '/d/../e', '/br/{id}?q={{y}}', '/CON', `/${'x'.repeat(2000)}`]
  const client = (ask) => inOrder(ask, ...paths, ['/dav', { method: 'PROPFIND', headers: { 'x-B': ['1', '2'] } }])
  const { dir, real, files } = await record(({ url }) => ({ url }), client)
  expect(real.requests.map(({ url }) => url)).toEqual([...paths, '/dav'])
  expect(real.requests.at(-1).rawHeaders.join()).toContain('x-B,1,x-B,2')
  expect((await client(await offline(dir))).map(({ json }) => json.url)).toEqual([...paths, '/dav'])
  expect(Object.keys(files).filter((name) => !/^[\w./-]{1,100}$/.test(name))).toEqual([])
  for (const command of ['lint', 'verify']) await expectPass(dir, command)
})

test('matching ignores key order, boundaries and clocks, and nothing else', async () => {
  const parts = (boundary) => ({
    headers: { 'Content-Type': `multipart/mixed; boundary=${boundary}` },
    body: `--${boundary}\r\n\r\none\r\n--${boundary}\r\nContent-Type: text/plain\r\n\r\ntwo\r\n--${boundary}--\r\n`,
  })
  const order = (sku, ts, id = '9007199254740993') => [
    '/orders',
    { headers: JSON_TYPE, body: `{"sku":"${sku}","ts":${ts},"n":${id}}` },
  ]
  const slot = (hour) => `/slots?from=${new Date(Math.ceil(Date.now() / 3_600_000 + hour) * 3_600_000).toISOString()}`
  const [early, late] = [slot(1), slot(5)]
  const { dir, files } = await record(
    ({ url }) => ({ url }),
    (ask) => inOrder(ask, '/q?a=1&b=2', ['/up', parts('x')], order('A', 1), early, late),
  )
  const ask = await offline(dir)
  const answers = await inOrder(
    ask,
    '/q?b=2&a=1',
    ['/up', parts('y')],
    order('A', 2),
    order('B', 1),
    order('A', 1, '9007199254740992'),
    '/q?a=1',
  )
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 404, 404, 404])
  expect((await ask(late)).json.url).toBe(late)
  expect(files['contracts/s/mocks.yaml']).toContain('ts: "{{any}}"')
})

test('repeats come back in order, and the last stays', async () => {
  const states = ['pending', 'pending', 'done']
  const { dir } = await record(
    () => ({ state: states.shift() }),
    (ask) => inOrder(ask, '/job', '/job', '/job'),
  )
  expect((await inOrder(await offline(dir), ...Array(4).fill('/job'))).map(({ json }) => json.state)).toEqual([
    'pending',
    'pending',
    'done',
    'done',
  ])
})

test('a redirect is not followed, and links and cookie domains can lead to the mock', async () => {
  const answer = ({ headers: { host } }, response) =>
    response
      .writeHead(302, { ...JSON_TYPE, Location: `http://${host}/b`, 'Set-Cookie': 'a=1; Domain=real.test; Path=/' })
      .end(`{"next":"http:\\/\\/${host}\\/c"}`)
  const expectLinks = (origin, { status, headers, json }) => {
    expect(status).toBe(302)
    expect(headers.location).toEqual(`${origin}/b`)
    expect(headers['set-cookie']).toEqual(['a=1; Path=/'])
    expect(json.next).toEqual(`${origin}/c`)
  }
  const { dir, real } = await record(answer, async (ask, { recorder }) => expectLinks(recorder.http, await ask('/a')), {
    flags: ['--rewrite-links'],
  })
  const replayed = await (await offline(dir))('/a', { headers: { Host: 'mock.test' } })
  expectLinks('http://mock.test', replayed)
  expect(real.requests).toHaveLength(1)
})

test('events pass at once and keep their gaps, and an endless stream does not block the stop', async () => {
  let stream = null
  const open = async (url) =>
    (
      await once(
        get(url).on('error', () => undefined),
        'response',
      )
    )[0].on('error', () => undefined)
  const next = async (response) => String((await once(response, 'data'))[0])
  const { dir, files, stderr } = await record(
    (_, response) => {
      stream = response.writeHead(200, { 'Content-Type': 'text/event-stream' })
      stream.write('data: one\n\n')
    },
    async (_, { recorder }) => {
      const response = await open(`${recorder.http}/events`)
      expect(await next(response)).toBe('data: one\n\n')
      setTimeout(() => stream.write('data: two\n\n'), 300)
      await next(response)
    },
  )
  expect(files['contracts/s/mocks.yaml']).toMatch(/data: two, delay: \d{3,}ms/)
  expect(stderr).not.toContain('broke')
  expect(await next(await open(`${(await start(dir, ['serve'])).http}/events`))).toBe('data: one\n\n')
  expect(Object.keys(files).filter((name) => name.endsWith('.hurl'))).toEqual([])
})

test('an answer that breaks off is reported, one over the limit passes, and the rest is kept', async () => {
  process.env.BOTHWAYS_MAX_BODY_BYTES = '1000'
  const { files, stderr, live } = await record(
    ({ url }, response) => {
      if (url !== '/dies') return 'x'.repeat(url === '/large' ? 5000 : 1)
      response.writeHead(200, { 'Content-Length': 99 }).write('half', () => response.destroy())
      return response
    },
    async (ask) => {
      await expect(ask('/dies')).rejects.toThrow()
      return inOrder(ask, '/large', '/fine')
    },
  ).finally(() => delete process.env.BOTHWAYS_MAX_BODY_BYTES)
  expect(live[0].bytes).toHaveLength(5002)
  expect(stderr).toMatch(/GET \/dies was not recorded[\s\S]*GET \/large was not recorded[\s\S]*BOTHWAYS_MAX_BODY_BYTES/)
  expect(files['contracts/s/mocks.yaml'].match(/path: [^,\s]+/g)).toEqual(['path: /fine'])
})
