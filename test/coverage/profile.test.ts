import { randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { allIn, inOrder, projectFiles, record } from '../record/support.ts'
import { bothways, write } from '../support/cli.ts'
import { project, times } from './support.ts'

const mixed = times(400, (n) => {
  const query = `kind=${'ab'[n % 2]}&size=${n % 40}&user_id=${n % 2}&day=2024-01-0${1 + (n % 2)}&api_key=hush${n % 2}hush&q=w${n}`
  const json = { tags: ['x', 'yz'[n % 2]], password: 'hushhush', trace: randomUUID() }
  return [{ method: 'POST', url: `/a/${n % 3}?${query}`, headers: { 'X-Plan': 'pq'[n % 2] }, json }]
})

test('parameters are profiled, and ids, times and secrets are never enumerable', async () => {
  const { feed, operations, dir } = project()
  await feed(mixed)
  const { 'POST /a/{id}': found } = await operations()
  expect(found).toMatchObject({ exchanges: 400, enumerable: ['body./tags/*', 'query.kind'], targets: 7 })
  expect(found.parameters).toContainEqual({
    name: 'query.size',
    count: 400,
    types: ['integer'],
    range: [0, 39],
    distinct: 40,
    enumerable: false,
  })
  expect(found.parameters.filter(({ secret }) => secret).map(({ name }) => name)).toEqual([
    'query.api_key',
    'body./password',
  ])
  expect((await operations('--threshold', '41'))['POST /a/{id}'].enumerable).toContain('query.size')
  expect(allIn(`${dir}/.bothways`)).not.toContain('hush')
})

test('the user can overrule a parameter, and name a header', async () => {
  const coverage = {
    enumerable: ['query.user_id', 'POST /a/{id} header.X-Plan', 'GET /b path.id'],
    notEnumerable: 'body./tags/*',
  }
  const { feed, operations } = project({ 'bothways.yaml': { coverage } })
  await feed(mixed)
  expect((await operations())['POST /a/{id}'].enumerable).toEqual(['header.X-Plan', 'query.kind', 'query.user_id'])
})

test('values that do not recur, and refused requests, make no targets', async () => {
  const { feed, operations } = project()
  await feed([
    ...times(5, (n) => [`/a?once=v${n}&kind=k`]),
    ...times(9, () => ['/a?kind=wrong', {}, 400]),
    ['/wp-admin', {}, 404],
  ])
  expect(Object.values(await operations())).toMatchObject([{ name: 'GET /a', missing: ['query.kind=k'] }])
})

test('a secret is kept off the disk wherever its exchange repeats it', async () => {
  const { feed, dir, operations } = project()
  await feed(
    times(4, () => [
      { method: 'GET', url: '/in/hushhush?who=hushhush', headers: { Authorization: 'Bearer hushhush' } },
      { echo: 'hushhush' },
    ]),
  )
  expect(allIn(`${dir}/.bothways`)).not.toContain('hush')
  expect(Object.values(await operations())).toMatchObject([{ name: 'GET /in/{id}', exchanges: 4, targets: 0 }])
})

test('many names in one place become one operation, as do those that a later contract declares', async () => {
  const { feed, operations, dir } = project()
  const name = (n) => `${'bcdfghjklm'[n % 10]}a${'bcdfghjklm'[Math.floor(n / 10)]}`
  await feed([
    ...times(90, (n) => [`/users/${name(n)}?v=${n % 2}`]),
    ...times(6, (n) => [`/by/${['day', 'week'][n % 2]}`]),
  ])
  expect(await operations()).toMatchObject({
    'GET /users/{id}': { exchanges: 90, targets: 2 },
    'GET /by/day': { exchanges: 3 },
  })
  write(dir, { 'contracts/s/openapi.json': { openapi: '3.1.0', paths: { '/by/{unit}': { get: {} } } } })
  expect((await operations())['GET /by/{unit}']).toMatchObject({
    exchanges: 6,
    missing: ['path.unit=day', 'path.unit=week'],
  })
})

const ACCESS_LOG = [
  '10.0.0.1 - ada [10/Oct/2024:13:55:36 -0700] "GET /a?k=apache HTTP/1.1" 200 12 "-" "curl/8"',
  '[2024-10-10T13:55:36.000Z] "GET /a?k=envoy HTTP/2" 200 - 0 12 3 2 "-" "curl/8"',
  'https 2024-10-10T13:55:36.1Z app/lb 10.0.0.1:1 10.0.0.2:80 0.1 0.1 0.1 200 200 34 12 "GET https://x.invalid:443/a?k=balancer HTTP/1.1" "curl/8"',
  'https 2024-10-10T13:55:36.1Z app/lb 10.0.0.1:1 10.0.0.2:80 0.1 0.1 0.1 404 404 34 12 "GET https://x.invalid:443/a?k=refused HTTP/1.1" "curl/8"',
  '{"request": "GET /a?k=nginx HTTP/1.1", "status": "200"}',
  '{"ts": 1728568536.1, "request": {"method": "GET", "uri": "/a?k=caddy", "headers": {"Accept": ["*/*"]}}, "status": 200}',
  '{"method": "get", "url": "/a?k=flat"}',
  '10.0.0.1 - - [10/Oct/2024:13:55:36 -0700] "GET /app.js HTTP/1.1" 200 12',
]
  .flatMap((line) => [line, line])
  .join('\r\n')

test.each([
  ['plain', Buffer.from(`\ufeff${ACCESS_LOG}`)],
  ['gzip', gzipSync(ACCESS_LOG)],
  ['UTF-16', Buffer.from(`\ufeff${ACCESS_LOG}`, 'utf16le')],
])('common access logs are read as %s, and a file counts once', async (_, log) => {
  const { json, operations } = project({ log })
  for (const exchanges of [14, 0])
    expect(await json('import', 'log', 'log', '--service', 's')).toMatchObject({ exchanges, operations: 1 })
  expect((await operations())['GET /a'].missing).toEqual(
    ['apache', 'balancer', 'caddy', 'envoy', 'flat', 'nginx'].map((value) => `query.k=${value}`),
  )
})

test('of a log that has grown or been compressed, only the new lines count', async () => {
  const { json, dir, operations } = project()
  const log = times(
    4,
    (n) => `[10/Oct/2024:13:55:0${n} +0000] "GET /cart;jsessionid=hush${n}hush?q=caf\\xC3\\xA9 HTTP/1.1" 200\n`,
  ).join('')
  const counts = []
  for (const content of [log.slice(0, log.length / 2 + 40), log, gzipSync(log)]) {
    write(dir, { log: content })
    counts.push((await json('import', 'log', 'log', '--service', 's')).exchanges)
  }
  expect(counts).toMatchObject([2, 2, 0])
  expect(await operations()).toMatchObject({ 'GET /cart;jsessionid={jsessionid}': { missing: ['query.q=café'] } })
  expect(allIn(`${dir}/.bothways`)).not.toContain('hush')
})

test('broken lines are counted and located without their text, and the rest is used', async () => {
  const good = '{"method":"GET","url":"/a"}'
  const { dir } = project({
    'empty.log': 'nothing\n',
    'cut.gz': gzipSync(times(5000, (n) => `"GET /b/${n} HTTP/1.1" 200`).join('\n')).subarray(0, 6000),
  })
  const run = (path, input) => bothways(dir, ['import', 'log', path, '--service', 's'], { input })
  const { code, all } = await run(
    '-',
    [good, '{"token":"hushhush', '', '{"a":1}', ...times(20, () => 'hushhush'), good].join('\n'),
  )
  expect(code).toBe(0)
  expect(all).not.toContain('hush')
  expect(all).toMatch(
    /took in 2 exchanges[\s\S]*22 lines could not be read[\s\S]*input:2: invalid JSON[\s\S]*input:4: it has no method[\s\S]*12 more/,
  )
  expect(await run('cut.gz')).toMatchObject({ code: 0, all: expect.stringMatching(/cut.gz:\d{4}: the rest is lost/) })
  expect(await run('empty.log')).toMatchObject({ code: 2, stderr: expect.stringContaining('empty.log:1') })
})

test('a profile stays within its limit, however much traffic differs', async () => {
  const { dir } = project()
  const line = (n) =>
    JSON.stringify({
      request: {
        method: 'GET',
        url: `/op-${n.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])}/x${n % 7}?p${n % 50}=${n % 90}`,
      },
      response: { status: 200, text: 'x'.repeat(2000) },
    })
  const options = { input: times(6000, line).join('\n'), env: { BOTHWAYS_PROFILE_BYTES: '200000' } }
  expect((await bothways(dir, ['import', 'log', '-', '--service', 's'], options)).stderr).toContain(
    'BOTHWAYS_PROFILE_BYTES',
  )
  expect(statSync(join(dir, '.bothways/traffic/s.json')).size).toBeLessThan(500_000)
})

test('record and import har feed the profile, and with --traffic-only write nothing else', async () => {
  const entry = {
    request: { method: 'GET', url: 'http://x.invalid/h' },
    response: { status: 200, content: { text: '{}' } },
  }
  for (const flags of [[], ['--traffic-only']]) {
    const { dir, json } = project({ 'a.har': { log: { entries: [entry] } } })
    await record(
      () => ({}),
      (ask) => inOrder(ask, '/r?k=1', '/r?k=1'),
      { dir, flags },
    )
    await json('import', 'har', 'a.har', '--service', 's', ...flags)
    expect((await json('coverage')).operations).toMatchObject([
      { name: 'GET /h', exchanges: 1 },
      { name: 'GET /r', exchanges: 2, targets: 1, covered: flags.length > 0 ? 0 : 1 },
    ])
    expect(Object.keys(projectFiles(dir)).length === 1).toBe(flags.length > 0)
  }
})

test.each([
  ['{"version": 1, "oper', 'remove it'],
  ['{"version": 2}', 'format version 2'],
])('the profile %s is refused with its cause', async (text, cause) => {
  expect(await project({ '.bothways/traffic/s.json': text }).json('coverage')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(cause),
  })
})
