import type { Metadata, ServerDuplexStream } from '@grpc/grpc-js'
import { firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../../core/json/json.ts'
import { processLimits } from '../../../core/limits.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { tooLarge, tooManyValues } from '../../../formats/oversize.ts'
import { STREAM_EVENTS } from '../../../mock/request/grpc.ts'
import type { Timed } from '../../../mock/response/reply.ts'
import { encodeTrailers, fromMetadata, toMetadata } from '../../../wire/grpc/metadata.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'
import type { Engine, Handling } from '../../engine/engine.ts'
import type { Parts } from '../http/mocks.ts'
import { waitWhileOpen } from '../http/send.ts'

/** A client's own timer starts before ours. */
const DEADLINE_SLACK_MS = 100

export type RawCall = ServerDuplexStream<Buffer, Buffer>

export function endCall(call: RawCall, code: number, details: string, metadata?: Metadata): void {
  if (code === 0) call.end(metadata)
  else call.emit('error', { code, details, metadata })
}

/** One call of any of the four kinds, translated to and from the engine. */
export class MockCall {
  readonly #parts: Parts
  readonly #engine: Engine
  readonly #call: RawCall
  readonly #method: RpcMethod
  readonly #headers: Pair[]
  readonly #received: Json[] = []
  #receivedBytes = 0
  #trailers: Pair[] = []
  #hasSentHeaders = false
  #isOver = false
  #queue = Promise.resolve()

  constructor(parts: Parts, call: RawCall, method: RpcMethod) {
    this.#parts = parts
    this.#engine = parts.engine
    this.#call = call
    this.#method = method
    this.#headers = fromMetadata(call.metadata)
  }

  start(onError: (error: unknown) => void): void {
    const { clientStreams, serverStreams } = this.#method
    const isConversation = clientStreams && serverStreams
    // Steps wait their turn, so that answers keep the order of the messages whatever their delays.
    const inTurn = (step: () => Promise<void> | undefined): void => {
      this.#queue = this.#queue.then(() => (this.#isOver || this.#call.cancelled ? undefined : step())).catch(onError)
    }
    if (isConversation) inTurn(() => this.#atStreamEnd(STREAM_EVENTS.open, undefined))
    this.#call.on('data', (bytes: Buffer) => inTurn(() => this.#take(bytes, isConversation)))
    this.#call.on('end', () => {
      inTurn(() =>
        isConversation
          ? this.#atStreamEnd(STREAM_EVENTS.close, this.#received)
          : this.#handle('POST', clientStreams ? this.#received : (this.#received[0] ?? new Map())).then((handling) =>
              this.#answer(handling, true),
            ),
      )
      inTurn(() => void this.#end(0, ''))
    })
  }

  #request(method: string, json: Json | undefined): Message {
    return new Message({
      protocol: 'grpc',
      method,
      target: `/${this.#method.name}`,
      version: '2',
      headers: this.#headers,
      json,
    })
  }

  async #handle(method: string, json: Json | undefined): Promise<Handling> {
    const request = this.#request(method, json)
    return this.#engine.agreed(request, () => this.#engine.handle(request))
  }

  #take(bytes: Buffer, isConversation: boolean): Promise<void> | undefined {
    const refusing = (refuse: (handling: Handling) => void): Promise<void> => {
      const handling = this.#engine.begin(this.#request('POST', undefined))
      refuse(handling)
      return this.#answer(handling, true)
    }
    this.#receivedBytes += bytes.length
    const hasRoom = this.#receivedBytes <= processLimits().maxBodyBytes
    if (!hasRoom && !isConversation)
      return refusing((handling) => this.#engine.refuseUnread(handling, 413, tooLarge(processLimits())))
    if (this.#method.input.hasTooManyValues(bytes, processLimits()))
      return refusing((handling) => this.#engine.refuseUnread(handling, 413, tooManyValues(processLimits())))
    try {
      const json = this.#method.input.decode(bytes)
      if (hasRoom) this.#received.push(json)
      return isConversation ? this.#handle('POST', json).then((handling) => this.#answer(handling, false)) : undefined
    } catch (error) {
      return refusing((handling) => this.#engine.refuse(handling, 'refused', 400, firstDiagnosticOf(error)))
    }
  }

  /** The two ends of a conversation need no mock. */
  async #atStreamEnd(event: string, json: Json | undefined): Promise<void> {
    const handling = await this.#handle(event, json)
    if (handling.mock) await this.#answer(handling, false)
  }

  async #answer(handling: Handling, isLast: boolean): Promise<void> {
    const call = this.#call
    const { messages, headers, trailers } = this.#encode(handling)
    const { response, delayMs, rpc } = handling.reply
    const entry = this.#engine.record(handling)
    const waited = async (milliseconds: number): Promise<boolean> => {
      const isOpen = await waitWhileOpen(call, milliseconds, 'cancelled')
      if (!isOpen) entry.response = entry.response.with({ status: this.#cancellationCode(), reason: 'the client left' })
      return isOpen
    }
    this.#parts.callbacks.send(handling, { address: call.getPeer().replace(/:\d+$/, ''), origin: undefined })
    if (!(await waited(delayMs))) return
    if (!this.#hasSentHeaders && (response.headers.length > 0 || messages.length > 0)) {
      this.#hasSentHeaders = true
      call.sendMetadata(headers)
    }
    for (const { item, delayMs: gap } of messages) {
      if (!(await waited(gap))) return
      call.write(item)
    }
    if (trailers.length > 0) this.#trailers = trailers
    if (isLast || (rpc?.endsStream ?? true)) this.#end(response.status, response.reason ?? '')
  }

  #cancellationCode(): number {
    const isLate = Date.now() >= Number(this.#call.getDeadline()) - DEADLINE_SLACK_MS
    return grpcCode(isLate ? 'DEADLINE_EXCEEDED' : 'CANCELLED')
  }

  /** All is encoded before anything is sent, so that a template that gives the wrong type is a clean error. */
  #encode(handling: Handling): { messages: Timed<Buffer>[]; headers: Metadata; trailers: Pair[] } {
    try {
      const { response, rpc } = handling.reply
      const trailers = encodeTrailers(response, this.#method)
      toMetadata(trailers)
      const messages = (rpc?.messages ?? []).map(({ delayMs, item }) => ({
        delayMs,
        item: this.#method.output.encode(item),
      }))
      return { messages, headers: toMetadata(response.headers), trailers }
    } catch (error) {
      this.#engine.fail(handling, error)
      return this.#encode(handling)
    }
  }

  #end(code: number, details: string): void {
    this.#isOver = true
    endCall(this.#call, code, details, toMetadata(this.#trailers))
  }
}
