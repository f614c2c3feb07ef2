import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import { connect, isIP, type Socket } from 'node:net'
import { causeOf } from '../../../core/diagnostics/diagnostic.ts'
import type { Certificate } from '../../../core/message/message.ts'
import { hostAndPort } from '../../../core/url/url.ts'
import { type Attempt, type Connection, transportFailure, unreachable } from '../connection.ts'
import type { HttpUrl } from '../url.ts'
import { Http1Connection } from '../versions/http1.ts'
import { type Address, type Route, resolvedAddresses } from './route.ts'
import { openTunnel } from './tunnel.ts'

export interface OpenConnection {
  connection: Connection
  version: string
  ip: string
  certificate?: Certificate
}

/** Connects, and settles on a version of HTTP. */
export async function openConnection(url: HttpUrl, route: Route, attempt: Attempt): Promise<OpenConnection> {
  const wanted = attempt.options.httpVersion
  if (wanted === '3') throw transportFailure('HTTP/3 is not supported', 'use HTTP/2 or HTTP/1.1')
  let socket = await openSocket(route, attempt)
  const ip = socket.remoteAddress ?? ''
  let certificate: Certificate | undefined
  let tryHttp2 = wanted === '2' && !route.forwarded
  if (url.secure) {
    const tls = await import('./tls.ts')
    const secure = await tls.startTls(
      socket,
      url.host,
      wanted?.startsWith('1') ? ['http/1.1'] : ['h2', 'http/1.1'],
      attempt,
    )
    attempt.reached('appConnect')
    certificate = tls.certificateOf(secure)
    tryHttp2 = secure.alpnProtocol === 'h2'
    socket = secure
  }
  if (tryHttp2) {
    const connection = new (await import('../versions/http2.ts')).Http2Connection(socket, url.origin)
    if (url.secure || (await connection.accepted)) return { connection, version: '2', ip, certificate }
    // Node cannot take over an upgraded connection, so plain HTTP/2 is tried outright, before any request is sent.
    connection.destroy()
    socket = await openSocket(route, attempt)
  }
  return {
    connection: new Http1Connection(socket, route.forwarded),
    version: wanted === '1.0' ? '1.0' : '1.1',
    ip,
    certificate,
  }
}

async function openSocket({ server, proxy, forwarded }: Route, attempt: Attempt): Promise<Socket> {
  const path = attempt.options['unix-socket']
  let socket = await (path
    ? connected(connect({ path }), path, attempt)
    : connectTo(proxy ?? server, proxy ? 'the proxy ' : '', attempt))
  attempt.reached('connect')
  if (proxy?.kind === 'https') {
    const { cacert, insecure } = attempt.options
    socket = await (await import('./tls.ts')).startTls(socket, proxy.host, ['http/1.1'], {
      ...attempt,
      options: { cacert, insecure },
    })
  }
  if (proxy && !forwarded) await openTunnel(socket, proxy, server, attempt)
  return socket
}

async function connectTo(address: Address, role: string, attempt: Attempt): Promise<Socket> {
  const name = role + hostAndPort(address.host, address.port)
  const { ipVersion, resolve } = attempt.options
  const known = resolvedAddresses(address, resolve) ?? (await addressesOf(address.host, name))
  const addresses = known
    .map((ip) => ({ address: ip, family: isIP(ip) }))
    .filter(({ family }) => family === (ipVersion ?? family))
  const [first] = addresses
  if (!first) throw transportFailure(`cannot connect to ${name}: it has no IPv${ipVersion} address`)
  if (address.port > 65_535) throw transportFailure(`cannot connect to ${name}: ports end at 65535`)
  attempt.reached('nameLookup')
  const socket = connect({
    port: address.port,
    noDelay: true,
    // A name makes Node call `lookup`, and race the addresses that it gives.
    host: addresses.length > 1 ? 'several' : first.address,
    autoSelectFamily: true,
    lookup: (_host, _options, done) => done(null, addresses),
  })
  return connected(socket, name, attempt)
}

async function addressesOf(host: string, name: string): Promise<string[]> {
  if (isIP(host)) return [host]
  if (`.${host}`.endsWith('.localhost')) return ['127.0.0.1', '::1']
  try {
    return (await lookup(host, { all: true })).map(({ address }) => address)
  } catch (error) {
    throw unreachable(name, causeOf(error))
  }
}

async function connected(socket: Socket, name: string, attempt: Attempt): Promise<Socket> {
  attempt.owns(socket)
  try {
    // Each user of the socket listens for errors. This listener keeps an error on an idle socket from ending the process.
    await once(
      socket.on('error', () => undefined),
      'connect',
    )
    return socket
  } catch (error) {
    throw unreachable(name, causeOf(error))
  }
}
