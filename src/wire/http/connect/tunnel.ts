import type { Socket } from 'node:net'
import { Message } from '../../../core/message/message.ts'
import { hostAndPort, type Pair } from '../../../core/url/url.ts'
import { basicAuthorization } from '../auth/auth.ts'
import { type Attempt, transportFailure } from '../connection.ts'
import { Http1Connection } from '../versions/http1.ts'
import type { Address, ProxyServer } from './route.ts'
import { openSocksTunnel } from './socks.ts'

export const proxyHeaders = ({ credentials }: ProxyServer): Pair[] =>
  credentials ? [['Proxy-Authorization', basicAuthorization(credentials)]] : []

/** Asks a proxy to connect the socket on to a server. */
export async function openTunnel(socket: Socket, proxy: ProxyServer, server: Address, attempt: Attempt): Promise<void> {
  if (proxy.kind === 'socks5') return openSocksTunnel(socket, proxy, server)
  const target = hostAndPort(server.host, server.port)
  const connection = new Http1Connection(socket)
  const request = new Message({ method: 'CONNECT', target, headers: [['Host', target], ...proxyHeaders(proxy)] })
  const { status } = await connection.exchange(request, { ...attempt, options: {}, reached: () => undefined })
  if (status >= 300) throw transportFailure(`the proxy answered ${status} when asked to connect to ${target}`)
  connection.release()
}
