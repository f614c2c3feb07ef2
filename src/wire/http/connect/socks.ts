import type { Socket } from 'node:net'
import { causeOf } from '../../../core/diagnostics/diagnostic.ts'
import { hostAndPort, splitOnce } from '../../../core/url/url.ts'
import { transportFailure } from '../connection.ts'
import type { Address, ProxyServer } from './route.ts'

/** SOCKS5 gives the length of a name or a password in one byte. */
const MAX_TEXT_BYTES = 255
/** The call's own `connect-timeout` ends the wait, so the library's is set as far off as a timer allows. */
const NEVER_MS = 2 ** 31 - 1

/** Asks a SOCKS5 proxy to connect the socket on to a server. The proxy resolves the server's name. */
export async function openSocksTunnel(socket: Socket, proxy: ProxyServer, server: Address): Promise<void> {
  const [userId, password = ''] = splitOnce(proxy.credentials ?? '', ':')
  // The library would throw inside a socket's listener, where nothing can catch it.
  if ([userId, password, server.host].some((text) => Buffer.byteLength(text) > MAX_TEXT_BYTES))
    throw transportFailure(`a SOCKS proxy takes no user, password or host name of more than ${MAX_TEXT_BYTES} bytes`)
  const { SocksClient } = await import('socks')
  const unreachable = transportFailure(`the SOCKS proxy could not connect to ${hostAndPort(server.host, server.port)}`)
  const refused = transportFailure('the SOCKS proxy refused to let us in')
  // The proxy may have hung up while the library was loading.
  if (socket.destroyed) throw refused
  try {
    await SocksClient.createConnection({
      command: 'connect',
      existing_socket: socket,
      proxy: { type: 5, host: proxy.host, port: proxy.port, userId, password },
      destination: { host: server.host, port: server.port },
      timeout: NEVER_MS,
    })
  } catch (error) {
    const failedAtLogin = socket.bytesRead === 0 || /authentication|initial handshake/i.test(causeOf(error))
    throw failedAtLogin ? refused : unreachable
  }
}
