import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { openSocksTunnel } from './socks.ts'

const NO_LOGIN = [5, 0]
const WANTS_PASSWORD = [5, 2]
const CONNECTED = [5, 0, 0, 1, 127, 0, 0, 1, 0, 80]
const SERVER = { host: 'a.invalid', port: 80 }

/** A proxy that sends each reply a byte at a time, and then echoes. It hangs up in place of a reply that is null. */
async function tunnelThrough(replies, credentials?) {
  const received: Buffer[] = []
  const proxy = createServer({ noDelay: true }, (client) => {
    client.on('error', () => undefined)
    client.on('data', async (data) => {
      const reply = replies[received.length]
      received.push(data)
      if (reply === null) client.end()
      for (const byte of reply === null ? [] : (reply ?? data)) {
        client.write(Buffer.from([byte]))
        await sleep(2)
      }
    })
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  const address = { host: '127.0.0.1', port: proxy.address().port }
  const socket = connect(address)
  onTestFinished(() => {
    socket.destroy()
    proxy.close()
  })
  await once(socket, 'connect')
  await openSocksTunnel(socket, { ...address, kind: 'socks5', credentials }, SERVER)
  return { socket, received }
}

test.each([
  ['an IPv4 address', CONNECTED],
  ['a name', [5, 0, 0, 3, 2, 97, 98, 0, 80]],
  ['an IPv6 address', [5, 0, 0, 4, ...Array(18).fill(1)]],
])('a reply with %s is read whole, and none of it is taken for the answer of the server', async (_, reply) => {
  const { socket, received } = await tunnelThrough([NO_LOGIN, reply])
  expect(received[1].subarray(5, -2).toString()).toBe('a.invalid')
  socket.write('x')
  const [echo] = await once(socket, 'data')
  expect(echo.toString()).toBe('x')
})

test('the user and the password are sent when the proxy asks', async () => {
  const { received } = await tunnelThrough([WANTS_PASSWORD, [1, 0], CONNECTED], 'ada:p:w')
  expect(received[1].toString()).toBe('\x01\x03ada\x03p:w')
})

test.each([
  ['knows none of our ways to log in', [[5, 255]], 'refused to let us in'],
  ['refuses the password', [WANTS_PASSWORD, [1, 1]], 'refused to let us in'],
  ['hangs up at once', [null], 'refused to let us in'],
  ['cannot reach the server', [NO_LOGIN, CONNECTED.with(1, 5)], 'could not connect to a.invalid:80'],
  ['hangs up when asked to connect', [NO_LOGIN, null], 'could not connect to a.invalid:80'],
])('a proxy that %s is reported', async (_, replies, message) => {
  await expect(tunnelThrough(replies, 'ada:pw')).rejects.toThrow(message)
})

test('a password that the protocol cannot carry is refused', async () => {
  await expect(tunnelThrough([WANTS_PASSWORD], `ada:${'p'.repeat(256)}`)).rejects.toThrow('more than 255 bytes')
})
