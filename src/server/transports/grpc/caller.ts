import type { Metadata, ServerDuplexStream } from '@grpc/grpc-js'
import { type Json, mapScalars } from '../../../core/json/json.ts'
import type { Limits } from '../../../core/limits.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { Message } from '../../../core/message/message.ts'
import { THIS_MOCK } from '../../../mock/replay/address.ts'
import { leadingTo } from '../../../mock/replay/links.ts'
import type { Reply, Timed } from '../../../mock/response/reply.ts'
import { encodeTrailers, fromMetadata, toMetadata } from '../../../wire/grpc/metadata.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'
import type { Caller } from '../../engine/transport.ts'
import type { Requester } from '../../outbound/outbound.ts'
import { waitWhileOpen } from '../wait.ts'
import type { CueListener } from './cues.ts'

/** A client's own timer starts before ours. */
const DEADLINE_SLACK_MS = 100

export type RawCall = ServerDuplexStream<Buffer, Buffer>

/** A call's method and metadata, with no message yet. */
export const toRequest = (name: string, call: RawCall, limits: Limits): Message =>
  new Message({
    protocol: 'grpc',
    method: 'POST',
    target: `/${name}`,
    version: '2',
    headers: fromMetadata(call.metadata),
    limits,
  })

export function endCall(call: RawCall, code: number, details: string, metadata?: Metadata): void {
  if (code === 0) call.end(metadata)
  else call.emit('error', { code, details, metadata })
}

interface EncodedReply {
  messages: Timed<Buffer>[]
  headers?: Metadata
  trailers?: Metadata
}

/** The client of one gRPC call. In a conversation it is sent several replies. */
export class GrpcCaller implements Caller {
  readonly hasConnection = true
  readonly #call: RawCall
  /** Absent for a method that no schema has, which can only be refused. */
  readonly #method: RpcMethod | undefined
  readonly #cues: CueListener | undefined
  #next: EncodedReply = { messages: [] }
  #trailers: Metadata | undefined
  #hasSentHeaders = false
  #hasEnded = false
  #leftEarly = false
  #staysOpen = false

  constructor(call: RawCall, method?: RpcMethod, cues?: CueListener) {
    this.#cues = cues
    this.#call = call
    this.#method = method
  }

  get requester(): Requester {
    return { address: this.#call.getPeer().replace(/:\d+$/, ''), origin: undefined }
  }

  get isOver(): boolean {
    return this.#hasEnded || this.#call.cancelled
  }

  async wait(milliseconds: number): Promise<boolean> {
    this.#leftEarly = !(await waitWhileOpen(this.#call, milliseconds, 'cancelled'))
    return !this.#leftEarly
  }

  /** All is encoded before anything is sent, so that a template that gives the wrong type is a clean error. */
  prepare({ response, rpc }: Reply): void {
    const method = this.#method
    if (!method) return
    const trailers = encodeTrailers(response, method)
    const hasLinks = response.body.includes(THIS_MOCK.host)
    const encode = (item: Json): Buffer => method.output.encode(hasLinks ? this.#withOwnAddress(item) : item)
    this.#next = {
      trailers: trailers.length > 0 ? toMetadata(trailers) : undefined,
      messages: (rpc?.messages ?? []).map(({ delayMs, item }) => ({ delayMs, item: encode(item) })),
      headers: toMetadata(response.headers),
    }
  }

  async send(_request: Message, { response, rpc }: Reply): Promise<void> {
    const { messages, headers, trailers } = this.#next
    if (headers && !this.#hasSentHeaders && (response.headers.length > 0 || messages.length > 0)) {
      this.#hasSentHeaders = true
      this.#call.sendMetadata(headers)
    }
    for (const [index, { item, delayMs }] of messages.entries()) {
      const cue = rpc?.cues?.find(({ message }) => message === index + 1)
      if (cue) await this.#cues?.waitFor(cue)
      if (!(await this.wait(delayMs))) return
      this.#call.write(item)
    }
    this.#trailers = trailers ?? this.#trailers
    this.#staysOpen ||= rpc?.staysOpen === true
    const goesOn = this.#staysOpen || (this.#method?.clientStreams && this.#method.serverStreams)
    if (!goesOn || !rpc || rpc.endsStream) this.end(response.status, response.reason ?? '')
  }

  /** The client has no more to send. That ends the call, unless a mock has said that it stays open. */
  hearEnd(): void {
    if (!this.#staysOpen) this.end(0, '')
  }

  departureStatus(): number | undefined {
    if (!this.#leftEarly) return undefined
    const isLate = Date.now() >= Number(this.#call.getDeadline()) - DEADLINE_SLACK_MS
    return grpcCode(isLate ? 'DEADLINE_EXCEEDED' : 'CANCELLED')
  }

  end(code: number, details: string): void {
    this.#hasEnded = true
    this.#cues?.close()
    endCall(this.#call, code, details, this.#trailers)
  }

  /** A recorded message may name the service, as a cluster's list of its members does. */
  #withOwnAddress(message: Json): Json {
    const own = {
      secure: this.#call.getAuthContext().transportSecurityType === 'ssl',
      host: this.#call.getHost(),
      path: '',
    }
    return mapScalars(message, (value) => (typeof value === 'string' ? leadingTo(value, own) : value))
  }
}
