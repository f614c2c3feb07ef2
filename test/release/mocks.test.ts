import { createCipheriv, createHmac } from 'node:crypto'
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import WebSocket from 'ws'
import { bothways, eventually, start, write } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { command, storedProject } from './fixture.ts'
import { libraryService } from './services.ts'

const KEY = 'only-for-a-demo!'

async function serveStoredProject() {
  const { dir, real } = await storedProject()
  const server = await start(dir, ['serve'])
  const ask = (path, options) => send(server.http + path, options)
  return { dir, real, server, ask, textOf: async (path, options) => (await ask(path, options)).text }
}

/** A card number sealed as the fixture's envelope says, worked out without bothways. */
function sealedCard(number) {
  const cipher = createCipheriv('aes-128-cbc', KEY, '0102030405060708')
  const card = Buffer.concat([cipher.update(number), cipher.final()]).toString('base64')
  const signature = createHmac('sha256', KEY).update(JSON.stringify({ card })).digest('hex')
  return { json: { card }, headers: { 'X-Signature': signature } }
}

describe('the hand-written mocks of 7332b04', () => {
  test('lint finds nothing wrong in any file', async () => {
    const { dir } = await storedProject()
    expect((await command(dir, 'lint')).all).toContain('no errors')
  })

  test('match by each part of a request', async () => {
    const { ask, textOf } = await serveStoredProject()
    const declined = await ask('/accounts/a1/charges', { json: { card: '0002', amount: 2000 } })
    expect(declined).toMatchObject({ status: 402, reason: 'Declined', json: { account: 'a1', amount: 2000 } })
    expect(declined.rawHeaders.join(' ')).toContain('X-Try again X-Try later')
    expect((await ask('/accounts/a1/charges', { json: { card: '0002', amount: 1000 } })).status).toBe(404)
    expect(await textOf('/single')).toBe('one mock in a file')
    expect(await textOf('/years/1999')).toBe('year 1999')
    expect(await textOf('/tree/a/b', { headers: { Host: 'www.example.test' } })).toBe('a/b')
    expect((await ask('/tree/a/b')).status).toBe(404)
    const headers = { Cookie: 'lang=pt' }
    expect(await textOf('/pairs?tag=b&tag=a', { headers })).toBe('pairs')
    expect((await ask('/pairs?tag=b&tag=a&more=1', { headers })).status).toBe(404)
    expect((await ask('/pairs?tag=b&tag=a', { headers: { ...headers, 'X-Debug': '1' } })).status).toBe(404)
    expect(await textOf('/once')).toBe('first')
    expect(await textOf('/once')).toBe('afterwards')

    const upload = '--b\r\nContent-Disposition: form-data; name="upload"; filename="a.txt"\r\n\r\nhi\r\n--b--\r\n'
    const bodies = [
      ['form', 'application/x-www-form-urlencoded', 'name=Ada'],
      ['text', 'text/plain', 'hello there'],
      ['xml', 'application/xml', "<order id='1'>\n  <item>tea</item>\n</order>"],
      ['multipart', 'multipart/form-data; boundary=b', upload],
      ['graphql', 'application/json', '{"query":"query Me { me { name } }","variables":{"id":1}}'],
    ]
    for (const [kind, type, body] of bodies)
      expect(await textOf('/body', { headers: { 'Content-Type': type }, body })).toBe(kind)
  })

  test('give each kind of answer', async () => {
    const { ask, textOf } = await serveStoredProject()
    expect(await textOf('/letter?to=Ada')).toBe('Dear Ada')
    expect((await ask('/bytes')).bytes).toEqual(Buffer.from([0, 255]))
    expect(await textOf('/layout')).toBe('{\n "price": 1.50,\n "raw": "{{kept}}"\n}\n')
    expect(await textOf('/sequence')).toBe('one')
    expect(await textOf('/sequence')).toBe('two')
    expect(await textOf('/weighted')).toBe('always')
    await expect(ask('/broken')).rejects.toMatchObject({ code: 'ECONNRESET' })
    expect((await ask('/proxied?a=1')).json).toEqual({ asked: '/behind/proxied?a=1' })
    expect(await textOf('/progress')).toBe('event: progress\ndata: {"percent":50}\n\ndata: done\n\n')
  })

  test('keep state', async () => {
    const { ask } = await serveStoredProject()
    expect((await ask('/checkout')).status).toBe(404)
    await ask('/cart', { method: 'POST' })
    expect((await ask('/checkout')).json).toEqual({ order: 1 })
    await ask('/customers', { json: { name: 'Grace' } })
    expect((await ask('/customers')).json).toEqual([
      { id: 1, name: 'Ada' },
      { id: 2, name: 'Grace' },
    ])
  })

  test('talk over a WebSocket, call back, and feed an inbox', async () => {
    const { dir, real, server, ask } = await serveStoredProject()
    const socket = new WebSocket(`${server.http.replace('http', 'ws')}/chat`)
    const frames = []
    socket.on('message', (frame) => frames.push(String(frame))).on('open', () => socket.send('bye'))
    const [closeCode] = await once(socket, 'close')
    expect({ frames, closeCode }).toEqual({ frames: ['welcome', 'goodbye'], closeCode: 1000 })

    expect((await ask('/payments', { json: { notifyUrl: `${real.url}/hook` } })).json).toEqual({ id: 'pay_1' })
    await eventually(() => expect(real.requests).toMatchObject([{ url: '/hook', text: '{"id":"pay_1","paid":true}' }]))

    await command(dir, 'run --against mock cases/inbox.hurl')
  })

  test('answer gRPC, with a schema that imports from protoPaths', async () => {
    const { dir, server } = await serveStoredProject()
    const method = (name) => `GRPC grpc://${server.grpc}/rates.Rates/${name}`
    write(dir, {
      'rates.hurl': `${method('GetRate')}\nx-tenant: acme\n{"pair": "EURUSD"}\nSTATUS OK
[Asserts]\njsonpath "$.rate" == 1.08\nheader "x-source" == "desk"

${method('GetRate')}\n{"pair": "EURUSD"}\nSTATUS INVALID_ARGUMENT
[Asserts]\nheader "grpc-message" == "no pair EURUSD"

${method('Watch')}\n{}\nSTATUS OK\n`,
    })
    const { stdout } = await command(dir, 'run rates.hurl')
    expect(JSON.parse(stdout)).toMatchObject([{ rate: 1 }, { rate: 2 }])
  })
})

describe('the bothways.yaml of 7332b04', () => {
  test('gives services their prefix, host, port, fallback and upstream', async () => {
    const { server, ask } = await serveStoredProject()
    expect((await ask('/library/books/17')).status).toBe(200)
    expect((await ask('/books/17')).status).toBe(404)
    expect((await ask('/forecast', { headers: { Host: 'weather.test' } })).json).toEqual({ sky: 'clear' })
    expect((await ask('/forecast')).status).toBe(404)
    expect((await send(`${server.services.notes}/third`)).json).toEqual({ asked: '/upstream/third' })
  })

  test("seals with its ciphers and envelopes, a mock's own and a service's", async () => {
    const { ask } = await serveStoredProject()
    const sealed = sealedCard('0042')
    expect((await ask('/pay', sealed)).json).toEqual({ ...sealed.json, paid: true })
    expect((await ask('/bank/card', sealed)).json).toEqual({ ...sealed.json, valid: true })
    expect((await ask('/pay', { json: sealed.json })).status).toBe(404)
  })

  test("gives a run an environment's address, variables, secrets and ciphers, and guards it", async () => {
    const { dir, real } = await storedProject()
    write(dir, {
      'fines.hurl': `POST {{base_url}}/fines
X-Known: {{tenant}} {{password}} {{api_key}}
X-Signed: {{tenant sign "merchant" toHex}}
{"amount": 100}

POST {{base_url}}/fines
{"amount": 101}
`,
    })
    const env = { LIBRARY_PASSWORD: 'open-sesame' }
    const { stderr } = await command(dir, 'run --against staging fines.hurl', { exitCode: 4, env })
    expect(stderr).toContain('it breaks the guard "small loans" of staging')
    expect(real.requests).toHaveLength(1)
    expect(real.requests[0].headers).toMatchObject({
      host: `library.test:${real.port}`,
      'x-known': `acme open-sesame ${KEY}`,
      'x-signed': createHmac('sha1', KEY).update('acme').digest('hex'),
    })
  })

  test("lets verify write to an environment, and set up states at the environment's URL", async () => {
    const { dir, real } = await storedProject(await libraryService())
    write(dir, {
      'contracts/library/cases/state.hurl': '# @state a book exists\nGET {{base_url}}/books/17\nHTTP 200\n',
    })
    const env = { LIBRARY_PASSWORD: 'open-sesame' }
    await command(dir, 'verify library --against staging --secret email_secret=ada@example.test', { env })
    const posted = real.requests.filter(({ method }) => method === 'POST').map(({ url }) => url)
    expect(posted).toEqual(expect.arrayContaining(['/states', '/login', '/loans']))
  })

  test('says where its databases are', async () => {
    const { dir, real } = await storedProject(await service(() => ({})))
    const query = (database) => `SQL ${database}\n\`select 1\`\nSTATUS OK\n`
    write(dir, { 'orders.hurl': query('orders'), 'loans.hurl': query('loans') })
    const direct = await command(dir, 'run orders.hurl', { exitCode: 3, env: { ORDERS_DB_URL: '' } })
    expect(direct.stderr).toContain('set the environment variable ORDERS_DB_URL')

    const env = { LIBRARY_PASSWORD: 'open-sesame', LOANS_GATEWAY_KEY: 'a key of sixteen or more' }
    const { all } = await bothways(dir, ['run', '--against', 'staging', 'loans.hurl'], { env })
    expect(real.requests.length, `the gateway was not asked\n${all}`).toBeGreaterThan(0)
  })
})
