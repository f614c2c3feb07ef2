import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startHub } from './hub/support.ts'
import { bothways, eventually, filesIn, scratch, start } from './support/cli.ts'
import { send, service } from './support/http.ts'

/** A limit on the size of files cuts a write short, as a full disk does. */
const FULL = { wrapper: ['sh', '-c', 'ulimit -f 40; exec "$@"', 'sh'] }
const LARGE = 'Large. '.repeat(8000)

test('a mock that cannot be stored is refused, and those before it are kept', async () => {
  const dir = scratch()
  const hub = await startHub(dir, [], FULL)
  const add = (path, text) => hub.api('POST', '/mocks', { request: { path }, response: { text } })
  expect((await add('/a', 'a')).status).toBe(201)
  expect((await add('/b', LARGE)).status).toBe(507)
  expect((await add('/c', 'c')).status).toBe(201)
  expect((await send(`${hub.http}/b`)).status).toBe(404)
  await hub.stop('SIGKILL')
  expect((await (await startHub(dir)).get('/mocks')).mocks.map(({ name }) => name).sort()).toEqual(['ANY /a', 'ANY /c'])
})

test('a recording that cannot be written leaves the contract as it was, and loses nothing that it had kept', async () => {
  const [dir, real] = [scratch(), await service(({ url }) => ({ text: url === '/large' ? LARGE : url }))]
  const record = (options) => start(dir, ['record', 's', '--target', real.url], options)
  const first = await record()
  await send(`${first.http}/old`)
  await first.stop()
  const before = filesIn(join(dir, 'contracts'))
  const second = await record(FULL)
  for (const path of ['/small', '/large']) await send(second.http + path)
  await eventually(() => expect(second.output.stderr).toContain('cannot write'))
  expect((await second.stop()).code).toBe(3)
  const after = filesIn(join(dir, 'contracts'))
  expect(Object.keys(after).filter((name) => name.includes('.tmp'))).toEqual([])
  expect(after['s/mocks.yaml']).toContain(before['s/mocks.yaml'])
  expect((await bothways(dir, ['verify'])).stdout).toMatch(/ok +GET \/old[\s\S]*ok +GET \/small/)
})

test('a report that cannot be added to stays whole', async () => {
  const real = await service(() => ({}))
  const dir = scratch({ 'a.hurl': `GET ${real.url}\n`, 'b.hurl': `GET ${real.url}\n`.repeat(900) })
  const run = (file, options) =>
    bothways(dir, ['run', '--test', '--junit-per-entry', '--report-junit', 'r.xml', file], options)
  await run('a.hurl')
  const before = filesIn(dir)
  expect(await run('b.hurl', FULL)).toMatchObject({ stderr: expect.stringContaining('cannot write r.xml') })
  expect(filesIn(dir)).toEqual(before)
})
