import { describe, expect, test } from 'vitest'
import { fails, passes, run } from '../run/support.ts'
import { bothways, CLI, scratch, start } from '../support/cli.ts'
import { deadAddress, rawService, send, service } from '../support/http.ts'

const awaiting = (name, rest = '', time = '20s') => `AWAIT ${name}\n${rest}[Options]\nmax-time: ${time}\nSTATUS OK\n`
const notifying = (url, id = 1) => `POST ${url}\n{"notify": "{{inbox}}", "id": ${id}}\n`

/** Calls back before it answers, or some time after. */
const sender = (calls, isLate = false) =>
  service(async ({ text }) => {
    const { notify, id } = JSON.parse(text)
    const callBack = async () => {
      for (const [path, json] of calls(id)) await send(notify + path, { json }).catch(() => 'the run has ended')
    }
    if (isLate) setTimeout(callBack, 200)
    else await callBack()
    return {}
  })

describe('AWAIT', () => {
  test.each([
    ['early', false],
    ['late', true],
  ])('takes the first fitting request, which came %s, and takes it once', async (_, isLate) => {
    const { url } = await sender(
      () => [
        ['/other', { n: 0 }],
        ['/paid', { n: 1 }],
        ['/paid?via=bank', { n: 2 }],
        ['/paid', { n: 3 }],
      ],
      isLate,
    )
    await passes(`${notifying(url)}${awaiting('paid', '[Where]\njsonpath "$.n" > 1\n')}[Asserts]\njsonpath "$.n" == 2\nmethod == "POST"\nquery "via" == "bank"
${awaiting('paid')}[Rules]\n$.n == [1]\n${awaiting('paid')}[Captures]\nn: jsonpath "$.n"\n[Asserts]\nvariable "n" == 3`)
  })

  test('a timeout says what came in its place', async () => {
    const { url } = await sender(() => [
      ['/payed', {}],
      ['/paid', { n: 1 }],
    ])
    const { stderr, stdout } = await fails(
      4,
      /timed out: no fitting "paid" came within/,
      notifying(url) + awaiting('paid', '[Where]\njsonpath "$.n" == 2\n', '100ms'),
      ['--json', '--retry', '50'],
    )
    expect(stderr).toMatch(
      /passed over: jsonpath "\$.n": expected integer 2, got integer 1\n.*1 request came for "payed"/,
    )
    expect(JSON.parse(stdout)).toMatchObject({ timeout: true, entries: { length: 2 } })
    await fails(
      3,
      /"typo" is not set/,
      notifying(url) + awaiting('paid', '[Where]\njsonpath "$.n" == {{typo}}\n', '1h'),
    )
  })

  test("runs, and the rows of one run, do not see each other's", async () => {
    const { url, requests } = await sender(
      (id) => [
        ['/paid', { id }],
        ['/paid', { id }],
      ],
      true,
    )
    const text = `# @data ids.csv\n${notifying(url, '{{id}}')}${awaiting('paid')}[Asserts]\njsonpath "$.id" == {{id}}`
    await Promise.all(
      ['1\n2\n3', '4\n5\n6'].map((ids) =>
        passes(text, ['--test', '--jobs', '2'], { files: { 'ids.csv': `id\n${ids}` } }),
      ),
    )
    expect(new Set(requests.map(({ text: body }) => JSON.parse(body).notify)).size).toBe(6)
  })

  test('a case takes what came for one that it needs', async () => {
    const { url } = await sender(() => [['/paid', {}]], true)
    await passes(`# @needs order.hurl\n${awaiting('paid')}`, [], { files: { 'order.hurl': notifying(url) } })
  })

  test('the public address can be set, and nothing else there is taken', async () => {
    const own = await deadAddress()
    const { url, requests } = await service(async ({ text }) => {
      const stranger = await send(`${own}/${'0'.repeat(32)}-0/paid`, { json: { real: false } })
      await send(JSON.parse(text).notify.replace('https://tunnel.invalid', own).concat('/paid'), {
        json: { real: stranger.status === 404 },
      })
      return {}
    })
    const config = {
      environments: { live: { inbox: { url: 'https://tunnel.invalid/hooks/', port: Number(new URL(own).port) } } },
    }
    const text = `${notifying(url)}${awaiting('paid')}[Asserts]\njsonpath "$.real" == true`
    await passes(text, ['--against', 'live'], { files: { 'bothways.yaml': config } })
    await passes(text, ['--inbox-url', 'https://tunnel.invalid', '--inbox-port', new URL(own).port])
    expect(JSON.parse(requests[0].text).notify).toMatch(/^https:\/\/tunnel.invalid\/hooks\/\w+-0$/)
  })

  test('a variable named inbox, and SQL and AWAIT before a URL, are as in Hurl', async () => {
    const lines = []
    const { url } = await rawService(
      (socket, text) =>
        lines.push(text.split(' HTTP')[0]) && socket.end('HTTP/1.1 204 OK\r\nConnection: close\r\n\r\n'),
    )
    await passes(`AWAIT ${url}/{{inbox}}\nSQL {{url}}/x`, ['--variable', 'inbox=mine', '--variable', `url=${url}`])
    expect(lines).toEqual(['AWAIT /mine', 'SQL /x'])
  })
})

describe('a fixed address', () => {
  const mocks = [
    { request: { path: '/sms' }, inbox: 'sms', response: { text: 'SUCCESS' } },
    {
      request: { path: '/pay' },
      response: {},
      callbacks: [
        { url: '{{jsonpath "$.notify"}}/paid', json: {} },
        { url: '{{baseUrl}}/sms', json: { code: 7 } },
      ],
    },
  ]
  const flow = (base) =>
    `${notifying(`${base}/pay`)}${awaiting('paid')}${awaiting('sms')}[Asserts]\njsonpath "$.code" == 7\n`

  test("works through the run's own mock", async () => {
    const dir = scratch({ 'contracts/bank/mocks.yaml': mocks, 'contracts/bank/cases/t.hurl': flow('{{base_url}}') })
    for (const args of [['verify'], ['run', '--against', 'mock', 'contracts']])
      expect(await bothways(dir, args)).toMatchObject({ code: 0 })
  })

  test('works through a server of the same project, of another, and under exec', async () => {
    const dir = scratch({ 'mocks/m.yaml': mocks, 't.hurl': flow('{{base}}') })
    const server = await start(dir, ['serve'])
    expect((await send(`${server.http}/sms`, { json: { code: 'from before the run' } })).text).toBe('SUCCESS')
    expect(await bothways(dir, ['run', '--variable', `base=${server.http}`, 't.hurl'])).toMatchObject({ code: 0 })
    await passes(flow(server.http), ['--inbox-hub', server.hub])
    await server.stop()
    await fails(3, /cannot listen to the mocks of .*refused/, flow(server.http), ['--inbox-hub', server.hub])
    const inner = `"${process.execPath}" "${CLI}" run --variable base=$BOTHWAYS_URL t.hurl`
    expect(await bothways(dir, ['exec', '--token', 'the-hub-token', '--', 'sh', '-c', inner])).toMatchObject({
      code: 0,
    })
  })
})

describe('polling', () => {
  const poll = (url, options) =>
    `GET ${url}\n[Options]\n${options}\nretry-interval: 1ms\nHTTP 200\n[FailIf]\nstatus == 410\njsonpath "$.state" == "failed"\n[Asserts]\njsonpath "$.state" == "done"`
  const states = (...list) =>
    service((_, response) =>
      list[0] === 410 ? response.writeHead(410).end() : { state: list.length > 1 ? list.shift() : list[0] },
    )

  test('ends as passed, failed or timed out', async () => {
    await passes(poll((await states('new', 'new', 'done')).url, 'retry-for: 1m'))
    for (const last of ['failed', 410]) {
      const { url, requests } = await states('new', last, 'done')
      const { stdout } = await fails(4, /this condition of \[FailIf\] holds/, poll(url, 'retry: 100'), ['--json'])
      expect(requests).toHaveLength(2)
      expect(JSON.parse(stdout).timeout).toBeUndefined()
    }
    const { url } = await states('new')
    await fails(
      4,
      /assert failed[\s\S]*timed out: still so after 3 tries[\s\S]*Failure t.hurl \(timed out/,
      poll(url, 'retry: 2'),
      ['--test'],
    )
    const dir = scratch({ 'contracts/a/cases/t.hurl': poll(url, 'retry-for: 50ms') })
    expect(await bothways(dir, ['verify', '--against', url])).toMatchObject({
      code: 4,
      stdout: expect.stringContaining('TIME'),
    })
  })

  test('a condition that meets another type fails, and one that meets null does not', async () => {
    const text = async (state) => `GET ${(await states(state)).url}\nHTTP 200\n[FailIf]\njsonpath "$.state" > 5`
    await fails(4, /does not apply to these types/, await text('9'))
    await passes(await text(null))
  })

  test('shows as in progress, and a long poll keeps few of its tries', async () => {
    const { url, requests } = await states('new')
    const { stdout, stderr } = await run(poll(url, 'retry-for: 2s'), ['--json', '--test'])
    expect(stderr).toMatch(/In progress GET http.* \(t.hurl:1, 1.* s\)/)
    expect(stderr).toContain(`Executed requests: ${requests.length} `)
    expect(JSON.parse(stdout).entries).toHaveLength(Math.min(51, requests.length))
  })
})
