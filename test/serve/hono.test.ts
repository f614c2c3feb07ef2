import { once } from 'node:events'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { gunzipSync } from 'node:zlib'
import { createAdaptorServer } from '@hono/node-server'
import { Hono } from 'hono'
import { basicAuth } from 'hono/basic-auth'
import { bodyLimit } from 'hono/body-limit'
import { compress } from 'hono/compress'
import { etag } from 'hono/etag'
import { logger } from 'hono/logger'
import { prettyJSON } from 'hono/pretty-json'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createApp } from '../../dist/hono.js'
import { startServer } from '../../dist/index.js'
import { eventually, execute, ROOT, scratch } from '../support/cli.ts'
import { listen, send, service } from '../support/http.ts'

const ECHO = {
  request: { path: '/echo' },
  response: { status: 201, json: { got: '{{jsonpath "$.a" default "none"}}' } },
}

describe('middleware of startServer', () => {
  async function serve(middleware, mocks = [ECHO], options = {}) {
    const server = await startServer({ middleware, mocks, ...options })
    onTestFinished(() => server.stop())
    return server
  }

  test('it can refuse a request before any mock sees it', async () => {
    const { url, requests } = await serve([basicAuth({ username: 'ada', password: 'pw' }), bodyLimit({ maxSize: 20 })])
    const headers = { Authorization: `Basic ${btoa('ada:pw')}` }
    expect(await send(`${url}/echo`)).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.any(String) },
    })
    expect((await send(`${url}/echo`, { headers, json: { a: 'x'.repeat(20) } })).status).toBe(413)
    expect(requests()).toEqual([])
    expect((await send(`${url}/echo`, { headers, json: { a: 1 } })).json).toEqual({ got: 1 })
  })

  test("it sees the mock's status, and adds and removes headers before and after", async () => {
    const lines = []
    const stamp = async (c, next) => {
      c.header('X-Before', '1')
      await next()
      c.header('X-After', String(c.res.status))
      c.res.headers.delete('X-Gone')
    }
    const mock = { response: { status: 202, headers: { 'X-KEPT': 'a', 'X-Gone': 'b' } } }
    const { url } = await serve([logger((line) => lines.push(line)), stamp], [mock])
    const { rawHeaders, headers } = await send(`${url}/a`)
    expect(rawHeaders).toContain('X-KEPT')
    expect(headers).toMatchObject({ 'x-before': '1', 'x-after': '202' })
    expect(headers).not.toHaveProperty('x-gone')
    expect(lines.at(-1)).toMatch(/GET \/a .*202/)
  })

  test('it may read the body, and the mocks still have it', async () => {
    const bodies = []
    const { url } = await serve([async (c, next) => bodies.push(await c.req.json()) && next()])
    expect((await send(`${url}/echo`, { json: { a: 7 } })).json).toEqual({ got: 7 })
    expect(bodies).toEqual([{ a: 7 }])
  })

  test('it may change a header of the request, or put another request in its place', async () => {
    const real = await service(({ url, text, headers }) => ({ url, text, tenant: headers['x-tenant'] }))
    const rewrite = (c, next) => {
      c.req.raw.headers.set('X-Tenant', 'acme')
      if (c.req.path === '/old')
        c.req.raw = new Request(new URL('/new', c.req.url), {
          method: 'POST',
          headers: c.req.raw.headers,
          body: 'longer',
        })
      return next()
    }
    const { url } = await serve([rewrite], [{ response: { proxy: real.url } }])
    expect((await send(`${url}/same`, { body: 'a' })).json).toEqual({ url: '/same', text: 'a', tenant: 'acme' })
    expect((await send(`${url}/old`, { body: 'a' })).json).toEqual({ url: '/new', text: 'longer', tenant: 'acme' })
  })

  test('it may replace the body of the answer', async () => {
    const text = 'word '.repeat(1000)
    const { url } = await serve(
      [compress(), etag(), prettyJSON()],
      [ECHO, { request: { path: '/long' }, response: { text } }],
    )
    expect((await send(`${url}/echo?pretty`)).text).toBe('{\n  "got": "none"\n}')
    expect(gunzipSync((await send(`${url}/long`, { headers: { 'Accept-Encoding': 'gzip' } })).bytes).toString()).toBe(
      text,
    )
    const tag = (await send(`${url}/long`)).headers.etag
    expect(await send(`${url}/long`, { headers: { 'If-None-Match': tag } })).toMatchObject({ status: 304, text: '' })
  })

  test("it stands before a service's own port too, but not before the hub", async () => {
    const dir = scratch({ 'bothways.yaml': { services: { bank: { port: 0 } } } })
    const { hub, urlOf } = await serve([(c) => c.text('closed', 503)], [], { dir })
    expect((await send(`${urlOf('bank')}/`)).text).toBe('closed')
    expect((await send(`${hub}/healthz`)).status).toBe(200)
  })

  test('a client that leaves ends the wait of the middleware', async () => {
    const statuses = []
    const note = async (c, next) => {
      await next()
      statuses.push(c.res.status)
    }
    const { url } = await serve([note], [{ response: { delay: '1h' } }])
    await expect(fetch(url, { signal: AbortSignal.timeout(200) })).rejects.toThrow('abort')
    await eventually(() => expect(statuses).toEqual([499]))
  })

  test('an error in it is a 500 for the client, and is thrown when the server stops', async () => {
    const server = await startServer({ middleware: [() => Promise.reject(new Error('no database'))] })
    expect(await send(`${server.url}/`)).toMatchObject({
      status: 500,
      json: { title: 'a middleware failed: no database' },
    })
    await expect(server.stop()).rejects.toThrow('no database')
  })

  test('anything but a list of functions is refused', () =>
    expect(startServer({ middleware: logger() })).rejects.toThrow('middleware must be a list of functions'))
})

describe('createApp', () => {
  const WHERE = { request: { path: '/where' }, response: { text: '{{baseUrl}}' } }

  test("it mounts in the user's own app, by route or by mount", async () => {
    const { app } = await createApp({ mocks: [WHERE] })
    const own = new Hono()
      .get('/own', (c) => c.text('own'))
      .route('/by/:tenant', app)
      .mount('/mounted', app.fetch)
    const textAt = async (path) => (await own.request(path)).text()
    expect(await textAt('/own')).toBe('own')
    expect(await textAt('/by/acme/where')).toBe('http://localhost/by/acme')
    expect(await textAt('/mounted/where')).toBe('http://localhost')
  })

  test('with baseUrl it leaves other requests to the routes after it', async () => {
    const { app, requests } = await createApp({ mocks: [WHERE], baseUrl: 'https://api.test/v1/' })
    const own = new Hono().route('/', app).all('*', (c) => c.text('later'))
    expect(await (await own.request('https://api.test/v1/where')).text()).toBe('https://api.test/v1')
    expect(await (await own.request('https://api.test/v10/where')).text()).toBe('later')
    expect(requests()).toHaveLength(1)
    await expect(createApp({ baseUrl: 'api.test' })).rejects.toThrow('baseUrl must be a whole URL')
  })

  test("it takes a body that the user's middleware has read, and keeps the headers that it has set", async () => {
    const { app } = await createApp({ mocks: [ECHO] })
    const own = new Hono().use(async (c, next) => {
      c.header('X-Seen', String((await c.req.json()).a))
      await next()
    })
    const response = await own.route('/', app).request('/echo', { method: 'POST', body: '{"a":3}' })
    expect(await response.json()).toEqual({ got: 3 })
    expect(response.headers.get('x-seen')).toBe('3')
  })

  test('in a server on Node, a fault breaks the real connection, and a foreign page has no reach', async () => {
    const real = await service(() => ({}))
    const { app } = await createApp({
      mocks: [
        { request: { path: '/reset' }, response: { fault: 'reset' } },
        { request: { path: '/proxy' }, response: { proxy: '{{query "to"}}' } },
      ],
    })
    const { url } = await listen(
      createAdaptorServer({ fetch: new Hono().route('/m', app).fetch, overrideGlobalObjects: false }),
    )
    await expect(send(`${url}/m/reset`)).rejects.toThrow('ECONNRESET')
    expect((await send(`${url}/m/proxy?to=${real.url}`)).status).toBe(200)
    expect((await send(`${url}/m/proxy?to=${real.url}`, { headers: { Origin: 'http://page.invalid' } })).status).toBe(
      403,
    )
  })

  test('a client that stops reading a proxied stream closes it upstream, and the journal has what came', async () => {
    const closings = []
    const real = await service((_, response) => {
      closings.push(once(response, 'close'))
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n')
    })
    const { app, requests } = await createApp({ mocks: [{ response: { proxy: real.url } }] })
    const reader = (await app.request('/')).body.getReader()
    await reader.read()
    await reader.cancel()
    await closings[0]
    expect(requests()).toMatchObject([{ outcome: 'proxied', response: { text: 'data: 1\n\n' } }])
  })
})

test('the mocks work in a process whose own Hono server has replaced the global Response', async () => {
  const program = `
    import { serve } from '@hono/node-server'
    const own = serve({ fetch: () => new Response('own'), port: 0, hostname: '127.0.0.1' })
    const { startServer } = await import('${pathToFileURL(join(ROOT, 'dist/index.js'))}')
    for (const middleware of [[], [(_, next) => next()]]) {
      const server = await startServer({ middleware, mocks: [{ response: { text: 'hit' } }] })
      for (const method of ['GET', 'HEAD']) {
        const response = await fetch(server.url, { method })
        console.log(method, response.headers.get('content-length'), await response.text())
      }
      await server.stop()
    }
    own.close()`
  const { stdout, stderr } = await execute(process.execPath, ['--input-type=module', '-e', program], { cwd: ROOT })
  expect(stderr).toBe('')
  expect(stdout).toBe('GET 3 hit\nHEAD 3 \n'.repeat(2))
})
