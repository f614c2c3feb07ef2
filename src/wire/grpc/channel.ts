import { Client, connectivityState, credentials, type StatusObject } from '@grpc/grpc-js'
import { causeOf } from '../../core/diagnostics/diagnostic.ts'
import { timerDelay } from '../../core/duration.ts'
import { readBytes } from '../../core/fs/files.ts'
import { grpcCode } from '../../core/message/grpc-status.ts'
import { hostAndPort, hostnameOf, isLoopback, type Pair } from '../../core/url/url.ts'
import { redirected, resolvedAddresses } from '../http/connect/route.ts'
import { type ConnectionOptions, DEFAULT_TIMEOUT, transportFailure, unreachable } from '../http/connection.ts'
import type { GrpcAddress } from './address.ts'
import { fromMetadata, toMetadata } from './metadata.ts'

export interface RawResult {
  headers: Pair[]
  messages: Buffer[]
  code: number
  details: string
  trailers: Pair[]
}

/** How to leave a stream that the server would not end. */
interface Leaving {
  /** With this many the call is cancelled, and counts as OK. */
  maxMessages: number
  keepsSideOpen: boolean
}

const same = (bytes: Buffer): Buffer => bytes

/** The server to connect to, after the `connect-to` and `resolve` options are applied. */
function destinationOf(
  { secure, authority }: Pick<GrpcAddress, 'secure' | 'authority'>,
  options: ConnectionOptions,
): string {
  const named = { host: hostnameOf(authority), port: Number(/:(\d+)$/.exec(authority)?.[1] ?? (secure ? 443 : 80)) }
  const server = redirected(named, options['connect-to'] ?? [])
  const host = resolvedAddresses(server, options.resolve)?.[0] ?? server.host
  return host === named.host && server.port === named.port ? authority : hostAndPort(host, server.port)
}

/** A connection to a gRPC server, for calls whose messages are already bytes. */
export class Channel {
  readonly #client: Client
  readonly #authority: string
  readonly #connectTimeout: number
  readonly #signal: AbortSignal | undefined

  constructor({ secure, authority }: GrpcAddress, options: ConnectionOptions) {
    // Ignoring the pinned key would accept a server that the user meant to refuse.
    if (secure && options.pinnedpubkey) throw transportFailure('pinnedpubkey is not supported for gRPC', 'use cacert')
    const readTlsFile = (file: string | undefined): Buffer | undefined => (secure && file ? readBytes(file) : undefined)
    const ca = readTlsFile(options.cacert)
    const key = readTlsFile(options.key ?? options.cert)
    const cert = readTlsFile(options.cert)
    const trust = options.insecure ? { rejectUnauthorized: false, checkServerIdentity: () => undefined } : {}
    const destination = destinationOf({ secure, authority }, options)
    this.#authority = destination
    this.#signal = options.signal
    this.#connectTimeout = options['connect-timeout'] || DEFAULT_TIMEOUT
    try {
      this.#client = new Client(
        destination,
        secure ? credentials.createSsl(ca, key, cert, trust) : credentials.createInsecure(),
        {
          'grpc.use_local_subchannel_pool': 1,
          'grpc.max_receive_message_length': -1,
          'grpc.enable_retries': 0,
          'grpc.service_config_disable_resolution': 1,
          'grpc.enable_http_proxy': isLoopback(hostnameOf(destination)) ? 0 : 1,
          ...(destination !== authority && {
            'grpc.default_authority': authority,
            'grpc.ssl_target_name_override': hostnameOf(authority),
          }),
          // TLS may not name an address as the server, and Node warns when asked to.
          ...(options.insecure && /^[\d.:[\]]+$/.test(authority) && { 'grpc.ssl_target_name_override': 'localhost' }),
        },
      )
    } catch (error) {
      throw transportFailure(`cannot connect to ${authority}: ${causeOf(error)}`)
    }
  }

  /** On the wire every kind of call is a stream each way. This sends all the messages, then reads to the end. */
  async call(
    method: string,
    messages: readonly Buffer[],
    headers: readonly Pair[],
    timeoutMs: number = DEFAULT_TIMEOUT,
    leaving?: Leaving,
  ): Promise<RawResult> {
    const isConnected = await this.#connect()
    const deadline = timeoutMs ? Date.now() + timerDelay(timeoutMs) : undefined
    const stream = this.#client.makeBidiStreamRequest(`/${method}`, same, same, toMetadata(headers), { deadline })
    const result: RawResult = { headers: [], messages: [], code: 0, details: '', trailers: [] }
    const hasEnough = (): boolean => result.messages.length === leaving?.maxMessages
    stream
      .on('metadata', (metadata) => result.headers.push(...fromMetadata(metadata)))
      .on('data', (message: Buffer) => {
        if (!hasEnough()) result.messages.push(message)
        if (hasEnough()) stream.cancel()
      })
    const ended = Promise.all([
      new Promise<StatusObject>((resolve) => stream.on('status', resolve)),
      new Promise((resolve) => stream.on('end', resolve).on('error', () => undefined)),
    ])
    for (const message of messages) stream.write(message)
    if (!leaving?.keepsSideOpen) stream.end()
    const cancel = (): void => stream.cancel()
    this.#signal?.addEventListener('abort', cancel)
    const [{ code, details, metadata }] = await ended
    this.#signal?.removeEventListener('abort', cancel)
    if (hasEnough() && code === grpcCode('CANCELLED')) return result
    // UNAVAILABLE is a result if the server sent it, and an error if the server was never reached.
    if (!isConnected && code !== 0) {
      const cause = /ECONNREFUSED/.test(details)
        ? 'the connection was refused'
        : details.replace(/^.*Last error: (Error: )?|\.? ?Resolution note:.*$/g, '')
      throw unreachable(this.#authority, cause)
    }
    return { ...result, code, details: code === 0 && details === 'OK' ? '' : details, trailers: fromMetadata(metadata) }
  }

  close(): void {
    this.#client.close()
  }

  async #connect(): Promise<boolean> {
    const channel = this.#client.getChannel()
    const deadline = Date.now() + timerDelay(this.#connectTimeout)
    for (
      let state = channel.getConnectivityState(true);
      state !== connectivityState.READY;
      state = channel.getConnectivityState(true)
    ) {
      if (state === connectivityState.TRANSIENT_FAILURE) return false
      const timedOut = await new Promise((resolve) => channel.watchConnectivityState(state, deadline, resolve))
      if (timedOut)
        throw transportFailure(
          `no connection to ${this.#authority} within ${this.#connectTimeout} ms`,
          'connect-timeout sets this limit',
        )
    }
    return true
  }
}
