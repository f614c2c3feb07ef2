import { readdirSync, statSync } from 'node:fs'
import { createServer } from 'node:https'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bothways, read, scratch, start, testWith, write } from '../support/cli.ts'
import { certificates, send, service } from '../support/http.ts'
import { allIn, expectPass, inOrder, offline, projectFiles, record } from './support.ts'

const echo = ({ url }) => ({ url })
const mockedPaths = (dir, name = 's') => read(dir, `contracts/${name}/mocks.yaml`).match(/(?<=path: )[^,\s]+/g)

testWith('curl')('a command gets the proxy and the authority, and each chosen host a contract', async () => {
  const { caFile, ...pair } = certificates()
  const [secure, plain, other] = [
    await service(echo, (handler) => createServer(pair, handler), 'https'),
    await service(echo),
    await service(echo),
  ]
  const dir = scratch()
  const { code, stdout } = await bothways(
    dir,
    [
      'record',
      '--capture',
      `safe=127.0.0.1:${secure.port}`,
      '--capture',
      `127.0.0.1:${plain.port}`,
      '--',
      'sh',
      '-c',
      `curl -sS ${secure.url}/a ${plain.url}/b ${other.url}/c; exit 5`,
    ],
    { env: { NODE_EXTRA_CA_CERTS: caFile } },
  )
  expect(code).toEqual(5)
  expect(stdout).toEqual('{"url":"/a"}{"url":"/b"}{"url":"/c"}')
  expect(mockedPaths(dir, 'safe')).toEqual(['/a'])
  expect(mockedPaths(dir, `127.0.0.1-${plain.port}`)).toEqual(['/b'])
  expect(readdirSync(join(dir, 'contracts')).sort()).toEqual([`127.0.0.1-${plain.port}`, 'safe'])
  expect(statSync(join(dir, '.bothways/ca-key.pem')).mode & 0o077).toBe(0)
})

testWith('curl')("a target's base path is left out of the contract, by whichever address it is called", async () => {
  const [real, dir] = [await service(echo), scratch()]
  await bothways(dir, [
    'record',
    's',
    '--target',
    `${real.url}/v1`,
    '--',
    'sh',
    '-c',
    `curl -s $BOTHWAYS_URL/a ${real.url}/v1/b`,
  ])
  expect(real.requests.map(({ url }) => url)).toEqual(['/v1/a', '/v1/b'])
  expect(mockedPaths(dir)).toEqual(['/a', '/b'])
})

test('filters choose what is recorded, and the rest still passes', async () => {
  const flags = ['--include', '/v1/*', '--exclude', 'DELETE']
  const { dir, real } = await record(echo, (ask) => inOrder(ask, '/v1/a', '/health', ['/v1/b', { method: 'DELETE' }]), {
    flags,
  })
  expect(real.requests.length).toEqual(3)
  expect(mockedPaths(dir)).toEqual(['/v1/a'])
})

test('--only-missing sends on only what no mock answers', async () => {
  const { dir } = await record(
    () => ({ from: 'first' }),
    (ask) => ask('/a'),
  )
  const { real, live } = await record(
    () => ({ from: 'second' }),
    (ask) => inOrder(ask, '/a', '/b'),
    { dir, flags: ['--only-missing'] },
  )
  expect(real.requests.map(({ url }) => url)).toEqual(['/b'])
  expect(live.map(({ json }) => json.from)).toEqual(['first', 'second'])
  expect(mockedPaths(dir)).toEqual(['/a', '/b'])
})

test('--only-missing does not record the refusal of a stand-in, and names the cure', async () => {
  const answer = ({ url, headers }, response) =>
    url === '/login'
      ? { token: 'hushhush' }
      : response.writeHead(headers.authorization === 'Bearer hushhush' ? 204 : 401).end()
  const client = async (ask) => ask('/b', { headers: { Authorization: `Bearer ${(await ask('/login')).json.token}` } })
  const { dir } = await record(answer, (ask) => ask('/login'))
  expect((await record(answer, client, { dir, flags: ['--only-missing'] })).stderr).toContain('--exclude')
  expect(mockedPaths(dir)).toEqual(['/login'])
  expect((await record(answer, client, { dir, flags: ['--only-missing', '--exclude', '/login'] })).live.status).toBe(
    204,
  )
})

test('kill -9 loses no finished exchange, and leaves no secret', async () => {
  const paths = Array.from({ length: 30 }, (_, index) => `/a?n=${index}&token=hushhush`)
  const { dir } = await record(echo, (ask) => inOrder(ask, ...paths), { signal: 'SIGKILL' })
  expect(allIn(dir)).not.toContain('hush')
  expect((await inOrder(await offline(dir), ...paths)).filter(({ status }) => status === 200)).toHaveLength(30)
  await expectPass(dir, 'verify')
})

test('a second recorder of one service is refused', async () => {
  const dir = scratch()
  const second = (_, { real }) => bothways(dir, ['record', 's', '--target', real.url, '--port', '0'])
  expect((await record(echo, second, { dir })).live).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('already being recorded'),
  })
})

test('a contract that cannot be written whole is left as it was', async () => {
  const { dir, files } = await record(echo, (ask) => ask('/a'))
  const recorder = await start(dir, ['record', 's', '--target', (await service(({ url }) => url.repeat(40_000))).url])
  // The new answer is large, and a file stands where its folder should.
  write(dir, { 'contracts/s/bodies': '' })
  await send(`${recorder.http}/b`)
  expect((await recorder.stop()).code).toBe(3)
  expect(projectFiles(dir)).toEqual({ ...files, 'contracts/s/bodies': '' })
})
