import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import type { Limits } from '../../../core/limits.ts'
import { decompress } from '../../../core/message/compression.ts'
import { headerValues, Message, withoutHeaders } from '../../../core/message/message.ts'
import { type Pair, percentDecode } from '../../../core/url/url.ts'
import type { Recorded } from '../../../traffic/recorded.ts'
import { responseOf } from '../../../wire/grpc/client.ts'
import type { ProtoSchema } from '../../../wire/protobuf/schema.ts'

/** Each message comes after a byte that says whether it is compressed, and four of its length. */
const PREFIX_BYTES = 5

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
  responseHeaders: Pair[] = []
  trailers: Pair[] = []
  readonly #time = Date.now()
  readonly #sent: Frames
  readonly #received: Frames
  /** How many replies had come by the time of each message sent, and of the client's last word. */
  readonly #repliesBefore: number[] = []

  constructor(path: string, headers: Pair[], { maxBodyBytes }: Limits) {
    this.head = new Message({ protocol: 'grpc', method: 'POST', target: path, headers })
    this.#sent = new Frames(maxBodyBytes)
    this.#received = new Frames(maxBodyBytes)
  }

  get methodName(): string {
    return this.head.path.slice(1)
  }

  get hasStatus(): boolean {
    return headerValues(this.trailers, 'grpc-status').length > 0
  }

  addSent(chunk: Buffer): void {
    this.#sent.add(chunk)
    while (this.#repliesBefore.length < this.#sent.messages.length)
      this.#repliesBefore.push(this.#received.messages.length)
  }

  endSending(): void {
    this.#repliesBefore.push(this.#received.messages.length)
  }

  addReceived(chunk: Buffer): void {
    this.#received.add(chunk)
  }

  /** Throws a Failure that says why the call cannot be read, if it cannot. */
  decode(schema: ProtoSchema): Recorded & { response: Message } {
    const method = schema.methods.get(this.methodName)
    if (!method) throw new Failure({ code: 'unknown-method', message: 'the schema has no such method' })
    const { head, responseHeaders, trailers } = this
    const messages = this.#sent.decompressed(head.headers).map((bytes) => method.input.decode(bytes))
    const request = head.with({ json: method.clientStreams ? messages : (messages[0] ?? new Map()) })
    const code = Number(headerValues(trailers, 'grpc-status')[0])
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
