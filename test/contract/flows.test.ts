import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { run, verify } from '../../src/library/checks.ts'
import { lint } from '../../src/lint/lint.ts'
import { startHub } from '../hub/support.ts'
import { bothways, read, scratch } from '../support/cli.ts'
import { deadAddress, service } from '../support/http.ts'

const contract = (cases, more = {}) =>
  scratch({
    ...Object.fromEntries(Object.entries(cases).map(([name, text]) => [`contracts/s/cases/${name}.hurl`, text])),
    ...more,
  })

const entry = (line, { above = '', status = 200, below = '' } = {}) =>
  `${above}\n${line.replace(' ', ' {{base_url}}')}\nHTTP ${status}\n${below}\n`

const flow = (name, ...entries) => `# @flow ${name}\n${entries.join('').trimStart()}`

const sent = ({ requests }) => requests.map(({ method, url }) => `${method} ${url}`)

const outcomes = ({ entries }) => entries.map(({ name, status, reason }) => `${name}: ${reason ?? status}`)

/** Answers 500 to the paths that are named. */
const failingAt = (...paths) =>
  service(({ url }, response) => (paths.includes(url) ? response.writeHead(500).end() : { id: 7 }))

const CAPTURE_ID = '[Captures]\nid: jsonpath "$.id"'
const SHOP = flow(
  'shop',
  entry('POST /items', { above: '# @step create', below: CAPTURE_ID }),
  entry('GET /items/{{id}}', { below: '[Captures]\nowner: jsonpath "$.id"' }),
  entry('GET /owners/{{owner}}'),
  entry('DELETE /items', { above: '# @step clear\n# @after create' }),
  entry('GET /items', { above: '# @after clear' }),
  entry('GET /health'),
)

describe('after a failed entry of a flow', () => {
  test('those that need it are not verified, and the others run', async () => {
    const real = await failingAt('/items')
    expect(outcomes(await verify({ dir: contract({ shop: SHOP }), against: real.url }))).toEqual([
      'POST /items: failed',
      'GET /items/{{id}}: it needs {{id}} from POST /items (line 3), which failed',
      'GET /owners/{{owner}}: it needs {{owner}} from GET /items/{{id}} (line 8), which was not verified',
      'DELETE /items: it comes after POST /items (line 3), which failed',
      'GET /items: it comes after DELETE /items (line 18), which was not verified',
      'GET /health: passed',
    ])
    expect(sent(real)).toEqual(['POST /items', 'GET /health'])
  })

  test('a write that got its status has happened, whatever else it got wrong', async () => {
    const real = await failingAt()
    const wrong = SHOP.replace(CAPTURE_ID, `${CAPTURE_ID}\n[Asserts]\njsonpath "$.name" exists`)
    const { entries } = await verify({ dir: contract({ wrong }), against: real.url })
    expect(entries.map(({ status }) => status)).toEqual(['failed', ...Array(5).fill('passed')])
  })

  test('an older value of a variable is not sent in place of the missing one, and a newer one is', async () => {
    const real = await failingAt('/second')
    const steps = ['/first', '/second', '/third'].flatMap((path) => [
      entry(`POST ${path}`, { below: CAPTURE_ID }),
      entry(`DELETE ${path}/{{id}}`),
    ])
    await verify({ dir: contract({ a: flow('a', ...steps) }), against: real.url })
    expect(sent(real)).toEqual(['POST /first', 'DELETE /first/7', 'POST /second', 'POST /third', 'DELETE /third/7'])
  })

  test("the flow's mocks tell which cookie it should have set, and who would have sent it", async () => {
    const real = await failingAt('/login')
    const login = {
      flow: { name: 'a' },
      request: { method: 'POST', path: '/login' },
      response: { headers: { 'Set-Cookie': 'sid=redacted-sid; Path=/account' } },
    }
    const cases = { a: flow('a', entry('POST /login'), entry('GET /account/me'), entry('GET /news')) }
    const dir = contract(cases, { 'contracts/s/mocks.yaml': [login] })
    expect(outcomes(await verify({ dir, against: real.url }))).toEqual([
      'POST /login: failed',
      'GET /account/me: it needs the cookie sid from POST /login (line 2), which failed',
      'GET /news: passed',
    ])
  })

  test('a case that is no flow stops, and so does run', async () => {
    const real = await failingAt('/items')
    await verify({ dir: contract({ shop: SHOP.replace('# @flow shop', '') }), against: real.url })
    const dir = contract({ shop: SHOP })
    await run(`${dir}/contracts/s/cases`, { dir, against: real.url })
    expect(sent(real)).toEqual(['POST /items', 'POST /items'])
  })

  test('the terminal, JSON, JUnit and the hub name the entry that was waited for', async () => {
    const { url } = await failingAt('/items')
    const dir = contract({ shop: SHOP })
    const reason = 'it comes after POST /items (line 3), which failed'
    const { code, stdout } = await bothways(dir, ['verify', '--against', url, '--report-junit', 'junit.xml'])
    expect(code).toBe(4)
    expect(stdout).toContain(`not verified: ${reason}`)
    expect(stdout).toContain('1 passed, 1 failed, 4 not verified')
    expect(read(dir, 'junit.xml')).toContain(`<skipped message="${reason}"`)
    const json = JSON.parse((await bothways(dir, ['verify', '--against', url, '--json'])).stdout)
    expect(json.contracts[0].entries[3]).toMatchObject({ status: 'skipped', reason })
    const { results } = await (await startHub(dir)).run({ against: url })
    expect(results[0].entries[3]).toMatchObject({ status: 'skipped', reason })
  })
})

test('the name of a flow goes to the mock, and to no other server', async () => {
  const other = await failingAt()
  const named = { 'X-Bothways-Flow': 'a' }
  const mocks = [
    { request: { path: '/me', headers: named }, response: { text: 'Ada' } },
    { request: { path: '/away', headers: named }, response: { status: 302, headers: { Location: `${other.url}/b` } } },
  ]
  const text = flow(
    'a',
    entry('GET /me'),
    entry('GET /away\n[Options]\nlocation: true'),
    `GET ${other.url}/c\nHTTP 200`,
  )
  const dir = contract({ a: text }, { 'contracts/s/mocks.yaml': mocks })
  expect(await verify({ dir })).toMatchObject({ success: true })
  expect(await run(`${dir}/contracts/s/cases`, { dir, against: 'mock' })).toMatchObject({ success: true })
  expect(await verify({ dir, against: other.url })).toMatchObject({ success: true })
  expect(other.requests.map(({ headers }) => headers['x-bothways-flow'])).toEqual(Array(7).fill(undefined))
})

const TWO_FLOWS = {
  a: flow('a', entry('POST /a1'), entry('GET /a2')),
  'a-reads': flow('a', entry('GET /a0')),
  b: flow('b', entry('POST /b1'), entry('GET /b2')),
}

test('flows that write run one by one after the reads, whatever --jobs says', async () => {
  const real = await service(() => sleep(30, {}))
  const { code, all } = await bothways(contract(TWO_FLOWS), ['verify', '--against', real.url, '--jobs', '8'])
  expect(code, all).toBe(0)
  expect(sent(real)).toEqual(['GET /a0', 'POST /a1', 'GET /a2', 'POST /b1', 'GET /b2'])
})

describe('a reset', () => {
  const WITH_RESETS = ['POST /reset', 'GET /a0', 'POST /a1', 'GET /a2', 'POST /reset', 'POST /b1', 'GET /b2']
  const environment = (url, more) => ({
    'bothways.yaml': { environments: { test: { services: { s: url }, resetUrls: { s: `${url}/reset` }, ...more } } },
  })

  test('comes before each flow that writes', async () => {
    const real = await failingAt()
    const { code, all } = await bothways(contract(TWO_FLOWS), [
      'verify',
      '--against',
      real.url,
      '--reset',
      `${real.url}/reset`,
    ])
    expect(code, all).toBe(0)
    expect(sent(real)).toEqual(WITH_RESETS)
  })

  test("is an environment's too, also in the hub", async () => {
    const real = await failingAt()
    const hub = await startHub(contract(TWO_FLOWS, environment(real.url)))
    expect(await hub.run({ against: 'test' })).toMatchObject({ status: 'passed' })
    expect(sent(real)).toEqual(WITH_RESETS)
  })

  test('is not made for reads alone, or for the mock', async () => {
    const real = await failingAt()
    const mocks = [{ request: { path: '/{any}' }, response: { text: '' } }]
    const resetUrl = `${real.url}/reset`
    await verify({ dir: contract({ a: TWO_FLOWS['a-reads'] }), against: real.url, resetUrl })
    await verify({ dir: contract(TWO_FLOWS, { 'contracts/s/mocks.yaml': mocks }), resetUrl })
    expect(sent(real)).toEqual(['GET /a0'])
  })

  test('does not come between cases that need each other', async () => {
    const real = await failingAt()
    const cases = { a: entry('POST /a'), b: entry('POST /b'), c: entry('POST /c', { above: '# @needs a' }) }
    await verify({ dir: contract(cases), against: real.url, resetUrl: `${real.url}/reset` })
    expect(sent(real)).toEqual(['POST /reset', 'POST /a', 'POST /c', 'POST /reset', 'POST /b'])
  })

  test('that fails leaves its flow not verified, and the run does not pass', async () => {
    let resets = 0
    const real = await service(({ url }, response) =>
      url === '/reset' && resets++ === 0 ? response.writeHead(503).end('busy') : {},
    )
    const dir = contract(TWO_FLOWS, environment(real.url))
    const { code, stdout } = await bothways(dir, ['verify', '--against', 'test'])
    expect(code).toBe(3)
    expect(stdout).toContain(`not verified: the reset at ${real.url}/reset failed: it answered 503 busy`)
    expect(stdout).toContain('2 passed, 0 failed, 3 not verified')
    expect(sent(real)).toEqual(['POST /reset', 'POST /reset', 'POST /b1', 'GET /b2'])
    resets = 0
    expect(await (await startHub(dir)).run({ against: 'test' })).toMatchObject({
      status: 'failed',
      problems: [{ code: 'reset-failed' }],
    })
  })

  test('that cannot be reached, or is no URL, says so', async () => {
    const real = await failingAt()
    const options = { dir: contract(TWO_FLOWS), against: real.url }
    const result = await verify({ ...options, resetUrl: await deadAddress() })
    expect(result).toMatchObject({ success: false, report: expect.stringContaining('refused') })
    await expect(verify({ ...options, resetUrl: '/reset' })).rejects.toThrow('must be a URL')
    expect(sent(real)).toEqual([])
  })

  test('keeps to the guards', async () => {
    const real = await failingAt()
    const dir = contract(TWO_FLOWS, environment(real.url, { guards: [{ methods: ['GET'] }] }))
    expect((await verify({ dir, against: 'test' })).report).toContain('it breaks a guard of test')
    expect(sent(real)).toEqual([])
  })

  test('is a write, which only a loopback host gets unasked', async () => {
    const real = await failingAt()
    // The name leads to the test's own service, so that a wrong verdict would send nothing elsewhere.
    const host = `reset.test:${real.port}`
    const flags = ['--against', real.url, '--reset', `http://${host}/reset`, '--resolve', `${host}:127.0.0.1`]
    const { stdout } = await bothways(contract(TWO_FLOWS), ['verify', ...flags])
    expect(stdout).toContain('needs a reset, whose host is not loopback')
    expect(sent(real)).toEqual(['GET /a0'])
  })
})

test.each([
  ['a flow as it is recorded', SHOP, []],
  ['a misspelt step', SHOP.replace('@after create', '@after craete'), ['no earlier entry is the step "craete"']],
  ['a later step', SHOP.replace('@after create', '@after create, clear'), ['no earlier entry is the step "clear"']],
  ['a flow without a name', SHOP.replace('@flow shop', '@flow'), ['name the flow that this case belongs to']],
  [
    'two flows',
    SHOP.replace('@step create', '@step create\n# @flow b'),
    ['this case belongs to the flow "shop" already'],
  ],
  ['no flow', SHOP.replace('@flow shop', ''), ['# @after has no effect in a case that belongs to no flow']],
])('lint judges %s', async (_, shop, messages) => {
  const { problems } = await lint(contract({ shop }), [])
  expect(problems.map(({ message }) => message)).toEqual(messages)
})
