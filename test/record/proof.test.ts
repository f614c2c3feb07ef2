import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { playRecording } from '../../src/app/proof/prove.ts'
import { Message } from '../../src/core/message/message.ts'
import { Project } from '../../src/project/project.ts'
import { startHub } from '../hub/support.ts'
import { read, scratch, start, write } from '../support/cli.ts'
import { listen, send, service } from '../support/http.ts'
import { inOrder, record } from './support.ts'

function notes() {
  const all = []
  return ({ method, text }) => (method === 'POST' ? { id: all.push(text) } : all)
}

const takeNotes = (ask) => inOrder(ask, '/notes', ['/notes', { body: 'milk' }], '/notes')

test('a clean recording says so in one line, and names its flow', async () => {
  const { dir, stderr } = await record(notes(), takeNotes, { flags: ['--as', 'shopping'] })
  expect(stderr.trim().split('\n').slice(-2)).toEqual([
    '  new flow "shopping"',
    '  3 exchanges replayed from the mocks and fitted the schema',
  ])
  const again = await record(notes(), takeNotes, { dir, flags: ['--as', 'shopping'] })
  expect(again.stderr).toContain('updated the flow "shopping"')
})

test('an edit that was kept is listed with the answer that it changes', async () => {
  const ada = () => ({ name: 'Ada' })
  const { dir } = await record(ada, (ask) => ask('/me'))
  write(dir, { 'contracts/s/mocks.yaml': read(dir, 'contracts/s/mocks.yaml').replace('Ada', 'Bob') })
  const { stderr } = await record(ada, (ask) => ask('/me'), { dir })
  const summary = stderr.slice(stderr.indexOf('took in'))
  expect(summary).toContain('1 of 1 exchange did not replay')
  expect(summary).toContain(
    'fails: the mock answers GET /me with another body\n      body $.name: expected Ada, got Bob',
  )
  expect(summary).toMatch(/left out: .* edited by hand/)
})

test('drift is listed as left out, unless it was taken in', async () => {
  const { dir } = await record(
    () => ({ age: 36 }),
    (ask) => ask('/me'),
  )
  const recordText = (flags) =>
    record(
      () => ({ age: 'old' }),
      (ask) => ask('/me'),
      { dir, flags },
    )
  expect((await recordText([])).stderr).toMatch(/\n {2}left out: .*GET \/me/)
  expect((await recordText(['--widen'])).stderr).not.toContain('left out')
})

test('whatever could not be recorded is listed with its cause, also as JSON', async () => {
  const server = createServer(({ url, socket }, response) => {
    if (url === '/silent') socket.destroy()
    else if (url === '/broken') response.writeHead(200, { 'Content-Length': 9 }).write('a', () => socket.destroy())
    else response.end(url === '/large' ? 'a'.repeat(5000) : 'fine')
  })
  new WebSocketServer({ server }).on('connection', (socket) => socket.close())
  const { url } = await listen(server)
  const recorder = await start(scratch(), ['record', 's', '--target', url], {
    env: { BOTHWAYS_MAX_BODY_BYTES: '1000' },
  })
  for (const path of ['/fine', '/silent', '/broken', '/large']) await send(recorder.http + path).catch(() => undefined)
  await once(new WebSocket(`${recorder.http}/live`), 'close')
  const { stdout, stderr } = await recorder.stop()
  const [contract] = JSON.parse(stdout.trim().split('\n').at(-1)).contracts
  expect(contract).not.toHaveProperty('traffic')
  expect(contract.proof).toMatchObject({ played: 1, failed: 0, notPlayed: 0, failures: [] })
  const causes = contract.proof.leftOut.map(({ message }) => message)
  expect(causes).toEqual([
    `GET /silent was not recorded: no answer from ${url}: the connection was reset`,
    'GET /broken was not recorded: the answer broke off',
    'GET /large was not recorded: its body is too large',
    'GET /live was not recorded: it is a WebSocket',
  ])
  for (const cause of causes) expect(stderr).toContain(`  left out: ${cause}`)
})

test("the hub's recording has a proof, and shows no traffic", async () => {
  const hub = await startHub(scratch())
  const { json } = await hub.api('PUT', '/recording', { service: 's', target: (await service(notes())).url })
  await takeNotes((path, options) => send(json.active.url + path, options))
  const { last } = (await hub.api('DELETE', '/recording')).json
  expect(last).toMatchObject({ isNewFlow: true, proof: { played: 3, failed: 0, failures: [], leftOut: [] } })
  expect(last).not.toHaveProperty('traffic')
})

const exchange = (target, status = 200) => ({
  request: new Message({ method: 'GET', origin: 'http://localhost', target }),
  response: new Message({ status, headers: [['Content-Type', 'application/json']], body: Buffer.from('"a"') }),
  time: 0,
})

function handWritten() {
  const answer = (type) => ({ get: { responses: { 200: { content: { 'application/json': { schema: { type } } } } } } })
  return Project.open(
    scratch({
      'contracts/s/mocks.yaml': ['/text', '/number'].map((path) => ({ request: { path }, response: { json: 'a' } })),
      'contracts/s/openapi.json': {
        openapi: '3.1.0',
        paths: { '/text': answer('string'), '/number': answer('number') },
      },
    }),
  )
}

test('a miss, another status and a violation are each found, and each cause is told once', async () => {
  const traffic = [exchange('/text'), exchange('/gone'), exchange('/gone'), exchange('/text', 201), exchange('/number')]
  const proof = await playRecording(handWritten(), { service: 's', traffic })
  expect(proof).toMatchObject({ played: 5, failed: 4, notPlayed: 0 })
  expect(proof.failures.map(({ code }) => code)).toEqual(['no-mock', 'status-differs', 'contract-violation'])
})

test('a long recording is played only so far, and the rest is counted', async () => {
  const recording = { service: 's', traffic: Array(5).fill(exchange('/text')) }
  const byCount = await playRecording(handWritten(), recording, { exchanges: 2, milliseconds: Infinity })
  expect(byCount).toMatchObject({ played: 2, notPlayed: 3 })
  const byTime = await playRecording(handWritten(), recording, { exchanges: 9, milliseconds: -1 })
  expect(byTime).toMatchObject({ played: 0, notPlayed: 5 })
})

test('an exchange that cannot be judged is not counted as played', async () => {
  const project = Project.open(
    scratch({ 'contracts/s/mocks.yaml': [{ request: { path: '/far' }, response: { proxy: 'http://127.0.0.1:1' } }] }),
  )
  const traffic = [exchange('/far'), { ...exchange('/far'), response: undefined }]
  const proof = await playRecording(project, { service: 's', traffic })
  expect(proof).toEqual({ played: 0, failed: 0, notPlayed: 2, failures: [] })
})
