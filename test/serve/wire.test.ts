// What a client sees byte for byte, which a fetch Request or Response could not carry.
import { once } from 'node:events'
import { connect as connectHttp2 } from 'node:http2'
import { connect } from 'node:net'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startServer } from '../../dist/index.js'
import { rawService, send } from '../support/http.ts'

/** Sends a request's head as it is written, and gives all that comes back but the Date line. */
async function raw(url, ...lines) {
  const socket = connect(new URL(url).port, '127.0.0.1')
  socket.write(`${[...lines, 'Connection: close'].join('\r\n')}\r\n\r\n`)
  const text = Buffer.concat(await socket.toArray()).toString('latin1')
  return text.replace(/^Date: .*\r\n/m, '')
}

describe.each(['without middleware', 'behind middleware'])('%s', (mode) => {
  async function serve(mocks) {
    const seen = []
    const watch = async (c, next) => {
      seen.push(c.req.method)
      await next()
    }
    const server = await startServer({ mocks, middleware: mode === 'behind middleware' ? [watch] : [] })
    onTestFinished(() => server.stop())
    return { ...server, expectSeen: (methods) => expect(seen).toEqual(mode === 'behind middleware' ? methods : []) }
  }

  test('an answer keeps its status, its reason, its bytes, and the case and repeats of its headers', async () => {
    const headers = { 'x-lower': 'a', 'X-TWICE': ['1', '2'], 'Set-Cookie': ['a=1', 'b=2'], 'Content-Type': 'a/b' }
    const { url } = await serve([{ response: { status: 799, reason: 'Odd One', headers, base64: '/wAK' } }])
    const head = [
      'HTTP/1.1 799 Odd One',
      'x-lower: a',
      'X-TWICE: 1',
      'X-TWICE: 2',
      'Set-Cookie: a=1',
      'Set-Cookie: b=2',
    ]
    const expected = `${[...head, 'Content-Type: a/b', 'Content-Length: 3', 'Connection: close'].join('\r\n')}\r\n\r\n`
    expect(await raw(url, 'GET / HTTP/1.1', 'Host: a')).toBe(`${expected}\xff\x00\n`)
    expect(await raw(url, 'HEAD / HTTP/1.1', 'Host: a')).toBe(expected)
  })

  test('a 204 and a 304 have no body, and a 304 keeps the length that it states', async () => {
    const { url } = await serve([
      { request: { path: '/204' }, response: { status: 204 } },
      { request: { path: '/304' }, response: { status: 304, headers: { 'Content-Length': 7 } } },
    ])
    expect(await raw(url, 'GET /204 HTTP/1.1')).toBe('HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n')
    expect(await raw(url, 'GET /304 HTTP/1.1')).toBe(
      'HTTP/1.1 304 Not Modified\r\nContent-Length: 7\r\nConnection: close\r\n\r\n',
    )
  })

  test.each([
    ['GET', '/a/../b', 'Host: a'],
    ['GET', '/a/%2e%2e/b', 'Host: a'],
    ['GET', '/a\\b', 'Host: a'],
    ['GET', '//a//b', 'Host: a'],
    ['GET', '/a%0Ab%ff', 'Host: a'],
    ['GET', '/a', 'Host: not a host'],
    ['GET', '/a', 'Host: user:word@a'],
    ['GET', '/a', 'X-No-Host: 1'],
    ['TRACE', '/a', 'Host: a'],
    ['PROPFIND', '/a', 'Host: a'],
  ])('%s %s with %s reaches the mocks as it came', async (method, target, header) => {
    const { url, requests, expectSeen } = await serve([{ response: { text: 'hit' } }])
    expect(await raw(url, `${method} ${target} HTTP/1.1`, header)).toMatch(/^HTTP\/1.1 200 OK.*hit$/s)
    expect(requests()).toMatchObject([{ request: { method, url: target } }])
    expectSeen([method])
  })

  test('the body of a GET and the repeats of a header are matched on', async () => {
    const { url } = await serve([
      { request: { method: 'GET', json: { a: 1 } }, response: { json: '{{header "x-a"}}' } },
    ])
    const answer = await send(`${url}/`, { method: 'GET', json: { a: 1 }, headers: { 'X-A': ['1', '2'] } })
    expect(answer.json).toEqual(['1', '2'])
  })

  test('each fault breaks the connection in its own way', async () => {
    const faults = ['reset', 'empty', 'garbage', 'truncate']
    const { url } = await serve(
      faults.map((fault) => ({ request: { path: `/${fault}` }, response: { fault, text: 'whole' } })),
    )
    await expect(send(`${url}/reset`)).rejects.toThrow('ECONNRESET')
    await expect(send(`${url}/empty`)).rejects.toThrow('socket hang up')
    await expect(send(`${url}/garbage`)).rejects.toThrow('Parse Error')
    expect(await raw(url, 'GET /truncate HTTP/1.1')).toMatch(/Content-Length: 5\r\n.*\r\n\r\nwh$/s)
  })

  test('over HTTP/2 a fault resets its own stream, and the next request is answered', async () => {
    const { url, expectSeen } = await serve([
      { request: { path: '/broken' }, response: { fault: 'reset' } },
      { request: { path: '/echo' }, response: { text: '{{version}} {{body}}' } },
    ])
    const session = connectHttp2(url)
    onTestFinished(() => session.destroy())
    const [error] = await once(session.request({ ':path': '/broken' }), 'error')
    expect(error.code).toBe('ERR_HTTP2_STREAM_ERROR')
    const echo = session.request({ ':path': '/echo', ':method': 'POST' }).end('sent')
    expect(Buffer.concat(await echo.toArray()).toString()).toBe('2 sent')
    expectSeen(['GET', 'POST'])
  })

  test("a proxied answer keeps its headers' case and its trailers, and gains no Date", async () => {
    const head = 'HTTP/1.1 200 Fine\r\nx-A: 1\r\nX-a: 2\r\nTransfer-Encoding: chunked\r\n\r\n'
    const real = await rawService((socket) => socket.end(`${head}2\r\nok\r\n0\r\nx-sum: 9\r\n\r\n`))
    const { url } = await serve([{ response: { proxy: real.url } }])
    expect((await send(`${url}/`)).rawHeaders).toEqual([
      'x-A',
      '1',
      'X-a',
      '2',
      'Connection',
      'close',
      'Transfer-Encoding',
      'chunked',
    ])
    expect(await raw(url, 'GET / HTTP/1.1')).toMatch(/^HTTP\/1.1 200 Fine\r\n.*2\r\nok\r\n0\r\nx-sum: 9\r\n\r\n$/s)
  })
})
