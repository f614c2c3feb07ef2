import { entryOf } from '../../core/collections.ts'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { suggest } from '../../core/text/words.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Call } from '../http/client.ts'
import { type ConnectionOptions, timed } from '../http/connection.ts'
import type { ProtoSchema, RpcMethod } from '../protobuf/schema.ts'
import type { GrpcAddress } from './address.ts'
import { Channel, type RawResult } from './channel.ts'
import { refuseUnusable } from './conformance.ts'
import { decodeTrailers } from './metadata.ts'
import { receivedBytes } from './received.ts'
import { reflect } from './reflection.ts'

/** What came back from a call, as a Message. A streamed side is a JSON array. */
export function responseOf(
  { headers, messages, code, details, trailers }: RawResult,
  method: RpcMethod,
  address: Pick<Message, 'origin' | 'target'>,
): Message {
  const decoded = messages.map((message) => method.output.decode(message))
  const json = method.serverStreams ? decoded : (decoded[0] ?? fromPlain({ code, message: details }))
  const all: Pair[] = [...(details ? [['grpc-message', details] as Pair] : []), ...decodeTrailers(trailers, method)]
  return new Message({
    protocol: 'grpc',
    origin: address.origin,
    target: address.target,
    version: '2',
    status: code,
    reason: details,
    headers,
    trailers: all,
    json,
  })
}

/** Calls gRPC methods with JSON, by the project's schemas or else by the server's reflection. */
export class GrpcClient {
  readonly #known: () => Promise<ReadonlyMap<string, RpcMethod>>
  readonly #channels = new Map<string, Channel>()
  readonly #reflected = new Map<string, ProtoSchema | undefined>()

  constructor(known: () => Promise<ReadonlyMap<string, RpcMethod>>) {
    this.#known = known
  }

  /** `beforeSending` may refuse the request by throwing. */
  async send(
    address: GrpcAddress,
    headers: Pair[],
    body: Json | undefined,
    options: ConnectionOptions & { 'max-messages'?: number },
    beforeSending?: (request: Message) => Promise<unknown>,
  ): Promise<Call> {
    const { cacert, cert, insecure, resolve } = options
    const key = JSON.stringify([address.origin, cacert, cert, options.key, insecure, resolve, options['connect-to']])
    const channel = entryOf(this.#channels, key, () => new Channel(address, options))
    try {
      const method = await this.#methodAt(address, channel, headers)
      const json = method.clientStreams ? [body ?? []].flat() : (body ?? new Map())
      const messages = (method.clientStreams ? (json as Json[]) : [json]).map((message) => method.input.encode(message))
      const request = new Message({
        protocol: 'grpc',
        method: 'POST',
        origin: address.origin,
        target: `/${method.name}`,
        version: '2',
        headers,
        json,
      })
      await beforeSending?.(request)
      const maxMessages = method.serverStreams ? options['max-messages'] : undefined
      // A server may take the end of our side of a conversation for a goodbye, and say no more.
      const leaving = maxMessages ? { maxMessages, keepsSideOpen: method.clientStreams } : undefined
      const [raw, timings] = await timed(() =>
        channel.call(method.name, messages, headers, options['max-time'], leaving),
      )
      refuseUnusable(raw, method)
      const response = responseOf(raw, method, request)
      receivedBytes.set(response, raw.messages)
      response.transfer = { ip: '', durationMs: timings.total, redirects: [] }
      return { request, response, timings }
    } catch (error) {
      // A channel that has failed waits before it connects again, which a retry should not have to.
      channel.close()
      this.#channels.delete(key)
      throw error
    }
  }

  close(): void {
    for (const channel of this.#channels.values()) channel.close()
  }

  async #methodAt({ origin, method: name }: GrpcAddress, channel: Channel, headers: Pair[]): Promise<RpcMethod> {
    const known = await this.#known()
    if (!known.has(name) && !this.#reflected.has(origin)) this.#reflected.set(origin, await reflect(channel, headers))
    const reflected = this.#reflected.get(origin)?.methods
    const method = known.get(name) ?? reflected?.get(name)
    if (method) return method
    const hint =
      suggest(name, new Set([...known.keys(), ...(reflected?.keys() ?? [])])) ??
      'put its .proto file under contracts/ or mocks/, or turn on reflection in the server'
    throw new Failure({ code: 'unknown-method', message: `unknown gRPC method "${name}"`, hint })
  }
}
