import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { read } from '../support/cli.ts'
import { rawService, service } from '../support/http.ts'
import { BOTH_FORMS, fails, passes } from './support.ts'

const ok = () => service(() => ({}))

test('a plain GET has three headers, and its URL goes as typed', async () => {
  const { url, requests, port } = await ok()
  await passes(`GET ${url}/a/../%7Eb/[x]?q=$!\n[Query]\nr: a b&c`)
  expect(requests[0].url).toBe('/%7Eb/[x]?q=$!&r=a%20b%26c')
  expect(requests[0].rawHeaders).toEqual([
    ...['Host', `127.0.0.1:${port}`, 'Accept', '*/*'],
    ...['User-Agent', expect.stringMatching(/^hurl\/8\.0\.1 bothways\/\d/)],
  ])
})

test('headers keep their case, order, repeats and empty values', async () => {
  const { url, requests } = await ok()
  await passes(`GET ${url}\nx-B: 1\nX-a:\nx-B: café\n{}`, ['-A', 'me'])
  expect(requests[0].rawHeaders.slice(4).join('|')).toBe(
    'x-B|1|X-a||x-B|cafÃ©|Content-Type|application/json|User-Agent|me|Content-Length|2',
  )
})

test.each([
  ['{ "a": "{{quote}}", "n": {{n}}, "m": 1.10 }', 'application/json', '{ "a": "say \\"hi\\"", "n": 7, "m": 1.10 }'],
  ['<a b="{{n}}"/>', 'application/xml', '<a b="{{n}}"/>'],
  ['```\n{{n}}\\n\n```', undefined, '7\\n\n'],
  ['```raw\n{{n}}\n```', undefined, '{{n}}\n'],
  ['```xml\n<a>{{n}}</a>\n```', 'application/xml', '<a>7</a>\n'],
  ['```graphql\n{ a }\nvariables { "n": {{n}} }\n```', 'application/json', '{"query":"{ a }","variables":{"n":7}}'],
  ['`a\\t{{n}}`', undefined, 'a\t7'],
  ['base64,aGk=;', undefined, 'hi'],
  ['hex,6869;', undefined, 'hi'],
  ['file,in.txt;', undefined, 'from a file'],
  ['[Form]\na: 1 2\nb: {{quote}}', 'application/x-www-form-urlencoded', 'a=1%202&b=say%20%22hi%22'],
])('the body %j is sent', async (body, type, sent) => {
  const { url, requests } = await ok()
  const variables = ['--variable', 'n=7', '--variable', 'quote=say "hi"']
  await passes(`POST ${url}\n${body}`, variables, { files: { 'in.txt': 'from a file' } })
  expect(requests[0].headers['content-type']).toEqual(type)
  expect(requests[0].text).toEqual(sent)
})

test('a multipart body is one that a stock parser reads', async () => {
  const { url, requests } = await ok()
  const files = { 'a.png': Buffer.from([0x89, 0, 0xff]), 'b.bin': 'b' }
  await passes(`POST ${url}\n[Multipart]\nname: Ada\nphoto: file,a.png;\nother: file,b.bin; text/csv`, [], { files })
  const form = await new Response(requests[0].body, { headers: requests[0].headers }).formData()
  expect(form.get('name')).toBe('Ada')
  expect(form.get('photo').name).toBe('a.png')
  expect(form.get('photo').type).toBe('image/png')
  expect(form.get('other').type).toBe('text/csv')
  expect(Buffer.from(await form.get('photo').arrayBuffer())).toEqual(files['a.png'])
})

test('files stay inside the file root, which --file-root moves', async () => {
  const { url, requests } = await ok()
  const files = { 'data/in.txt': 'inside', 'out.txt': 'outside' }
  await passes(`POST ${url}\nfile,in.txt;`, ['--file-root', 'data'], { files })
  await fails(3, '--file-root', `POST ${url}\nfile,../out.txt;`, ['--file-root', 'data'], { files })
  expect(requests.map(({ text }) => text)).toEqual(['inside'])
})

test('cookies are kept by path and expiry, and go through a Netscape jar', async () => {
  const { url, requests } = await service((request, response) => {
    if (request.url === '/login')
      response.setHeader('Set-Cookie', ['a=1; HttpOnly', 'b=2; Path=/in', 'old=; Max-Age=0'])
    return {}
  })
  const text = `GET ${url}/login\nGET ${url}/in/x\n[Cookies]\nc: 3\nGET ${url}/out`
  const { dir } = await passes(text, ['-b', 'in', '-c', 'out'], {
    files: { in: '127.0.0.1\tFALSE\t/\tFALSE\t0\told\tx\n' },
  })
  expect(requests.map(({ headers }) => headers.cookie)).toEqual(['old=x', 'b=2; a=1; c=3', 'a=1'])
  expect(read(dir, 'out')).toContain('#HttpOnly_127.0.0.1\tFALSE\t/\tFALSE\t0\ta\t1\n')
  await passes(text, ['--no-cookie-store'])
  expect(requests.at(-1).headers.cookie).toBeUndefined()
})

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
])('%s is undone for queries, but not for rawbytes', async (coding, compress) => {
  const { url } = await service((_, response) => response.setHeader('Content-Encoding', coding).end(compress('plain')))
  const { bytes } = await passes(
    `GET ${url}\nHTTP 200\n[Asserts]\nrawbytes == hex,${compress('plain').toString('hex')};\n\`plain\``,
  )
  expect(bytes).toEqual(compress('plain'))
})

test('interim answers are passed over, and a body may end with the connection', async () => {
  const { url } = await rawService((socket) =>
    socket.end(
      'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\nContent-Type: text/plain; charset=latin1\r\n\r\ncaf\xe9',
      'latin1',
    ),
  )
  await passes(`GET ${url}\nHTTP/1.0 200\n[Asserts]\nbody == "café"\nip == "127.0.0.1"`)
})

describe.each(BOTH_FORMS)('by %s', (_, entry) => {
  async function redirecting() {
    const far = await ok()
    const near = await service((request, response) =>
      response.writeHead(Number(request.url.slice(1)), { Location: request.url === '/308' ? '/308' : far.url }).end(),
    )
    return { near: near.url, far }
  }

  test('location drops credentials across hosts, and location-trusted keeps them', async () => {
    const { near, far } = await redirecting()
    const asserts = `\`body\`\nHTTP 200\n[Asserts]\nredirects count == 1\nurl == "${far.url}/"`
    await passes(...entry(`POST ${near}/302\nCookie: a=1`, { location: true, user: 'a:b' }, asserts))
    await passes(...entry(`POST ${near}/307\nCookie: a=1`, { 'location-trusted': true, user: 'a:b' }, asserts))
    expect(
      far.requests.map(({ method, headers, text }) => [method, text, headers.cookie, headers.authorization]),
    ).toEqual([
      ['GET', '', undefined, undefined],
      ['POST', 'body', 'a=1', 'Basic YTpi'],
    ])
  })

  test('max-redirs ends a loop', async () => {
    const { near } = await redirecting()
    await fails(3, /redirect/, ...entry(`GET ${near}/308`, { location: true, 'max-redirs': 3 }))
  })

  test('compressed asks for compression, and prints the body plainly', async () => {
    const { url, requests } = await service((_, response) =>
      response.setHeader('Content-Encoding', 'gzip').end(gzipSync('plain')),
    )
    expect((await passes(...entry(`GET ${url}`, { compressed: true }))).stdout).toBe('plain')
    expect(requests[0].headers['accept-encoding']).toBe('gzip, deflate, br')
  })

  test('header adds one, and path-as-is keeps dots', async () => {
    const { url, requests } = await ok()
    await passes(...entry(`GET ${url}/a/../b`, { header: 'X-More: 1', 'path-as-is': true }))
    expect(requests[0].url).toBe('/a/../b')
    expect(requests[0].headers['x-more']).toBe('1')
  })

  test('output writes the body to a file', async () => {
    const { dir } = await passes(...entry(`GET ${(await ok()).url}`, { output: 'body.json' }))
    expect(read(dir, 'body.json')).toBe('{}')
  })

  test('retry goes on until the asserts pass, and repeat sends again', async () => {
    const { url, requests } = await service(() => ({ n: requests.length }))
    const asserts = 'HTTP 200\n[Asserts]\njsonpath "$.n" >= 4'
    await fails(4, 'integer 2', ...entry(`GET ${url}`, { retry: 1, 'retry-interval': 1 }, asserts))
    await passes(...entry(`GET ${url}`, { retry: 9, 'retry-interval': 1 }, asserts))
    await passes(...entry(`GET ${url}`, { repeat: 3 }))
    expect(requests).toHaveLength(7)
  })

  test('delay waits, and limit-rate slows a transfer down', async () => {
    const arrivals = []
    const { url } = await service(() => {
      arrivals.push(Date.now())
      return 'x'.repeat(30_000)
    })
    const [text, flags] = entry(`GET ${url}`, { delay: '200ms' })
    await passes(`GET ${url}\n${text}`, flags)
    expect(arrivals[1] - arrivals[0]).toBeGreaterThanOrEqual(190)
    await passes(...entry(`GET ${url}`, { 'limit-rate': 60_000 }, 'HTTP 200\n[Asserts]\nduration > 200'))
  })

  test.each([
    [{ verbosity: 'brief' }, '> GET / HTTP/1.1', 'Executing entry'],
    [{ verbose: true }, '< HTTP/1.1 200', 'in the body'],
    [{ 'very-verbose': true }, 'in the body', 'error'],
  ])('%j logs that much', async (settings, logged, left) => {
    const { stderr } = await passes(...entry(`GET ${(await service(() => 'in the body')).url}`, settings))
    expect(stderr).toContain(logged)
    expect(stderr).not.toContain(left)
  })
})

test('skip passes over an entry, and variable stays set', async () => {
  const { url, requests } = await ok()
  await passes(`GET ${url}/1\n[Options]\nskip: true\nGET ${url}/{{a}}\n[Options]\nvariable: a=2\nGET ${url}/{{a}}{{a}}`)
  expect(requests.map((request) => request.url)).toEqual(['/2', '/22'])
})
