import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { buffer, text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { startRecording } from '../../src/app/recording.ts'
import { startServer } from '../../src/library/server.ts'
import { Project } from '../../src/project/project.ts'
import { Outbound } from '../../src/server/outbound/outbound.ts'
import { eventually, launch, read, scratch, start } from '../support/cli.ts'
import { listen, send, service } from '../support/http.ts'

/** Counts its writes, and drops a connection that is silent for 100 ms. It has a process, so it goes on while ours is busy. */
const IMPATIENT_SERVICE = `
  let writes = 0
  const server = require('node:http').createServer((request, response) => {
    request.resume().on('end', () => setTimeout(() => response.end(String(request.method === 'GET' ? writes : ++writes)), 5))
  })
  server.on('connection', (socket) => {
    let timer
    const wait = () => { timer = setTimeout(() => socket.destroy(), 100) }
    server.on('request', (request, response) => {
      if (request.socket !== socket) return
      clearTimeout(timer)
      response.on('finish', wait)
    })
    wait()
  })
  server.setMaxListeners(0).listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port))`

async function impatientService() {
  const { child, output } = launch(process.execPath, ['-e', IMPATIENT_SERVICE], {})
  onTestFinished(() => child.kill())
  await eventually(() => expect(output.stdout).toContain('\n'))
  return output.stdout.trim()
}

/** Keeps the event loop of this process from turning, as writing a large contract does. */
const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300)

/** Each starts a relay in this process. */
const RELAYS = {
  async 'a recorder'(url) {
    const plan = { target: { service: 's', url }, captured: [], include: [], exclude: [] }
    const options = { ...plan, rules: { redact: [], keep: [] }, warn: () => undefined }
    const listening = { port: 0, grpcPort: 0, hubPort: 0, onError: expect.unreachable }
    const { server, stop } = await startRecording(Project.open(scratch()), options, listening)
    onTestFinished(stop)
    return server.addresses.http
  },
  async "a mock's proxy"(url) {
    const dir = scratch({ 'mocks/all.yaml': [{ request: { path: '/{rest*}' }, response: { proxy: url } }] })
    const server = await startServer({ dir })
    onTestFinished(() => server.stop())
    return server.url
  },
}

/** Stalls just before a request for /before is passed on, and just after one for /connecting is. */
function stallRelays() {
  const { passOn } = Outbound.prototype
  const spy = vi.spyOn(Outbound.prototype, 'passOn').mockImplementation(function (url, message, ...rest) {
    if (message.path === '/before') stall()
    if (message.path === '/connecting') setImmediate(stall)
    return passOn.call(this, url, message, ...rest)
  })
  onTestFinished(() => spy.mockRestore())
}

describe.each(Object.entries(RELAYS))('%s', (_, startRelay) => {
  test.each(['/before', '/connecting'])('passes a write on once, though it is busy %s it does so', async (path) => {
    stallRelays()
    const url = await startRelay(await impatientService())
    await Promise.all([send(`${url}/a`), send(`${url}/b`)])
    expect(await send(`${url}/first`, { body: 'a' })).toMatchObject({ status: 200, text: '1' })
    expect(await send(url + path, { body: 'b' })).toMatchObject({ status: 200, text: '2' })
    expect(await send(url + path, { method: 'DELETE' })).toMatchObject({ status: 200, text: '3' })
  })

  test('passes a read on, though all its idle connections have been closed', async () => {
    stallRelays()
    const url = await startRelay(await impatientService())
    await Promise.all(['a', 'b', 'c'].map((path) => send(`${url}/${path}`)))
    expect(await send(`${url}/before`)).toMatchObject({ status: 200 })
  })

  test('never sends a write again that the service may have acted on', async () => {
    const real = await service(({ method, socket }) => (method === 'GET' ? {} : void socket.destroy()))
    const url = await startRelay(real.url)
    await send(`${url}/a`)
    expect(await send(`${url}/pay`, { body: '5' })).toMatchObject({ status: 502 })
    expect(real.requests.map(({ method }) => method)).toEqual(['GET', 'POST'])
  })
})

test('writes share a connection once the service has been seen to keep one', async () => {
  const real = await service(({ socket }) => socket.remotePort)
  const url = await RELAYS["a mock's proxy"](real.url)
  const portOfWrite = async () => (await send(`${url}/a`, { body: 'a' })).json
  await eventually(async () => expect(await portOfWrite()).toBe(await portOfWrite()))
})

/** Sends its body only when it is told to go on, and in two pieces. */
async function upload(url, body) {
  const headers = { Expect: '100-continue', 'Content-Type': 'text/plain', 'Content-Length': body.length }
  const outgoing = request(url, { method: 'PUT', headers, agent: false })
  outgoing.on('continue', async () => {
    outgoing.write(body.slice(0, 4))
    await sleep(50)
    outgoing.end(body.slice(4))
  })
  const [answer] = await once(outgoing, 'response')
  return { status: answer.statusCode, text: await text(answer) }
}

describe('a client that expects 100 Continue', () => {
  const echo = async (incoming, outgoing) => outgoing.end(await buffer(incoming))
  const refuse = (_, outgoing) => outgoing.writeHead(401, { Connection: 'close' }).end('no')
  test.each([
    ['asks for the body', () => createServer(echo), { status: 200, text: 'some words' }],
    ['knows nothing of it', () => createServer().on('checkContinue', echo), { status: 200, text: 'some words' }],
    ['refuses by the head', () => createServer().on('checkContinue', refuse), { status: 401, text: 'no' }],
    ['answers before it has read the body', () => createServer(refuse), { status: 401, text: 'no' }],
  ])('is recorded whole with a service that %s', async (_, create, expected) => {
    const dir = scratch()
    const recorder = await start(dir, ['record', 's', '--target', (await listen(create())).url])
    expect(await upload(`${recorder.http}/file`, 'some words')).toEqual(expected)
    await recorder.stop()
    expect(read(dir, 'contracts/s/mocks.yaml')).toContain('some words')
  })

  test('gets the refusal of a large body', async () => {
    const real = await listen(createServer().on('checkContinue', refuse))
    const url = await RELAYS['a recorder'](real.url)
    expect(await upload(`${url}/file`, 'word '.repeat(1_000_000))).toEqual({ status: 401, text: 'no' })
  })
})
