import type { IncomingHttpHeaders } from 'node:http2'
import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../../core/limits.ts'
import { decompress } from '../../../core/message/compression.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { headerValues, Message, withoutHeaders } from '../../../core/message/message.ts'
import { type Pair, percentDecode } from '../../../core/url/url.ts'
import type { Cue } from '../../../mock/response/reply.ts'
import type { RecordedCall } from '../../../traffic/infer/calls.ts'
import { zeroValuesIn } from '../../../traffic/infer/values/zero-values.ts'
import { responseOf } from '../../../wire/grpc/client.ts'
import type { ProtoSchema } from '../../../wire/protobuf/schema.ts'

/** Each message comes after a byte that says whether it is compressed, and four of its length. */
const PREFIX_BYTES = 5

const TIMEOUT_UNITS_MS: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 }
/** The server's timer may run a little ahead of ours. */
const DEADLINE_SLACK_MS = 100

/** A first message that takes longer is likely to be an event, which may not happen again. */
const AT_ONCE_MS = 2000

/** Cuts one direction of a call into its messages. */
class Frames {
  readonly messages: { isCompressed: boolean; bytes: Buffer }[] = []
  readonly #maxBytes: number
  #size = 0
  #pending: Buffer[] = []
  #pendingSize = 0
  #needed = PREFIX_BYTES

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes
  }

  add(chunk: Buffer): void {
    this.#size += chunk.length
    if (this.#size > this.#maxBytes) return
    this.#pending.push(chunk)
    this.#pendingSize += chunk.length
    if (this.#pendingSize < this.#needed) return
    let data = Buffer.concat(this.#pending)
    const frameSize = (): number => PREFIX_BYTES + (data.length < PREFIX_BYTES ? 0 : data.readUInt32BE(1))
    for (; data.length >= frameSize(); data = data.subarray(frameSize()))
      this.messages.push({ isCompressed: data[0] === 1, bytes: data.subarray(PREFIX_BYTES, frameSize()) })
    this.#pending = [data]
    this.#pendingSize = data.length
    this.#needed = frameSize()
  }

  decompressed(headers: readonly Pair[]): Buffer[] {
    if (this.#size > this.#maxBytes) throw new Failure({ code: 'body-too-large', message: 'it is too large' })
    const coding = headerValues(headers, 'grpc-encoding').join()
    return this.messages.map(({ isCompressed, bytes }) =>
      isCompressed ? decompress(bytes, coding, this.#maxBytes) : bytes,
    )
  }
}

/** A copy of one gRPC call, taken as it passes. */
export class CallCapture {
  /** The method and the metadata. */
  readonly head: Message
  /** The recorder, as the client knows it. */
  readonly authority: string | undefined
  responseHeaders: Pair[] = []
  trailers: Pair[] = []
  readonly #time = Date.now()
  readonly #sent: Frames
  readonly #received: Frames
  /** How many replies had come by the time of each message sent, and of the client's last word. */
  readonly #repliesBefore: number[] = []
  #hasEndedSending = false
  #firstReplyTime: number | undefined
  /** For each method that writes, how many requests other calls have made to it since this one began. */
  readonly #writes = new Map<string, number>()
  /** The last of those, unless this call has had a message in either direction since. */
  #lastWrite: string | undefined
  readonly #cues: Cue[] = []

  constructor(fields: IncomingHttpHeaders, headers: Pair[], { maxBodyBytes }: Limits) {
    this.head = new Message({ protocol: 'grpc', method: 'POST', target: fields[':path'], headers })
    this.authority = fields[':authority']
    this.#sent = new Frames(maxBodyBytes)
    this.#received = new Frames(maxBodyBytes)
  }

  get methodName(): string {
    return this.head.path.slice(1)
  }

  get hasStatus(): boolean {
    return headerValues(this.trailers, 'grpc-status').length > 0
  }

  get sentCount(): number {
    return this.#sent.messages.length
  }

  /** Whether the server's status only tells that the client's own deadline has passed. */
  get isPastDeadline(): boolean {
    const [, amount, unit = ''] = /^(\d+)([HMSmun])$/.exec(this.head.header('grpc-timeout') ?? '') ?? []
    const deadline = this.#time + Number(amount) * (TIMEOUT_UNITS_MS[unit] ?? 0)
    const isCutOff = this.#code === grpcCode('DEADLINE_EXCEEDED') || this.#code === grpcCode('CANCELLED')
    return isCutOff && Date.now() >= deadline - DEADLINE_SLACK_MS
  }

  get #code(): number {
    return Number(headerValues(this.trailers, 'grpc-status')[0])
  }

  /** Another call has written something, which may be why this one gets its next message. */
  noteWrite(method: string): void {
    this.#writes.set(method, (this.#writes.get(method) ?? 0) + 1)
    this.#lastWrite = method
  }

  addSent(chunk: Buffer): void {
    this.#lastWrite = undefined
    this.#sent.add(chunk)
    while (this.#repliesBefore.length < this.#sent.messages.length)
      this.#repliesBefore.push(this.#received.messages.length)
  }

  endSending(): void {
    this.#hasEndedSending = true
    this.#repliesBefore.push(this.#received.messages.length)
  }

  addReceived(chunk: Buffer): void {
    this.#firstReplyTime ??= Date.now()
    const after = this.#lastWrite
    const message = this.#received.messages.length + 1
    this.#received.add(chunk)
    if (after === undefined || this.#received.messages.length < message) return
    this.#cues.push({ message, after, count: this.#writes.get(after) ?? 1 })
    this.#lastWrite = undefined
  }

  /** The call as a stream that went well until its client ended it. */
  decodeLeft(schema: ProtoSchema): RecordedCall & { response: Message } {
    if (!this.#hasEndedSending) this.endSending()
    this.trailers = [['grpc-status', '0']]
    const isPrompt = this.#firstReplyTime !== undefined && this.#firstReplyTime - this.#time <= AT_ONCE_MS
    return {
      ...this.decode(schema),
      isEndless: true,
      answersAtOnce: (isPrompt && this.#writes.size === 0) || undefined,
      cues: this.#cues.length > 0 ? this.#cues : undefined,
    }
  }

  /** Throws a Failure that says why the call cannot be read, if it cannot. */
  decode(schema: ProtoSchema): RecordedCall & { response: Message } {
    const method = schema.methods.get(this.methodName)
    if (!method) throw new Failure({ code: 'unknown-method', message: 'the schema has no such method' })
    const { head, responseHeaders, trailers } = this
    const messages = this.#sent.decompressed(head.headers).map((bytes) => method.input.decode(bytes))
    const request = head.with({ json: method.clientStreams ? messages : (messages[0] ?? new Map()) })
    const code = this.#code
    const result = {
      headers: responseHeaders,
      messages: this.#received.decompressed(responseHeaders),
      code,
      details: code === 0 ? '' : percentDecode(headerValues(trailers, 'grpc-message').join()),
      trailers: withoutHeaders(trailers, /^grpc-(status|message)$/),
    }
    return {
      request,
      response: responseOf(result, method, request),
      time: this.#time,
      zeroValues: zeroValuesIn(request.json(), method.input.type),
      replyCounts: method.clientStreams && method.serverStreams ? this.#replyCounts() : undefined,
      streamsBack: method.serverStreams,
      onlyReads: method.onlyReads || undefined,
    }
  }

  #replyCounts(): number[] {
    const totals = [...this.#repliesBefore, this.#received.messages.length]
    return totals.map((total, index) => total - (totals[index - 1] ?? 0))
  }
}
