import type { Socket } from 'node:net'
import { Message } from '../../../core/message/message.ts'
import { hostAndPort, type Pair, splitOnce } from '../../../core/url/url.ts'
import { basicAuthorization } from '../auth/auth.ts'
import { type Attempt, transportFailure } from '../connection.ts'
import { Http1Connection } from '../versions/http1.ts'
import type { Address, ProxyServer } from './route.ts'

export const proxyHeaders = ({ credentials }: ProxyServer): Pair[] =>
  credentials ? [['Proxy-Authorization', basicAuthorization(credentials)]] : []

/** Asks a proxy to connect the socket on to a server. */
export async function openTunnel(socket: Socket, proxy: ProxyServer, server: Address, attempt: Attempt): Promise<void> {
  if (proxy.kind === 'socks5') return socksHandshake(socket, proxy, server)
  const target = hostAndPort(server.host, server.port)
  const connection = new Http1Connection(socket)
  const request = new Message({ method: 'CONNECT', target, headers: [['Host', target], ...proxyHeaders(proxy)] })
  const { status } = await connection.exchange(request, { ...attempt, options: {}, reached: () => undefined })
  if (status >= 300) throw transportFailure(`the proxy answered ${status} when asked to connect to ${target}`)
  connection.release()
}

/** RFC 1928, with the passwords of RFC 1929. The proxy resolves the name. */
async function socksHandshake(socket: Socket, { credentials }: ProxyServer, server: Address): Promise<void> {
  const ask = (...parts: (number | string)[]): Promise<number | undefined> =>
    new Promise((resolve) => {
      const counted = (text: string): number[] => [Buffer.byteLength(text), ...Buffer.from(text)]
      socket.once('data', (answer) => resolve(answer[1])).once('close', () => resolve(undefined))
      socket.write(Buffer.from(parts.flatMap((part) => (typeof part === 'string' ? counted(part) : part))))
    })
  const [user, password = ''] = splitOnce(credentials ?? '', ':')
  const method = await (credentials ? ask(5, 2, 0, 2) : ask(5, 1, 0))
  if (method !== 0 && !(method === 2 && (await ask(1, user, password)) === 0))
    throw transportFailure('the SOCKS proxy refused to let us in')
  if ((await ask(5, 1, 0, 3, server.host, server.port >> 8, server.port & 255)) !== 0) {
    throw transportFailure(`the SOCKS proxy could not connect to ${hostAndPort(server.host, server.port)}`)
  }
}
