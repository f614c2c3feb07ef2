import { expect, test } from 'vitest'
import { bothways, execute, filesIn, read, scratch, testWith } from '../support/cli.ts'
import { rawService, service } from '../support/http.ts'
import { fails, passes, run } from './support.ts'

const echo = () => service(({ url }) => ({ url, items: [{ id: 1 }], 'a-b': 2 }))
const paths = ({ requests }) => requests.map(({ url }) => url)

test('input is standard input, folders or globs, and the last body of each file is printed', async () => {
  const server = await service(({ url }) => url)
  const get = (path) => `GET ${server.url}${path}\n`
  const dir = scratch({ 's/a.hurl': get('/0') + get('/a'), 's/deep/b.hurl': get('/b'), 's/notes.txt': 'no' })
  expect((await bothways(dir, ['run'], { input: get('/in') })).stdout).toBe('"/in"')
  expect((await bothways(dir, ['run', 's'])).stdout).toBe('"/a""/b"')
  expect((await bothways(dir, ['run', '--glob', '**/b.*'])).stdout).toBe('"/b"')
  expect(await bothways(dir, ['run', 'none.hurl'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('none.hurl'),
  })
})

test('the output flags shape what is printed', async () => {
  const text = `GET ${(await service(() => ({ a: [1] }))).url}`
  expect((await passes(text, ['-i'])).stdout).toMatch(
    /^HTTP\/1.1 200\nContent-Type: application\/json\n[\s\S]*\n\n{"a":\[1]}$/,
  )
  expect((await passes(text, ['--pretty'])).stdout).toBe('{\n  "a": [\n    1\n  ]\n}\n')
  expect((await passes(text, ['--pretty', '--color'])).stdout).toContain('\x1b[')
  expect((await passes(text, ['--no-output'])).stdout).toBe('')
})

test('a failed assert shows its place, its request, and both values', async () => {
  const { url } = await echo()
  const text = `GET ${url}\nHTTP 200\n[Asserts]\njsonpath "$.items[0].id" == "1"`
  const { stderr } = await fails(4, 't.hurl:4:', text)
  for (const part of [`GET ${url}`, '^^', 'integer 1', 'string "1"']) expect(stderr).toContain(part)
  await fails(4, /HTTP\/1.1 200[\s\S]*"a-b":2[\s\S]*t.hurl:4/, text, ['--error-format', 'long'])
})

test('a failure stops its file, unless the flags say otherwise', async () => {
  const server = await echo()
  const text = `GET ${server.url}/1\nHTTP 404\nGET ${server.url}/2\nGET ${server.url}/3`
  for (const [flags, code, sent] of [
    [[], 4, '/1'],
    [['--continue-on-error'], 4, '/1/2/3'],
    [['--no-assert'], 0, '/1/2/3'],
    [['--from-entry', '2', '--to-entry', '2'], 0, '/2'],
  ]) {
    server.requests.length = 0
    expect((await run(text, flags)).code).toEqual(code)
    expect(paths(server).join('')).toEqual(sent)
  }
})

test('--test runs files at the same time, up to --jobs', async () => {
  const waiting = []
  const { url } = await service(
    () =>
      new Promise((resolve) => {
        if (waiting.push(resolve) === 3) for (const release of waiting) release({})
      }),
  )
  const dir = scratch(Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.hurl`, `GET ${url}\nHTTP 200\n`])))
  const { code, stdout, stderr } = await bothways(dir, ['run', '--test', '--jobs', '3', '--progress-bar', '.'])
  expect(code).toBe(0)
  expect(stdout).toBe('')
  expect(stderr).toMatch(/Executed files: +3\n[\s\S]*Succeeded files: +3 \(100.0%\)/)
})

test('variables are typed, and flags beat files, the environment and the config file', async () => {
  const server = await echo()
  const env = {
    HURL_VARIABLE_a: 'env',
    HURL_VARIABLE_e: 'env',
    HURL_HEADER: 'X-A: 1|X-B: 2',
    HURL_USER_AGENT: 'env',
    XDG_CONFIG_HOME: scratch({ 'hurl/config': '--user-agent config\n--header "X-C: 3"\n' }),
  }
  const asserts = ['"a" == "flag"', '"e" == "env"', '"n" == 7', '"q" == "7"', '"t" == true', '"f" isFloat']
  await passes(
    `GET ${server.url}\nHTTP 200\n[Asserts]\n${asserts.map((assert) => `variable ${assert}`).join('\n')}`,
    ['--variable', 'a=flag', '--variables-file', 'v'],
    { env, files: { v: '# note\na=file\nn=007\nq="7"\n\nt=true\nf=1e3\n' } },
  )
  expect(server.requests[0].headers).toMatchObject({ 'x-a': '1', 'x-b': '2', 'x-c': '3', 'user-agent': 'env' })
  await fails(3, '"nope"', `GET ${server.url}/{{nope}}`)
  await fails(1, 'did you mean --retry?', `GET ${server.url}`, ['--retri'])
  await fails(1, '--max-redirs must be', `GET ${server.url}`, ['--max-redirs', 'x'])
})

test('a secret is in no log, error or report, in any spelling', async () => {
  const { url } = await service(({ url: path, headers, text }, response) => {
    response.setHeader('Set-Cookie', 'sid=fromAnswer')
    return { path, text, authorization: headers.authorization, token: 'fromAnswer' }
  })
  const text = `POST ${url}\n[Query]\nk: {{a}}\n[BasicAuth]\nada: {{b}}\n{"c": "{{c}}"}
HTTP 200\n[Captures]\ntoken: jsonpath "$.token" redact\n[Asserts]\nbody == "{{a}}"`
  const reports = ['html', 'json', 'junit', 'tap'].flatMap((kind) => [`--report-${kind}`, `out/${kind}`])
  const { dir, all, code } = await run(
    text,
    [
      ...reports,
      '--test',
      '--very-verbose',
      '--json',
      '--curl',
      'out/curl',
      '-c',
      'out/jar',
      '--error-format',
      'long',
      '--secret',
      'a=hush one&',
      '--secrets-file',
      's',
    ],
    { files: { s: 'b=hushtwo' }, env: { HURL_SECRET_c: 'hush"three' } },
  )
  const written = filesIn(`${dir}/out`)
  expect(code).toBe(4)
  expect(Object.keys(written).length).toBeGreaterThan(7)
  for (const [name, content] of Object.entries({ all, ...written }))
    expect(content, name).not.toMatch(new RegExp(`hush|fromAnswer|${btoa('ada:hushtwo').slice(6, 14)}`))
  await fails(1, /secret/, text, ['--secret', 'a=1', '--variable', 'a=2'])
})

testWith('curl')('--curl writes commands that send the same requests', async () => {
  const { url, requests } = await echo()
  const { dir } = await passes(`PUT ${url}/a?b=[1]\nX-Q: it's\n{"a": "$b\\n"}\nPOST ${url}\n[Form]\nc: d e`, [
    '--curl',
    'c.sh',
  ])
  await execute('bash', ['c.sh'], { cwd: dir })
  const sent = requests.map(({ method, url: path, headers, text }) => [
    method,
    path,
    headers['x-q'],
    headers['content-type'],
    text,
  ])
  expect(sent.slice(2)).toEqual(sent.slice(0, 2))
})

test('after a server hangs, other files run, every report is written, and 3 beats 4', async () => {
  const [{ url }, silent] = [await echo(), await rawService(() => undefined)]
  const dir = scratch({
    'a.hurl': `GET ${silent.url}\n[Options]\nmax-time: 100\n`,
    'b.hurl': `GET ${url}\nHTTP 200\n[Captures]\nid: jsonpath "$.items[0].id"\nGET ${url}/<&>\nHTTP 201\n`,
    'c.hurl': `GET ${url}\nHTTP 200\n`,
  })
  const args = ['run', '--json', '--report-junit', 'j.xml', '--report-tap', 't.tap', '--report-json', 'r', '.']
  const { code, stdout } = await bothways(dir, args)
  expect(code).toBe(3)
  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(lines.map(({ success }) => success)).toEqual([false, false, true])
  expect(lines[1].entries[0]).toMatchObject({
    index: 1,
    line: 1,
    captures: [{ name: 'id', value: 1 }],
    calls: [{ response: { status: 200 } }],
  })
  expect(read(dir, 'j.xml')).toMatch(/<testsuite [^>]*tests="3"[^>]*errors="1"[^>]*failures="1"[\s\S]*&lt;&amp;/)
  const stored = JSON.parse(read(dir, 'r/report.json'))[2].entries[0].calls[0].response.body
  expect(JSON.parse(read(dir, `r/${stored}`))).toMatchObject({ url: '/' })

  await bothways(dir, [...args.slice(0, -1), '--junit-per-entry', 'b.hurl'])
  expect(read(dir, 't.tap')).toMatch(
    /^TAP version 13\n1\.\.4\nnot ok 1 - .*a.hurl\nnot ok 2 .*\nok 3 .*\nnot ok 4 - b.hurl\n$/,
  )
  expect(read(dir, 'j.xml').match(/<testcase /g)).toHaveLength(5)
})

test('older syntax, flags and variables work', async () => {
  const server = await service(() => ({ n: server.requests.length, items: [{ id: 1 }], 'a-b': 2, at: '2020-01-02' }))
  const text = `GET ${server.url}/{{name}}\n[Options]\nretry: true\nretry-max-count: 3\nretry-interval: 1\nHTTP/* 200\n[Asserts]
jsonpath "$.n" greaterThan 1\njsonpath "$.a-b" equals 2\njsonpath "$.items.[0].id" == 1
jsonpath "$.at" toDate "%F" format "%Y" replace /20$/ "" == "20"\nbytes decode "utf-8" contains "items"`
  await passes(text, ['--fail-at-end', '--progress', '--summary', '--interactive'], { env: { HURL_name: 'old' } })
  expect(paths(server)).toEqual(['/old', '/old'])
  await passes(`GET ${server.url}\nHTTP 404`, ['--ignore-asserts'])
})

test('--compat 7 gives lists again, and the error that it cures suggests it', async () => {
  const text = `GET ${(await echo()).url}\nHTTP 200\n[Asserts]\njsonpath "$.items[*].id" count == 1`
  await fails(4, '--compat 7', text)
  await passes(text, ['--compat', '7'])
})

test('--contract checks what no assert looks at', async () => {
  const { url } = await echo()
  const schema = { type: 'object', properties: { url: { type: 'integer' } } }
  const files = {
    'contracts/echo/openapi.json': {
      openapi: '3.1.0',
      paths: { '/x': { get: { responses: { 200: { content: { 'application/json': { schema } } } } } } },
    },
  }
  await passes('GET {{base_url}}/x\nHTTP 200', ['--against', url], { files })
  await fails(4, /provider[\s\S]*\$\.url/, 'GET {{base_url}}/x\nHTTP 200', ['--against', url, '--contract', 'echo'], {
    files,
  })
})

test('a parse error exits 2 with its place and a suggestion, and a backward glob is bad usage', async () => {
  await fails(
    2,
    /t.hurl:4:1[\s\S]*did you mean "jsonpath"/,
    'GET http://127.0.0.1:1\nHTTP 200\n[Asserts]\njsonpth "$" exists',
  )
  await fails(1, 'z-a', 'GET http://127.0.0.1:1', ['--glob', '[z-a].hurl'])
})

test('--jobs is a cap, --progress-bar draws, and --fail-at-end and --summary do what they did', async () => {
  const open = { now: 0, most: 0 }
  const server = await service(async () => {
    open.most = Math.max(open.most, ++open.now)
    await new Promise((resolve) => setTimeout(resolve, 50))
    return open.now--
  })
  const dir = scratch(Object.fromEntries([...'abcde'].map((name) => [`${name}.hurl`, `GET ${server.url}\n`])))
  const { stderr } = await bothways(dir, ['run', '--parallel', '--jobs', '2', '--progress-bar', '.'])
  expect(open.most).toBeLessThanOrEqual(2)
  expect(stderr).toMatch(/\[> +\] 1\/1 .*a.hurl/)
  await fails(4, 'Executed files', `GET ${server.url}\nHTTP 404\nGET ${server.url}/last`, [
    '--fail-at-end',
    '--summary',
  ])
  expect(paths(server).at(-1)).toBe('/last')
})

test.each([
  ['draft-06/schema#', { contains: { const: 9 } }],
  ['draft-07/schema#', { items: [{ type: 'string' }] }],
  ['draft/2019-09/schema', { items: [true], additionalItems: false }],
  ['draft/2020-12/schema', { prefixItems: [true], items: false }],
])('matchesSchema reads a file of %s, and matchesJson names the path', async (draft, rules) => {
  const { url } = await service(() => ({ a: [1, 2] }))
  const files = { 's.json': { $schema: `https://json-schema.org/${draft}`, properties: { a: rules } } }
  const asserts = 'jsonpath "$" matchesSchema file,s.json;\njsonpath "$" matchesJson {"a": [1, 3]}'
  const { stderr } = await fails(
    4,
    /t.hurl:4:[\s\S]*\$\.a[\s\S]*t.hurl:5:/,
    `GET ${url}\nHTTP 200\n[Asserts]\n${asserts}`,
    [],
    { files },
  )
  expect(stderr).toContain('$.a[1]: expected 3, got 2')
})

test("an environment's variables are set, and an escaped password in --against is hidden as it is sent", async () => {
  const server = await service(({ headers }) => headers.authorization ?? '')
  const files = {
    'bothways.yaml': { environments: { dev: { services: { s: server.url }, variables: { who: 'ada' } } } },
  }
  await passes('GET service://s/{{who}}', ['--against', 'dev'], { files })
  expect(paths(server)).toEqual(['/ada'])
  const { stderr } = await passes('GET {{base_url}}', ['-v', '--against', server.url.replace('//', '//u:hush%40hush@')])
  expect(stderr).toContain('Authorization: Basic ***')
})

test('a variables file keeps leading zeros', async () => {
  const { url, requests } = await service(() => ({}))
  const dir = scratch({ vars: 'zip=01234\nn=010\n', 'a.hurl': `POST ${url}\n{"zip": "{{zip}}", "n": {{n}}}` })
  await bothways(dir, ['run', '--variables-file', 'vars', 'a.hurl'])
  expect(requests[0].text).toBe('{"zip": "01234", "n": 10}')
})
