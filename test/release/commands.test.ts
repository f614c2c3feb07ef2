import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { startHub } from '../hub/support.ts'
import { bothways, eventually, scratch } from '../support/cli.ts'
import { send, service } from '../support/http.ts'
import { command, RELEASED, storedProject } from './fixture.ts'
import { flagsIn } from './surface.ts'

/** Other spellings that the help does not list. */
const ALIASES = { run: ['--noproxy <value>', '--progress', '--fail-at-end', '--ignore-asserts'] }

/** `-p, --port <value>` is typed as `-p 1 --port 1`. */
function spellingsOf(flag) {
  const value = flag.endsWith('<value>') ? ['1'] : []
  return flag.match(/(?<=^| )-[\w.-]+/g).flatMap((name) => [name, ...value])
}

describe('the commands of 7332b04', () => {
  test.each(Object.entries(RELEASED.commands))('%s takes and lists all its flags', async (name, flags) => {
    const words = [...flags, ...(ALIASES[name] ?? [])].flatMap(spellingsOf)
    const { code, all } = await bothways(scratch(), [name, ...words])
    expect(code, all).toBe(0)
    // A flag may gain a short form, so each is looked for without it too.
    const listed = flagsIn(all).flatMap((flag) => [flag, flag.replace(/^-\w, /, '')])
    expect(flags.filter((flag) => !listed.includes(flag))).toEqual([])
  })

  test.each([
    ['--version', /^\d+\.\d+\.\d+/],
    ['-V', /^\d+\.\d+\.\d+/],
    ['--help', /Usage: bothways <command>/],
    ['-h', /Usage: bothways <command>/],
    ['help', /Usage: bothways <command>/],
    ['help serve', /Usage: bothways serve/],
  ])('bothways %s', async (line, output) => {
    expect((await command(scratch(), line)).stdout).toMatch(output)
  })
})

const prefixed = (prefix, names) => names.split(/\s+/).map((name) => prefix + name)

/** Each of these refuses a value that makes no sense, by its name, which shows that it is read. */
const CHECKED_VARIABLES = [
  ...prefixed(
    'BOTHWAYS_',
    `MAX_BODY_BYTES MAX_BODY_VALUES MAX_PENDING_BYTES MAX_READ_MS MAX_CHECK_MS MAX_PATH_STEPS MAX_FILE_BYTES MAX_DEPTH
    JOURNAL_ENTRIES JOURNAL_BYTES PROFILE_BYTES`,
  ),
  ...prefixed(
    'HURL_',
    `COLOR COMPRESSED CONNECT_TIMEOUT CONTINUE_ON_ERROR DELAY ERROR_FORMAT HTTP10 HTTP11 HTTP2 HTTP3 INSECURE IPV4 IPV6
    JOBS LIMIT_RATE LOCATION LOCATION_TRUSTED MAX_FILESIZE MAX_REDIRS MAX_TIME NO_ASSERT NO_COLOR NO_COOKIE_STORE
    NO_OUTPUT NO_PRETTY PRETTY RETRY RETRY_INTERVAL TEST VERBOSE VERY_VERBOSE VERBOSITY`,
  ),
]

const PRINT_ENVIRONMENT = [process.execPath, '-p', 'JSON.stringify(process.env)']

describe('the environment variables of 7332b04', () => {
  test.each(CHECKED_VARIABLES)('%s is read', async (name) => {
    const env = { [name]: 'nonsense' }
    const { stderr } = await command(scratch({ 'a.hurl': '' }), 'run a.hurl', { exitCode: 1, env })
    expect(stderr).toContain(`${name} must be`)
  })

  test("run takes Hurl's variables, its config file, a netrc file and a proxy from them", async () => {
    const real = await service(() => ({}))
    const dir = scratch({
      'a.hurl': `GET ${real.url}/{{first}}/{{second}}/{{third}}`,
      'config/hurl/config': '--header X-From-File:yes',
      netrc: 'default login grace password hopper',
    })
    const variables = { HURL_VARIABLE_first: 'a', HURL_SECRET_second: 'b', HURL_third: 'c' }
    const options = { HURL_HEADER: 'X-A: 1|X-B: 2', HURL_USER: 'ada:lovelace', HURL_USER_AGENT: 'agent' }
    await command(dir, 'run a.hurl', { env: { ...variables, ...options, XDG_CONFIG_HOME: join(dir, 'config') } })
    await command(dir, 'run --netrc a.hurl', { env: { ...variables, NETRC: join(dir, 'netrc'), http_proxy: real.url } })
    const basic = (credentials) => `Basic ${btoa(credentials)}`
    const headers = { 'x-a': '1', 'x-b': '2', 'x-from-file': 'yes', 'user-agent': 'agent' }
    expect(real.requests).toMatchObject([
      { url: '/a/b/c', headers: { ...headers, authorization: basic('ada:lovelace') } },
      { url: `${real.url}/a/b/c`, headers: { authorization: basic('grace:hopper') } },
    ])
  })

  test('a hub and its clients take their settings from them', async () => {
    const { dir, real } = await storedProject()
    const token = 'the-full-token'
    const env = {
      BOTHWAYS_TOKEN: token,
      BOTHWAYS_READ_TOKEN: 'the-reading-token',
      BOTHWAYS_WEBHOOK: `${real.url}/hook`,
      BOTHWAYS_PUBLIC_URL: 'https://hub.example.test',
      BOTHWAYS_LOG_FORMAT: 'json',
    }
    const { hub, output } = await startHub(dir, [], { env, token })
    expect((await send(`${hub}/api/v1/project`)).status).toBe(401)
    const asReader = { headers: { Authorization: `Bearer ${env.BOTHWAYS_READ_TOKEN}` } }
    expect((await send(`${hub}/api/v1/project`, asReader)).json.role).toBe('read')

    const client = { BOTHWAYS_HUB: hub, BOTHWAYS_TOKEN: token }
    await command(scratch(), `trigger weather --against ${real.url}`, { exitCode: 4, env: client })
    await eventually(() => expect(real.requests.at(-1).text).toContain('https://hub.example.test/runs/'))
    expect(JSON.parse(output.stderr.trim().split('\n').at(-1))).toHaveProperty('level')
  })

  test.each([
    ['worker', 'BOTHWAYS_REDIS', 'must be a URL such as redis://'],
    ['gateway --port 0 --database orders=ORDERS_DB_URL', 'BOTHWAYS_GATEWAY_KEY', '16 characters'],
  ])('%s reads %s', async (line, name, complaint) => {
    const env = { [name]: 'nonsense', ORDERS_DB_URL: 'postgres://db.invalid/orders' }
    expect((await command(scratch(), line, { exitCode: 1, env })).stderr).toContain(complaint)
  })

  test('BOTHWAYS_DEBUG shows where a bug is', async () => {
    const dir = scratch({ 'bug.cjs': "process.once('beforeExit', () => { throw new Error('a bug') })" })
    const env = { NODE_OPTIONS: '--require ./bug.cjs', BOTHWAYS_DEBUG: '1' }
    expect((await command(dir, '--version', { exitCode: 127, env })).stderr).toContain('bug.cjs:1')
  })

  test('exec gives its command the addresses, the authority and the token', async () => {
    const dir = scratch({ 'contracts/my-shop/mocks.yaml': [{ request: { path: '/a' }, response: { text: 'a' } }] })
    const { stdout } = await bothways(dir, ['exec', '--https', '--token', 'a-token', '--', ...PRINT_ENVIRONMENT])
    const url = expect.stringMatching(/^https?:\/\/.+:\d+$/)
    const authority = join(dir, '.bothways/ca.pem')
    expect(JSON.parse(stdout)).toMatchObject({
      BOTHWAYS_URL: url,
      BOTHWAYS_URL_MY_SHOP: url,
      BOTHWAYS_HUB: url,
      BOTHWAYS_GRPC: expect.stringMatching(/:\d+$/),
      BOTHWAYS_CA: authority,
      NODE_EXTRA_CA_CERTS: authority,
      BOTHWAYS_TOKEN: 'a-token',
    })
  })

  test('record gives its command the proxy and the authority', async () => {
    const real = await service(() => ({}))
    const words = ['record', 'shop', '--target', real.url, '--port', '0', '--', ...PRINT_ENVIRONMENT]
    const given = JSON.parse((await bothways(scratch(), words)).stdout.match(/^\{.*/m)[0])
    expect(given).toMatchObject({ BOTHWAYS_URL: expect.stringMatching(/^http:/), NODE_USE_ENV_PROXY: '1' })
    for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'http_proxy', 'https_proxy'])
      expect(given[name], name).toBe(given.BOTHWAYS_URL)
    for (const name of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'REQUESTS_CA_BUNDLE'])
      expect(given[name], name).toMatch(/\.bothways.+\.pem$/)
  })
})
