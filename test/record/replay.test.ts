import { createHash, createPublicKey, generateKeyPairSync, randomUUID, sign, verify } from 'node:crypto'
import { once } from 'node:events'
import { get } from 'node:http'
import { crc32, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { start } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { expectPass, inOrder, record } from './support.ts'

const JSON_TYPE = { 'Content-Type': 'application/json' }
const FORM_TYPE = { 'Content-Type': 'application/x-www-form-urlencoded' }
const digest = (name, body, encoding = 'base64') => createHash(name).update(body).digest(encoding)
const secondsNow = () => Math.floor(Date.now() / 1000)
const portOf = (url) => new RegExp(`(:|%3A)${new URL(url).port}`)

async function mockOf(dir) {
  const { http } = await start(dir, ['serve'])
  return { origin: http, ask: (path, options) => send(http + path, options) }
}

/** Records through a recorder whose address the client is told. */
const recordWith = (answer, client, options) =>
  record(
    answer,
    async (ask, { recorder }) => ({ origin: recorder.http, got: await client(ask, recorder.http) }),
    options,
  )

describe('links', () => {
  const bodiesFor = (origin) => ({
    '/json': ['application/json', `{"next":"${origin.replaceAll('/', '\\/')}\\/b","tip":"{{x}}"}`],
    '/xml': ['application/xml', `<a href="${origin}/b">${new URL(origin).host}</a>`],
    '/html': ['text/html', `<a href="${origin.slice(5)}/in?to=${encodeURIComponent(`${origin}/b`)}">é</a>`],
    '/large': ['text/csv', `${origin}/b\n`.repeat(5000)],
    '/events': ['text/event-stream', `data: ${origin}/b\n\n`],
  })
  const linking = ({ url, headers: { host } }, response) => {
    const [type, body] = bodiesFor(`http://${host}`)[url]
    response.writeHead(200, { 'Content-Type': type, Link: `<http://${host}/b>; rel="next"` })
    return response.end(body)
  }
  const client = (ask) => inOrder(ask, ...Object.keys(bodiesFor('http://any')))
  const expectLinksTo = (origin, answers) => {
    expect(answers.map(({ text }) => text)).toEqual(Object.values(bodiesFor(origin)).map(([, body]) => body))
    expect(new Set(answers.map(({ headers }) => headers.link))).toEqual(new Set([`<${origin}/b>; rel="next"`]))
  }

  test('in every kind of answer lead to the mock, and the summary names the flag that is missing', async () => {
    const { dir, real, live, files, stderr } = await recordWith(linking, client)
    expectLinksTo(real.url, live.got)
    expect(stderr).toMatch(/GET \/json and 4 other requests link to the service[\s\S]*--rewrite-links/)
    expect(JSON.stringify(files)).not.toMatch(portOf(real.url))
    const { origin, ask } = await mockOf(dir)
    expectLinksTo(origin, await client(ask))
    expectLinksTo(`${origin}/_s/mine`, await client((path) => ask(`/_s/mine${path}`)))

    const again = await recordWith(linking, client, { dir, flags: ['--rewrite-links'] })
    expectLinksTo(again.live.origin, again.live.got)
    expect(again.stderr).not.toContain('--rewrite-links')
    expect(again.files).toEqual(files)
  })

  test('in requests reach the service as its own, match on any port, and are variables in cases', async () => {
    const strict = (request, response) => {
      const own = `http://${request.headers.host}`
      const { origin, referer } = request.headers
      const given = [origin, referer, new URL(request.url, own).searchParams.get('back'), String(request.body)]
      const wanted = [
        own,
        `${own}/form`,
        `${own}/done`,
        JSON.stringify({ source: `${own}/a`, node: request.headers.host }),
      ]
      return response.writeHead(given.join() === wanted.join() ? 204 : 400).end()
    }
    const copy = (ask, origin) =>
      ask(`/copies?back=${encodeURIComponent(`${origin}/done`)}`, {
        headers: { ...JSON_TYPE, Origin: origin, Referer: `${origin}/form` },
        body: JSON.stringify({ source: `${origin}/a`, node: new URL(origin).host }),
      })
    const { dir, real, live, files } = await recordWith(strict, copy, { flags: ['--rewrite-links'] })
    expect(live.got.status).toBe(204)
    for (const url of [real.url, live.origin]) expect(JSON.stringify(files)).not.toMatch(portOf(url))
    const { origin, ask } = await mockOf(dir)
    expect((await copy(ask, origin)).status).toBe(204)
    await expectPass(dir, 'verify', '--against', (await service(strict)).url)
    await expectPass(dir, 'verify')
  })

  test('are rewritten in a feed as it flows, also when a link comes in two pieces', async () => {
    const feed = ({ headers: { host } }, response) => {
      response.writeHead(200, JSON_TYPE).write(`{"at":"http://${host.slice(0, 5)}`)
      setTimeout(() => response.write(`${host.slice(5)}/b"}\n`), 50)
      return response
    }
    const firstLine = async (_ask, origin) => {
      const [response] = await once(get(`${origin}/feed`), 'response')
      let text = ''
      for await (const chunk of response) {
        text += chunk
        if (text.endsWith('\n')) break
      }
      return text
    }
    const { live } = await recordWith(feed, firstLine, { flags: ['--rewrite-links'] })
    expect(live.got).toBe(`{"at":"${live.origin}/b"}\n`)
  })
})

test('cookies and tokens last from the replay, a deletion stays one, and recording again changes nothing', async () => {
  const chosen = new Date(Date.now() + 40 * 86_400_000).toISOString()
  // The clock of this service is a week behind, as it is for a recording that is a week old.
  const login = (_request, response) => {
    const now = secondsNow() - 7 * 86_400
    const at = (seconds) => new Date((now + seconds) * 1000).toUTCString()
    const cookies = [`lang=en; Domain=real.test; Expires=${at(3600)}; Secure; SameSite=None`, `old=; Expires=${at(-1)}`]
    response.writeHead(200, { ...JSON_TYPE, Date: at(0), Expires: at(60), 'Set-Cookie': cookies })
    return response.end(
      JSON.stringify({ access_token: randomUUID(), expires_at: now + 600, plan: { expires: chosen } }),
    )
  }
  const client = (ask) => ask('/login', { headers: JSON_TYPE, body: JSON.stringify({ until: chosen }) })
  const { dir, files } = await record(login, client)
  const { ask } = await mockOf(dir)
  const before = secondsNow()
  const { headers, json } = await client(ask)
  const expectLifetime = (seconds, lifetime) => {
    expect(seconds).toBeGreaterThanOrEqual(before + lifetime)
    expect(seconds).toBeLessThanOrEqual(secondsNow() + lifetime)
  }
  const [kept, deleted] = headers['set-cookie']
  expectLifetime(Date.parse(/^lang=en; Expires=([^;]*)$/.exec(kept)[1]) / 1000, 3600)
  expectLifetime(Date.parse(headers.expires) / 1000, 60)
  expectLifetime(json.expires_at, 600)
  expect(deleted).toBe('old=; Expires=Thu, 01 Jan 1970 00:00:00 GMT')
  expect(json.plan.expires).toBe(chosen)
  expect((await record(login, client, { dir })).files).toEqual(files)
})

describe('checksums', () => {
  const sumsOf = (body) => ({
    'content-length': String(body.length),
    'content-digest': `sha-256=:${digest('sha256', body)}:`,
    'x-store-crc32': String(crc32(body)),
    etag: `"${digest('md5', body, 'hex')}"`,
  })

  test('fit the body that is sent, also for a HEAD and a conditional GET', async () => {
    const store = ({ url, headers }, response) => {
      const plain = Buffer.from(JSON.stringify({ api_key: 'k3y-0f-9reat-l3ngth', self: `http://${headers.host}/doc` }))
      const body = url === '/packed' ? gzipSync(plain) : plain
      const sums = sumsOf(body)
      if (headers['if-none-match'] === sums.etag) return response.writeHead(304, { etag: sums.etag }).end()
      return response
        .writeHead(200, { ...JSON_TYPE, ...sums, ...(body !== plain && { 'Content-Encoding': 'gzip' }) })
        .end(body)
    }
    const client = async (ask) => {
      const [head, got, packed] = await inOrder(ask, ['/doc', { method: 'HEAD' }], '/doc', '/packed')
      return { head, got, packed, again: await ask('/doc', { headers: { 'If-None-Match': got.headers.etag } }) }
    }
    const { dir, files } = await record(store, client)
    const { head, got, packed, again } = await client((await mockOf(dir)).ask)
    expect(got.json.api_key).toBe('redacted-api_key')
    expect(got.headers).toMatchObject(sumsOf(got.bytes))
    expect(head.headers).toMatchObject(sumsOf(got.bytes))
    expect(packed.headers).toMatchObject(sumsOf(packed.bytes))
    expect(again).toMatchObject({ status: 304, headers: { etag: got.headers.etag } })
    await expectPass(dir, 'lint')
    await expectPass(dir, 'verify')
    await expectPass(dir, 'verify', '--against', (await service(store)).url)
    expect((await record(store, client, { dir })).files).toEqual(files)
  })

  test('follow an upload that holds an id which the client makes up', async () => {
    const bucket = () => {
      let stored = Buffer.alloc(0)
      return ({ method, headers, body }, response) => {
        if (method === 'PUT') stored = body
        const { etag } = sumsOf(stored)
        if (method === 'PUT') return response.writeHead(201, { etag }).end()
        if (headers['if-none-match'] === etag) return response.writeHead(304, { etag }).end()
        return response.writeHead(200, { ...JSON_TYPE, ...sumsOf(stored) }).end(stored)
      }
    }
    const client = async (ask) => {
      const body = Buffer.from(JSON.stringify({ id: randomUUID() }))
      const sums = sumsOf(body)
      expect((await ask('/report', { method: 'PUT', headers: JSON_TYPE, body })).headers.etag).toBe(sums.etag)
      expect((await ask('/report', { headers: { 'If-None-Match': sums.etag } })).status).toBe(304)
      for (const method of ['HEAD', 'GET']) expect((await ask('/report', { method })).headers).toMatchObject(sums)
    }
    const { dir, files } = await record(bucket(), client)
    await client((await mockOf(dir)).ask)
    await expectPass(dir, 'verify')
    await expectPass(dir, 'verify', '--against', (await service(bucket())).url)
    expect((await record(bucket(), client, { dir })).files).toEqual(files)
  })

  test('of a request stay in its case only while they fit', async () => {
    const checking = ({ headers, body }, response) => {
      const fits = [undefined, digest('md5', body)].includes(headers['content-md5'])
      return response.writeHead(fits ? 201 : 400, JSON_TYPE).end(JSON.stringify({ id: randomUUID() }))
    }
    const post = (ask, path, body) => ask(path, { headers: { ...JSON_TYPE, 'Content-MD5': digest('md5', body) }, body })
    const { dir, files } = await record(checking, async (ask) => {
      const { json } = await post(ask, '/albums', '{"title":"Tides"}')
      await post(ask, '/photos', JSON.stringify({ album_id: json.id }))
    })
    const cases = Object.entries(files).filter(([name]) => name.endsWith('.hurl'))
    expect(cases.join().match(/Content-MD5: \S+/g)).toEqual([`Content-MD5: ${digest('md5', '{"title":"Tides"}')}`])
    await expectPass(dir, 'verify', '--against', (await service(checking)).url)
  })
})

describe('a JWT', () => {
  const part = (json) => Buffer.from(JSON.stringify(json)).toString('base64url')
  const leftHalf = (text) => createHash('sha256').update(text).digest().subarray(0, 16).toString('base64url')

  function issuer() {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
    const kid = randomUUID()
    const issued = new Set()
    const jwt = (claims) => {
      const signed = `${part({ alg: 'ES256', kid })}.${part({ ...claims, iat: secondsNow(), exp: secondsNow() + 300 })}`
      const signature = sign('sha256', Buffer.from(signed), { key: privateKey, dsaEncoding: 'ieee-p1363' })
      const token = `${signed}.${signature.toString('base64url')}`
      issued.add(token)
      return token
    }
    return ({ url, headers, body }, response) => {
      const iss = `http://${headers.host}`
      if (url === '/keys') return { keys: [{ ...publicKey.export({ format: 'jwk' }), kid, x5c: ['MIIB'] }] }
      if (url === '/me') return response.writeHead(issued.has(headers.authorization.slice(7)) ? 204 : 401).end()
      const access_token = jwt({ iss, jti: randomUUID(), api_key: 'k3y-0f-9reat-l3ngth' })
      const nonce = new URLSearchParams(String(body)).get('nonce')
      return { access_token, id_token: jwt({ iss, sub: 'ada', nonce, at_hash: leftHalf(access_token) }) }
    }
  }

  /** Checks what an OpenID client checks. */
  async function login(ask, origin) {
    const nonce = randomUUID()
    const { json } = await ask('/token', { headers: FORM_TYPE, body: `grant_type=client_credentials&nonce=${nonce}` })
    const [header, claims, signature] = json.id_token.split('.').map((each) => Buffer.from(each, 'base64url'))
    const jwk = (await ask('/keys')).json.keys.find(({ kid }) => kid === JSON.parse(header).kid)
    const key = { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding: 'ieee-p1363' }
    expect(verify('sha256', Buffer.from(json.id_token.replace(/\.[^.]*$/, '')), key, signature)).toBe(true)
    const { iat, exp, ...rest } = JSON.parse(claims)
    expect(rest).toEqual({ iss: origin, sub: 'ada', nonce, at_hash: leftHalf(json.access_token) })
    expect(exp - iat).toBe(300)
    expect(exp).toBeGreaterThan(secondsNow())
    expect((await ask('/me', { headers: { Authorization: `Bearer ${json.access_token}` } })).status).toBe(204)
    return jwk
  }

  test('that two answers give is the same in both', async () => {
    const token = `${part({ alg: 'ES256' })}.${part({ sub: 'ada' })}.${randomUUID()}`
    const client = (ask) => inOrder(ask, ['/login', { method: 'POST' }], '/session')
    const { dir } = await record(() => ({ token }), client)
    const [login, session] = await client((await mockOf(dir)).ask)
    expect(login.json.token).toMatch(/^eyJ/)
    expect(session.json.token).toBe(login.json.token)
  })

  test('passes an OpenID client through the recorder and offline, and leaves no secret on disk', async () => {
    const options = { flags: ['--rewrite-links'] }
    const { dir, files, everything } = await recordWith(issuer(), login, options)
    expect(everything).not.toMatch(/eyJ\w+\.|k3y-0f/)
    const [first, second] = [await mockOf(dir), await mockOf(dir)]
    expect(await login(first.ask, first.origin), 'the key of a replica').toEqual(await login(second.ask, second.origin))
    await expectPass(dir, 'verify')
    await expectPass(dir, 'verify', '--against', (await service(issuer())).url)
    expect((await recordWith(issuer(), login, { ...options, dir })).files).toEqual(files)
  })
})
