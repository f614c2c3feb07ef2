import { describe, expect, test } from 'vitest'
import { run as runInLibrary } from '../../src/index.ts'
import { bothways, read, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'

const LOGIN = `POST {{base_url}}/login\nHTTP 200\n[Captures]\nticket: jsonpath "$.ticket" redact\nuser: jsonpointer "/user/id"\nshop: regex /"shop":"(\\w+)"/\n`
const using = (name, directives = '# @needs login.hurl') =>
  `${directives}\nGET {{base_url}}/${name}/{{user}}/{{shop}}\nX-Ticket: {{ticket}}\nHTTP 200\n`
const inContract = (files, name = 'shop') =>
  Object.fromEntries(Object.entries(files).map(([file, text]) => [`contracts/${name}/cases/${file}`, text]))

const shop = (answer = () => ({})) =>
  service((request, response) => {
    if (request.url !== '/login') return answer(request, response)
    response.setHeader('Set-Cookie', 'visit=1')
    return { ticket: 'very-secret-ticket', user: { id: 7 }, shop: 'north' }
  })

/** Answers only once this many requests are there together. */
function meetingOf(count) {
  const waiting = []
  return () => new Promise((resolve) => waiting.push(resolve) === count && waiting.map((each) => each({})))
}

describe.each([
  [
    'run',
    (dir, url, ...flags) =>
      bothways(dir, ['run', '--test', '--jobs', '4', '--against', url, 'contracts/shop/cases', ...flags]),
  ],
  ['verify', (dir, url, ...flags) => bothways(dir, ['verify', '--against', url, ...flags])],
])('%s', (_, run) => {
  test('a needed case runs once and hands on its captures and cookies, and the others run side by side', async () => {
    const meet = meetingOf(2)
    const { url, requests } = await shop(({ url: path }) => (path.startsWith('/c') ? {} : meet()))
    const dir = scratch(
      inContract({
        'a.hurl': using('a'),
        'b.hurl': using('b').replace('GET', 'POST'),
        'c.hurl': using('c', '# @needs a, b.hurl'),
        'login.hurl': LOGIN,
      }),
    )
    const { code, all } = await run(dir, url, '--max-time', '20')
    expect(code, all).toBe(0)
    expect(requests.map((request) => request.url).sort()).toEqual(['/a/7/north', '/b/7/north', '/c/7/north', '/login'])
    expect(requests.at(-1)).toMatchObject({
      url: '/c/7/north',
      headers: { cookie: 'visit=1', 'x-ticket': 'very-secret-ticket' },
    })
  })

  test('a handed-on secret stays secret', async () => {
    const { url } = await shop(({ headers }) => headers)
    const { code, all } = await run(
      scratch(inContract({ 'a.hurl': `${using('a')}[Asserts]\nbody == "x"\n`, 'login.hurl': LOGIN })),
      url,
    )
    expect(code).toBe(4)
    expect(all).toContain('x-ticket')
    expect(all).not.toContain('very-secret')
  })

  test('the dependants of a failed case are skipped, with the reason', async () => {
    const { url, requests } = await shop()
    const dir = scratch(
      inContract({
        'a.hurl': using('a'),
        'b.hurl': using('b', '# @needs a.hurl'),
        'free.hurl': 'GET {{base_url}}/free\n',
        'login.hurl': LOGIN.replace('200', '201'),
      }),
    )
    const { code, all } = await run(dir, url, '--report-junit', 'r.xml')
    expect(code).toBe(4)
    expect(requests.map((request) => request.url).sort()).toEqual(['/free', '/login'])
    for (const text of [all, read(dir, 'r.xml')])
      expect(text.match(/it needs contracts\/shop\/cases\/login.hurl, which failed/g)).toHaveLength(2)
  })

  test('a cycle, and a case that is not there, are named before anything is sent', async () => {
    const { url, requests } = await shop()
    const cycle = await run(
      scratch(
        inContract({
          '0.hurl': LOGIN,
          'a.hurl': using('a', '# @needs b.hurl'),
          'b.hurl': using('b', '\n# @needs a.hurl'),
        }),
      ),
      url,
    )
    expect(cycle.stderr.replaceAll('contracts/shop/cases/', '')).toMatch(
      /cases need each other: a.hurl -> b.hurl -> a.hurl\n.*b.hurl:2:1/,
    )
    const absent = await run(scratch(inContract({ 'a.hurl': using('a') })), url)
    expect(absent.stderr).toContain('there is no case contracts/shop/cases/login.hurl')
    expect(cycle.code).toBe(2)
    expect(absent.code).toBe(2)
    expect(requests).toEqual([])
  })

  test('cases are chosen by tag and by name, with what they need', async () => {
    const dir = scratch(
      inContract({
        'a.hurl': using('a', '# @tags smoke, slow\n# @needs login.hurl'),
        'b.hurl': '# @tags smoke\nGET {{base_url}}/b\n',
        'login.hurl': LOGIN,
      }),
    )
    const sent = async (...flags) => {
      const { url, requests } = await shop()
      const { code, stderr } = await run(dir, url, ...flags)
      return code === 0 ? requests.map((request) => request.url.split('/')[1]).sort() : [code, stderr]
    }
    expect(await sent('--tag', 'slow')).toEqual(['a', 'login'])
    expect(await sent('--tag', 'smoke,!slow')).toEqual(['b'])
    expect(await sent('--case', 'b')).toEqual(['b'])
    expect(await sent('--tag', 'smok')).toEqual([1, expect.stringContaining('did you mean "smoke"?')])
    expect((await sent('--tag', 'slow', '--case', 'b.hurl'))[0]).toBe(1)
  })

  test('each row of a table is a named result, and its digits stay', async () => {
    const { url, requests } = await shop(({ text }) => JSON.parse(text))
    const dir = scratch(
      inContract({
        'cards.csv':
          'case,card,branch,amount,password\ngood,6222020200112233445,007,10.50,hunter2\n"bad, too high",6222020200112233446,120,99.00,hunter3\n',
        'pay.hurl':
          '# @data cards.csv\nPOST {{base_url}}/pay\n{"card": "{{card}}", "branch": "{{branch}}", "amount": {{amount}}, "p": "{{password}}"}\nHTTP 200\n[Asserts]\njsonpath "$.card" == {{card}}\njsonpath "$.branch" == {{branch}}\njsonpath "$.amount" == {{amount}}\njsonpath "$" matchesJson {"amount": 10.5}\n',
      }),
    )
    const { code, all } = await run(dir, url, '--report-junit', 'r.xml')
    expect(requests.map(({ text }) => text).sort()[0]).toBe(
      '{"card": "6222020200112233445", "branch": "007", "amount": 10.50, "p": "hunter2"}',
    )
    expect(all).toMatch(/(ok|Success) .*\[row 1: good\][\s\S]*(FAIL|Failure) .*\[row 2: bad, too high\]/)
    expect(code).toBe(4)
    expect(all.match(/assert failed/g)).toHaveLength(1)
    expect(all).not.toContain('hunter')
    expect(read(dir, 'r.xml').match(/<testcase[^>]*row \d: /g)).toHaveLength(2)
  })

  test('a missing column is named with its table', async () => {
    const dir = scratch(
      inContract({ 'rows.json': [{ card: '1' }], 'pay.hurl': '# @data rows.json\nGET {{base_url}}/{{crad}}\n' }),
    )
    const { code, all } = await run(dir, (await shop()).url)
    expect(all).toMatch(
      /"crad" is not set[\s\S]*pay.hurl:2[\s\S]*row 1 of contracts\/shop\/cases\/rows.json has no such column, only card/,
    )
    expect(code).toBeGreaterThan(0)
  })

  test('rows are dealt in turn, across cases and across runs that overlap', async () => {
    const { url, requests } = await shop()
    const dealing = '# @deal cards.json\nGET {{base_url}}/{{card}}\n'
    const dir = scratch(
      inContract({
        'cards.json': '[{"card": 9007199254740993}, {"card": "02"}, {"card": "c"}]',
        'a.hurl': dealing,
        'b.hurl': dealing,
      }),
    )
    await Promise.all([1, 2, 3].map(() => run(dir, url)))
    expect(requests.map((request) => request.url).sort()).toEqual([
      '/02',
      '/02',
      '/9007199254740993',
      '/9007199254740993',
      '/c',
      '/c',
    ])
  })
})

test('verify keeps cases that write apart, unless it is told otherwise', async () => {
  const dir = scratch(inContract({ 'a.hurl': 'POST {{base_url}}/a\n', 'b.hurl': 'POST {{base_url}}/b\n' }))
  const verify = async (...flags) =>
    (await bothways(dir, ['verify', '--against', (await service(meetingOf(2))).url, ...flags])).stdout
  expect(await verify('--max-time', '1')).toContain('1 passed, 1 failed')
  expect(await verify('--jobs', '2')).toContain('2 passed')
})

test("a case may need one of another contract, which runs at that contract's address", async () => {
  const [auth, orders] = [await shop(), await shop()]
  const dir = scratch({
    'bothways.yaml': { environments: { live: { services: { auth: auth.url, orders: orders.url } } } },
    ...inContract({ 'login.hurl': LOGIN }, 'auth'),
    ...inContract({ 'a.hurl': using('a', '# @needs ../../auth/cases/login.hurl') }, 'orders'),
  })
  for (const services of [[], ['orders']])
    expect(await bothways(dir, ['verify', ...services, '--against', 'live'])).toMatchObject({ code: 0 })
  expect(auth.requests.map(({ url }) => url)).toEqual(['/login', '/login'])
  expect(orders.requests.map(({ url }) => url)).toEqual(['/a/7/north', '/a/7/north'])
})

test('at the mock a case shares its session with those that it needs, and with no other', async () => {
  const files = {
    'contracts/shop/mocks.yaml': [
      { request: { path: '/login' }, state: { scenario: 's', becomes: 'in' }, response: {} },
      { request: { path: '/me' }, state: { scenario: 's', is: 'in' }, response: { status: 200 } },
      { request: { path: '/me' }, response: { status: 401 } },
    ],
    ...inContract({
      'login.hurl': 'POST {{base_url}}/login\n',
      'me.hurl': '# @needs login.hurl\nGET {{base_url}}/me\nHTTP 200\n',
      'other.hurl': 'GET {{base_url}}/me\nHTTP 401\n',
    }),
  }
  const dir = scratch(files)
  expect(await bothways(dir, ['verify'])).toMatchObject({ code: 0 })
  expect(await runInLibrary(`${dir}/contracts/shop/cases`, { dir, against: 'mock' })).toMatchObject({
    success: true,
    entries: { length: 3 },
  })
})

test('with --repeat a needed case still runs once, and keeps its body to itself', async () => {
  const { url, requests } = await shop()
  const dir = scratch({ 'a.hurl': using('a'), 'login.hurl': LOGIN })
  const { stdout } = await bothways(dir, ['run', '--repeat', '3', '--variable', `base_url=${url}`, 'a.hurl'])
  expect(stdout).toBe('{}{}{}')
  expect(requests).toHaveLength(4)
})

test('two needs that capture one name get a notice', async () => {
  const dir = scratch({
    'a.hurl': using('a', '# @needs login, other'),
    'login.hurl': LOGIN,
    'other.hurl': LOGIN.replace('/user/id', '/shop'),
  })
  const { stderr } = await bothways(dir, ['run', '--variable', `base_url=${(await shop()).url}`, 'a.hurl'])
  expect(stderr.match(/notice.*/g)).toEqual([
    'notice: more than one of login.hurl, other.hurl has captured "user", and the last counts',
  ])
})

test('lint finds what is wrong with a flow, and knows a table from a file of mocks', async () => {
  const wrong =
    '# @needs b.hurl\nGET http://x/{{a encrypt "bnak" toHex}}\n[Options]\nenvelope: nope\nSQL db\n`delete from t`\n'
  const dir = scratch({
    'cases/a.hurl': '# @data rows.json\nGET http://x\n',
    'cases/rows.json': [{ card: '007' }],
    'contracts/s/b.hurl': wrong,
  })
  expect(await bothways(dir, ['lint', 'cases'])).toMatchObject({ code: 0 })
  const { code, all } = await bothways(dir, ['lint'])
  expect(code).toBe(2)
  expect(all).toMatch(/need each other[\s\S]*no cipher "bnak"[\s\S]*no envelope "nope"[\s\S]*DELETE does not only read/)
})
