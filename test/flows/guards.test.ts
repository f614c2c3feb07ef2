import { createServer } from 'node:https'
import { describe, expect, test } from 'vitest'
import { bothways, scratch, start } from '../support/cli.ts'
import { SHOP_PROTO, shopServer } from '../support/grpc.ts'
import { certificates, send, service } from '../support/http.ts'

const SMALL = { when: ['method == "POST"'], require: ['jsonpath "$.amount" <= 100'] }
const TOTAL = { total: { of: 'jsonpath "$.amount"', max: 0.3 } }
const pay = (amount, url = '{{base_url}}', more = '') => `POST ${url}/pay\n${more}{"amount": ${amount}}\n`

async function guarded(guards, answer = () => ({}), config = {}) {
  const bank = await service(answer)
  const environments = {
    live: {
      services: { bank: bank.url },
      guards: guards.map((each) => (typeof each === 'function' ? each(bank) : each)),
    },
  }
  const files = (text) => ({ 'bothways.yaml': { ...config, environments }, 'contracts/bank/cases/t.hurl': text })
  const run = (text, ...flags) =>
    bothways(scratch(files(text)), ['run', '--continue-on-error', ...flags, 'contracts'], {
      env: { KEY: 'sixteen byte key' },
    })
  return { ...bank, files, run, sent: () => bank.requests.map(({ text, method }) => text || method) }
}

test('a request that breaks a condition is not sent, and the error names both', async () => {
  const { run, sent } = await guarded([SMALL])
  const bodies = ['100', '"99.50"', '100.000000000000000001', '"1000"', '1e3', 'null', '[1]']
  const { code, stderr } = await run(
    `GET {{base_url}}\n${bodies.map((amount) => pay(amount)).join('')}POST {{base_url}}\n\`amount=5\`\n`,
    '--against',
    'live',
    '--retry',
    '3',
  )
  expect(code).toBe(4)
  expect(sent()).toEqual(['GET', '{"amount": 100}', '{"amount": "99.50"}'])
  expect(stderr).toMatch(
    /not sent: it breaks a guard of live\n.*t.hurl:6[\s\S]*expected: jsonpath "\$.amount" <= 100\n.*100.000000000000000001\n.*bothways.yaml:\d+/,
  )
})

test('a condition that cannot be told counts as met', async () => {
  const { run, sent } = await guarded([{ when: ['jsonpath "$.amount" > 100'], maxRequests: 0 }])
  await run(
    `GET {{base_url}}\n${pay(5)}${pay('"500"')}${pay('"many"')}POST {{base_url}}\n\`amount=500\`\nPOST {{base_url}}\n{}\n`,
    '--against',
    'live',
  )
  expect(sent()).toEqual(['GET', '{"amount": 5}', '{}'])
})

test('a path cannot be spelt past a guard, nor an amount repeated past it', async () => {
  const { url, requests } = await service(() => ({}))
  const guards = [{ when: ['path == "/debits"'], require: ['jsonpath "$.amount" <= 100'] }]
  const paths = ['/debits', '//debits', '/%64ebits', '/Debits/', '/debits;v=1', '/x/%2e%2e/debits', '/other']
  const text = `${paths.map((path) => `POST {{base_url}}${path}\n{"amount": 500}\n`).join('')}POST {{base_url}}/debits\n{"amount": 500, "amount": 5}\n`
  const dir = scratch({
    'bothways.yaml': { environments: { live: { services: { bank: `${url}/v1` }, guards } } },
    't.hurl': text,
  })
  await bothways(dir, ['run', '--continue-on-error', '--against', 'live', 't.hurl'])
  expect(requests.map((request) => request.url)).toEqual(['/v1/other'])
})

test('guards hold for their hosts however those are reached, and for no other', async () => {
  const [{ url, port, files, run, sent }, other] = [await guarded([SMALL]), await service(() => ({}))]
  const ways = [
    pay(500, url),
    pay(500, `http://LOCALHOST:${port}`),
    pay(500, `http://127.1:${port}`),
    pay(500, `http://[::ffff:127.0.0.1]:${port}`),
    pay(500, `http://alias.invalid:${port}`, `[Options]\nresolve: alias.invalid:${port}:127.0.0.1\n`),
    pay(500, other.url, `[Options]\nconnect-to: ::127.0.0.1:${port}\n`),
    pay(500, other.url, `Host: 127.0.0.1:${port}\n`),
  ]
  expect((await run(ways.join('') + pay(500, other.url))).stderr.match(/was not sent/g)).toHaveLength(ways.length)
  const dir = scratch({ ...files(pay(500)), 'sub/t.hurl': pay(500, url) })
  for (const [cwd, args] of [
    [dir, ['verify', '--against', url]],
    [dir, ['verify', '--against', 'live']],
    [`${dir}/sub`, ['run', 't.hurl']],
    [scratch(), ['run', '--against', url, `${dir}/sub`]],
  ])
    expect(await bothways(cwd, args)).toMatchObject({ code: 4, all: expect.stringContaining('was not sent') })
  expect(sent()).toEqual([])
  expect(other.requests).toHaveLength(1)
})

test('a mock that proxies or calls back is held to them too', async () => {
  const { url, files, sent } = await guarded([SMALL])
  const mocks = [
    { request: { path: '/pay' }, response: { proxy: url } },
    { request: { path: '/later' }, response: {}, callbacks: [{ url, json: { amount: 500 } }] },
  ]
  const dir = scratch({ ...files(`${pay(500)}HTTP 200\n`), 'mocks/m.yaml': mocks })
  expect((await bothways(dir, ['run', '--against', 'mock', 'contracts'])).stderr).toContain('was not sent')
  const { http } = await start(dir, ['serve'])
  await send(`${http}/later`)
  expect((await send(`${http}/pay`, { json: { amount: 500 } })).status).toBe(403)
  expect((await send(`${http}/pay`, { json: { amount: 5 } })).status).toBe(200)
  expect(sent()).toEqual(['{"amount":5}'])
})

test('methods and hosts, also of a redirect', async () => {
  const other = await service(() => ({}))
  const redirect = ({ url }, response) =>
    url === '/away' ? response.writeHead(307, { Location: other.url }).end() : {}
  const { url, run, sent } = await guarded(
    [({ port }) => ({ methods: ['get', 'POST'], hosts: [`127.0.0.1:${port}`] })],
    redirect,
  )
  const { stderr } = await run(`DELETE ${url}\nPOST ${url}\nX-HTTP-Method-Override: DELETE\nGET ${url}/away\n`, '-L')
  expect(stderr.match(/(?<=expected: ).*/g)).toEqual([
    'the method GET or POST',
    'the method GET or POST',
    `the host ${url.slice(7)}`,
  ])
  await run(`GET ${other.url}\n`, '--against', 'live')
  expect(sent()).toEqual(['GET'])
  expect(other.requests).toEqual([])
})

test('a redirect to a guarded host is checked', async () => {
  const { url, run, sent } = await guarded([SMALL])
  const front = await service((_, response) => response.writeHead(307, { Location: url }).end())
  expect((await run(pay(500, front.url), '-L')).code).toBe(4)
  expect(sent()).toEqual([])
})

describe('caps', () => {
  test('a total is exact, and counts refunds', async () => {
    const { run, sent } = await guarded([TOTAL])
    const { stderr } = await run(
      `${pay(0.1)}${pay(0.21)}GET {{base_url}}\n${pay('"-0.2"')}${pay(0.01)}${pay('"much"')}`,
      '--against',
      'live',
    )
    expect(sent()).toEqual(['{"amount": 0.1}', 'GET', '{"amount": "-0.2"}'])
    expect(stderr.match(/(?<=actual: +)\S.*/g)).toEqual([
      '0.31 with this request',
      '0.31 with this request',
      'string "much"',
    ])
  })

  test('retries, redirects and cases side by side all count', async () => {
    const retried = await guarded([TOTAL])
    await retried.run(
      `${pay(0.1, undefined, '[Options]\nretry: -1\nretry-interval: 1\n')}HTTP 201\n`,
      '--against',
      'live',
    )
    const looping = await guarded([{ maxRequests: 4 }], (_, response) =>
      response.writeHead(302, { Location: '/' }).end(),
    )
    await looping.run('GET {{base_url}}\n', '--against', 'live', '-L')
    const parallel = await guarded([TOTAL])
    await parallel.run(pay(0.1), '--against', 'live', '--test', '--jobs', '20', '--repeat', '20')
    expect(retried.requests).toHaveLength(3)
    expect(looping.requests).toHaveLength(4)
    expect(parallel.requests).toHaveLength(3)
  })

  test('a request is not sent again when its connection dies', async () => {
    const { run, requests } = await guarded([SMALL], ({ method, socket }) =>
      method === 'POST' ? void socket.destroy() : {},
    )
    expect((await run(`GET {{base_url}}\n${pay(5)}`, '--against', 'live')).code).toBe(3)
    expect(requests).toHaveLength(2)
  })
})

test('a request is checked before it is encrypted, by an envelope or by a filter', async () => {
  const config = {
    ciphers: { k: { algorithm: 'aes-128-cbc', key: { env: 'KEY' } } },
    envelopes: { e: { request: [{ encrypt: 'k' }] } },
  }
  const { run, sent } = await guarded([SMALL], undefined, config)
  const ways = (amount) => [
    pay(amount, undefined, '[Options]\nenvelope: e\n'),
    pay('"{{a encrypt "k" base64Encode}}"', undefined, `[Options]\nvariable: a=${amount}\n`),
    `POST {{base_url}}\n[Options]\nvariable: p={"amount": ${amount}}\nvariable: c={{p utf8Encode encrypt "k" toHex}}\n\`{{c}}\`\n`,
  ]
  const { stderr } = await run([...ways(5), ...ways(500)].join(''), '--against', 'live')
  expect(stderr.match(/actual: +integer 500/g)).toHaveLength(3)
  expect(sent().filter((text) => !/"amount": "?5"?}/.test(text))).toHaveLength(3)
  expect(sent()).toHaveLength(3)
})

describe("one machine's IP", () => {
  test('gets the Host and the TLS name of the service', async () => {
    const { caFile, ...identity } = certificates(['bank.invalid'])
    const { port, requests } = await service(
      () => ({}),
      (listener) => createServer(identity, listener),
    )
    const environments = {
      one: {
        services: { bank: `https://bank.invalid:${port}` },
        ip: '127.0.0.1',
        guards: [{ hosts: ['bank.invalid'] }],
      },
      all: { services: { bank: 'https://bank.invalid' } },
    }
    const dir = scratch({ 'bothways.yaml': { environments }, 'contracts/bank/cases/t.hurl': `${pay(1)}HTTP 200\n` })
    const aimed = ['--ip', `127.0.0.1:${port}`]
    for (const args of [
      ['verify', '--against', 'one'],
      ['verify', '--against', 'all', ...aimed],
      ['run', 'contracts', '--against', 'https://bank.invalid', ...aimed],
    ])
      expect(await bothways(dir, [...args, '--cacert', caFile])).toMatchObject({ code: 0 })
    expect(requests.map(({ headers, socket }) => [headers.host, socket.servername])).toEqual(
      [`bank.invalid:${port}`, 'bank.invalid', 'bank.invalid'].map((host) => [host, 'bank.invalid']),
    )
    for (const args of [
      ['verify', ...aimed],
      ['verify', '--against', 'all', '--ip', 'bank'],
    ])
      expect((await bothways(dir, args)).code).toBe(1)
  })

  test('works for gRPC, where guards hold too', async () => {
    const hosts = []
    const { address } = await shopServer({ GetItem: (call, done) => hosts.push(call.getHost()) && done(null, {}) })
    const live = {
      services: { shop: 'grpc://shop.invalid:50051' },
      ip: address,
      guards: [{ require: ['jsonpath "$.minCount" < 5'] }],
    }
    const calls = [1, 9].map((count) => `GRPC service://shop/shop.Shop/GetItem\n{"minCount": ${count}}\nSTATUS OK\n`)
    const dir = scratch({
      'bothways.yaml': { environments: { live } },
      'mocks/shop.proto': SHOP_PROTO,
      't.hurl': calls.join(''),
    })
    expect(await bothways(dir, ['run', '--against', 'live', 't.hurl'])).toMatchObject({
      code: 4,
      stderr: expect.stringMatching(/was not sent.*\n.*t.hurl:4/),
    })
    expect(hosts).toEqual(['shop.invalid:50051'])
  })
})
