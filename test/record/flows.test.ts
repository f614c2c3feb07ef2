import { randomBytes, randomInt, randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { bothways, filesIn, read, scratch, write } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { expectPass, inOrder, offline, record } from './support.ts'

const fresh = () => `k1a2b3${randomBytes(8).toString('hex')}`
const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' }

/** A service that gives out a new value at /give, and accepts only that one afterwards. */
const giving = (give, taken) => () => {
  const value = fresh()
  return (request, response) => {
    if (request.url === '/give') return give(value, response)
    return response.writeHead(taken(request).includes(value) ? 204 : 401).end()
  }
}
const withHeader = (name, text) => (value, response) => response.setHeader(name, text(value)).end()
const inUrl = ({ url }) => url

const FLOWS = {
  'a token in JSON': [
    giving(
      (value) => ({ access_token: value }),
      ({ headers }) => headers.authorization,
    ),
    ({ json }) => ['/use', { headers: { Authorization: `Bearer ${json.access_token}` } }],
  ],
  'a token in a header': [
    giving(
      withHeader('Authorization', (value) => `Bearer ${value}`),
      ({ headers }) => headers.authorization,
    ),
    ({ headers }) => ['/use', { headers: { Authorization: headers.authorization } }],
  ],
  'a session cookie': [
    giving(
      withHeader('Set-Cookie', (value) => `sid=${value}`),
      ({ headers }) => headers.cookie,
    ),
    ({ headers }) => ['/use', { headers: { Cookie: headers['set-cookie'][0] } }],
  ],
  'a cookie that goes back as a header': [
    giving(
      withHeader('Set-Cookie', (value) => `XSRF-TOKEN=${value}`),
      ({ headers }) => headers['x-xsrf-token'],
    ),
    ({ headers }) => ['/use', { headers: { 'X-XSRF-TOKEN': headers['set-cookie'][0].split('=')[1] } }],
  ],
  'a hidden field': [
    giving(
      (value, response) => response.end(`<input name="n" value="1"><input name="csrf_token" value="${value}">`),
      ({ text }) => text,
    ),
    ({ text }) => ['/use', { headers: FORM, body: `csrf_token=${text.split('"').at(-2)}` }],
  ],
  'a code in a redirect': [
    giving(
      withHeader('Location', (value) => `/back?state=1&code=${value}`),
      ({ text }) => text,
    ),
    ({ headers }) => ['/use', { headers: FORM, body: `code=${headers.location.split('=').at(-1)}` }],
  ],
  'a cursor in a Link': [
    giving(
      withHeader('Link', (value) => `</use?after=a1b2c3d4e5>; rel="prev", </use?after=${value}>; rel="next"`),
      inUrl,
    ),
    ({ headers }) => [/, <(.*)>/.exec(headers.link)[1]],
  ],
  'a cursor in a next page': [giving((value) => ({ next: `/use?after=${value}` }), inUrl), ({ json }) => [json.next]],
  'an id in a Location': [
    giving(
      withHeader('Location', (value) => `/things/${value}`),
      inUrl,
    ),
    ({ headers }) => [headers.location],
  ],
}

test.each(Object.entries(FLOWS))(
  '%s is captured, replays, and records again without a change',
  async (_, [make, next]) => {
    const client = async (ask) => expect((await ask(...next(await ask('/give')))).status).toBe(204)
    const { dir, files } = await record(make(), client)
    await client(await offline(dir))
    await expectPass(dir, 'verify')
    await expectPass(dir, 'verify', '--against', (await service(make())).url)
    expect((await record(make(), client, { dir })).files).toEqual(files)
  },
)

function shop() {
  const things = new Map()
  let lastId = randomInt(1, 900)
  return ({ method, url, text }, response) => {
    if (method === 'POST') {
      const thing = { ...JSON.parse(text), id: ++lastId }
      things.set(`${url}/${thing.name ?? thing.id}`, thing)
      response.statusCode = 201
      return thing
    }
    if (method === 'DELETE') things.delete(url)
    return things.get(url) ?? response.writeHead(method === 'DELETE' ? 204 : 404).end()
  }
}

async function lifeOfAnOrder(ask) {
  const path = `/orders/${(await ask('/orders', { json: { sku: 'A' } })).json.id}`
  await inOrder(ask, path, [path, { method: 'DELETE' }], path)
}

test('small ids and names that the client chose hold a case together', async () => {
  const { dir, files } = await record(shop(), async (ask) => {
    await lifeOfAnOrder(ask)
    await inOrder(ask, ['/buckets', { json: { name: 'photos' } }], '/buckets/photos')
  })
  expect(files['contracts/s/cases/post-orders.hurl']).toMatch(
    /order_id: jsonpath "\$\.id"[\s\S]*DELETE \{\{base_url}}\/orders\/\{\{order_id}}/,
  )
  expect(files['contracts/s/openapi.yaml'].match(/^ {2}\/.*/gm)).toEqual([
    '  /buckets:',
    '  /buckets/{id}:',
    '  /orders:',
    '  /orders/{id}:',
  ])
  await expectPass(dir, 'verify', '--against', (await service(shop())).url)
})

test('a second flow that has a request of the first leaves that one whole', async () => {
  const { dir, files } = await record(shop(), lifeOfAnOrder)
  const second = await record(shop(), (ask) => ask('/orders', { json: { sku: 'A' } }), {
    dir,
    flags: ['--as', 'order-only'],
  })
  expect(second.files['contracts/s/cases/post-orders.hurl']).toBe(files['contracts/s/cases/post-orders.hurl'])
  expect(second.files['contracts/s/cases/order-only.hurl']).toContain('# @flow order-only')
  await lifeOfAnOrder(await offline(dir))
  await expectPass(dir, 'verify')
})

test('flows are verified in the order of recording, whatever they are called', async () => {
  const sign = () => {
    let isSet = false
    return ({ method }, response) => {
      if (method === 'GET') return response.writeHead(isSet ? 200 : 404).end()
      isSet = method === 'PUT'
      return response.writeHead(204).end()
    }
  }
  const tidy = async (ask) => {
    await ask('/sign')
    await ask('/sign', { method: 'PUT' })
    await ask('/sign', { method: 'DELETE' })
  }
  const { dir } = await record(sign(), tidy, { flags: ['--as', 'tidy'] })
  await record(sign(), (ask) => ask('/sign', { method: 'PUT' }), { dir, flags: ['--as', 'leaves-it'] })
  await expectPass(dir, 'verify', '--against', (await service(sign())).url)
})

test('an envelope with a password, the time and an id replays and verifies', async () => {
  const bank = () => {
    const account = randomUUID()
    return ({ url, text }, response) => {
      const isKnown = url === '/open' || text.includes(account)
      // Its own clock shows the second that the client will send next.
      response.writeHead(isKnown ? 200 : 404, { 'Content-Type': 'text/xml' })
      response.end(`<r><at>${timeAt(2)}</at><account>${account}</account></r>`)
    }
  }
  let start = Math.floor(Date.now() / 60_000) * 60_000 + 10_000
  const timeAt = (second) => new Date(start + second * 1000).toISOString().replace('.000', '')
  const envelope = (time, content) => ({
    headers: { 'Content-Type': 'text/xml' },
    body: `<e id="stamp-${time}"><created>${time}</created><password>Vb7q8Lm2Xc</password>${content}</e>`,
  })
  const client = async (ask) => {
    const [account] = /<account>.*<\/account>/.exec((await ask('/open', envelope(timeAt(1), ''))).text)
    expect((await ask('/close', envelope(timeAt(2), account))).status).toBe(200)
  }
  const { dir } = await record(bank(), client)
  start += 20_000
  await client(await offline(dir))
  await expectPass(dir, 'verify', '--against', (await service(bank())).url, '--secret', 'password=Vb7q8Lm2Xc')
})

test('a stream that the client listened to while it wrote has a mock, and holds up no case', async () => {
  const streams = []
  const session = ({ url }, response) => {
    if (url !== '/events') return response.writeHead(204).end()
    streams.push(response.writeHead(200, { 'Content-Type': 'text/event-stream' }))
    response.write('data: hello\n\n')
    return undefined
  }
  const { files } = await record(session, async (ask) => {
    const events = ask('/events')
    await expect.poll(() => streams, { timeout: 10_000 }).toHaveLength(1)
    await ask('/notes', { json: { text: 'milk' } })
    streams[0].end()
    await events
  })
  const cases = Object.entries(files).flatMap(([name, text]) => (name.endsWith('.hurl') ? text : []))
  expect(files['contracts/s/mocks.yaml']).toContain('/events')
  expect(cases.join()).toContain('/notes')
  expect(cases.join()).not.toContain('/events')
})

test('ids, times and durations that are made up afresh change no file', async () => {
  let day = 0
  const answer = () => {
    const at = new Date(Date.now() + day++ * 86_400_000)
    return {
      id: randomUUID(),
      order_no: randomInt(1e8, 1e9),
      at,
      seen: at.toUTCString(),
      took_ms: day,
      note: `made ${randomUUID()}`,
    }
  }
  const { dir, files } = await record(answer, (ask) => ask('/a'))
  const again = await record(answer, (ask) => ask('/a'), { dir })
  expect(again.files).toEqual(files)
  expect(again.stderr).toContain('no file changed')
})

test('hand edits and comments stay, while new traffic adds to the files', async () => {
  const { dir } = await record(
    () => ({ n: 1 }),
    (ask) => inOrder(ask, '/a', '/b'),
  )
  const edit = (name, from, to) =>
    write(dir, { [`contracts/s/${name}`]: read(dir, `contracts/s/${name}`).replace(from, to) })
  edit('mocks.yaml', /\{ "?n"?: 1 \}/, '{ n: 42 } # the answer')
  edit('openapi.yaml', 'description: OK', 'description: Fine # mine')
  edit('cases/get-a.hurl', 'HTTP 200', 'HTTP 200\n[Asserts]\njsonpath "$.n" > 0')
  const { files } = await record(
    () => ({ n: 2, more: true }),
    (ask) => inOrder(ask, '/a', '/b', '/c'),
    { dir },
  )
  expect((await inOrder(await offline(dir), '/a', '/b', '/c')).map(({ json }) => json.n)).toEqual([42, 2, 2])
  expect(files['contracts/s/mocks.yaml']).toContain('# the answer')
  expect(files['contracts/s/openapi.yaml']).toMatch(/description: Fine # mine[\s\S]*more:/)
  expect(files['contracts/s/cases/get-a.hurl']).toContain('"$.n" > 0')
  await expectPass(dir, 'verify')
})

test('drift is reported and left out, unless --widen takes it in', async () => {
  const { dir, files } = await record(
    () => ({ id: 1, name: 'a' }),
    (ask) => ask('/a'),
  )
  const drifted = await record(
    () => ({ id: '1' }),
    (ask) => ask('/a'),
    { dir },
  )
  expect(drifted.files).toEqual(files)
  for (const part of ['$.id has the wrong type', '$.name is required', '--widen'])
    expect(drifted.stderr).toContain(part)
  await record(
    () => ({ id: '1' }),
    (ask) => ask('/a'),
    { dir, flags: ['--widen'] },
  )
  for (const body of [{ id: 1, name: 'a' }, { id: '1' }])
    await expectPass(dir, 'verify', '--against', (await service(() => body)).url)
  expect((await bothways(dir, ['verify', '--against', (await service(() => ({}))).url])).code).toBe(4)
})

test('another GraphQL query is not drift', async () => {
  const ask = (field, options) =>
    record(
      () => ({ data: { [field]: { id: 1 } } }),
      (to) => to('/graphql', { json: { query: `{ ${field} { id } }` } }),
      options,
    )
  const { files } = await ask('post', await ask('user'))
  expect(files['contracts/s/mocks.yaml']).toMatch(/user[\s\S]*post/)
})

test("traffic that departs from the provider's own document is reported, and the document is not edited", async () => {
  const schema = { type: 'object', properties: { id: { type: 'integer' } } }
  const dir = scratch({
    'contracts/s/openapi.json': {
      openapi: '3.0.3',
      paths: { '/a': { get: { responses: { 200: { content: { 'application/json': { schema } } } } } } },
    },
  })
  const before = filesIn(dir)
  const { files, stderr } = await record(
    ({ url }) => ({ id: url === '/a' ? 1 : 'x' }),
    (ask) => inOrder(ask, '/a', '/a?b', '/other'),
    { dir },
  )
  expect(stderr).toMatch(/\$\.id has the wrong type[\s\S]*GET \/other.*not in the contract/)
  expect(files).toMatchObject(before)
  await expectPass(dir, 'verify')
})
