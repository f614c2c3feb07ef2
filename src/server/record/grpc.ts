import {
  type ClientHttp2Session,
  connect,
  constants,
  createServer,
  type IncomingHttpHeaders,
  type ServerHttp2Stream,
} from 'node:http2'
import { causeOf, collecting, type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import type { InFlight } from '../../core/in-flight.ts'
import { processLimits } from '../../core/limits.ts'
import { decompress } from '../../core/message/compression.ts'
import { grpcCode } from '../../core/message/grpc-status.ts'
import { headerValues, Message, withoutHeaders } from '../../core/message/message.ts'
import { type Pair, percentDecode, percentEncode } from '../../core/url/url.ts'
import { type GrpcAddress, parseGrpcUrl } from '../../wire/grpc/address.ts'
import { responseOf } from '../../wire/grpc/client.ts'
import { fromRawHeaders, toHeaderObject } from '../../wire/http/node-headers.ts'
import type { ProtoSchema } from '../../wire/protobuf/schema.ts'
import type { Engine } from '../engine/engine.ts'
import type { GrpcHandler } from '../transports/grpc/mocks.ts'
import { isWanted, type RecordingPlan } from './plan.ts'

const PREFIX_BYTES = 5

/** Cuts one direction of a call into its messages. */
class Frames {
  readonly messages: { isCompressed: boolean; bytes: Buffer }[] = []
  size = 0
  #pending: Buffer[] = []
  #pendingSize = 0
  #needed = PREFIX_BYTES

  add(chunk: Buffer): void {
    this.size += chunk.length
    if (this.size > processLimits().maxBodyBytes) return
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

  decoded(headers: Pair[]): Buffer[] {
    const coding = headerValues(headers, 'grpc-encoding').join()
    return this.messages.map(({ isCompressed, bytes }) =>
      isCompressed ? decompress(bytes, coding, processLimits().maxBodyBytes) : bytes,
    )
  }
}

interface Capture {
  path: string
  time: number
  headers: Pair[]
  sent: Frames
  received: Frames
  /** How many replies had come by the time of each message sent, and of the client's half-close. */
  repliesBefore: number[]
  responseHeaders: Pair[]
  trailers: Pair[]
}

/** Relays gRPC calls frame for frame, whatever their kind, and decodes a copy of each that finishes. */
export function relayGrpc(
  engine: Engine,
  plan: RecordingPlan,
  inFlight: InFlight,
  schema: ProtoSchema,
  insecure: boolean,
): GrpcHandler {
  const address = parseGrpcUrl(plan.target?.url ?? '')
  let session: ClientHttp2Session | undefined
  const upstream = (): ClientHttp2Session => {
    if (!session || session.closed || session.destroyed) {
      session = connect(`${address.secure ? 'https' : 'http'}://${address.authority}`, {
        rejectUnauthorized: !insecure,
      }).on('error', () => undefined)
    }
    return session
  }
  const server = createServer().on(
    'stream',
    (stream: ServerHttp2Stream, fields: IncomingHttpHeaders, _flags: number, raw: string[] = []) => {
      const capture: Capture = {
        path: fields[':path'] ?? '',
        time: Date.now(),
        headers: fromRawHeaders(raw),
        sent: new Frames(),
        received: new Frames(),
        repliesBefore: [],
        responseHeaders: [],
        trailers: [],
      }
      void inFlight.track(new Promise((resolve) => stream.on('close', resolve).on('error', () => undefined)))
      pass(stream, upstream(), address, capture, plan, () => keep(capture, engine, plan, schema))
    },
  )
  return { accept: (socket) => server.emit('connection', socket), close: () => session?.destroy() }
}

function pass(
  stream: ServerHttp2Stream,
  session: ClientHttp2Session,
  { authority }: GrpcAddress,
  capture: Capture,
  plan: RecordingPlan,
  onFinished: () => void,
): void {
  const onward = session.request(
    { ':method': 'POST', ':path': capture.path, ':authority': authority, ...toHeaderObject(capture.headers) },
    { endStream: false },
  )
  let status = 200
  let isTrailersOnly = false
  stream.on('data', (chunk: Buffer) => {
    capture.sent.add(chunk)
    while (capture.repliesBefore.length < capture.sent.messages.length)
      capture.repliesBefore.push(capture.received.messages.length)
  })
  stream.on('end', () => capture.repliesBefore.push(capture.received.messages.length)).pipe(onward)
  stream.on('close', () => onward.close(constants.NGHTTP2_CANCEL))
  stream.on('wantTrailers', () => stream.sendTrailers(toHeaderObject(capture.trailers)))
  onward.on('response', (fields: { ':status'?: number }, flags: number, raw: string[] = []) => {
    status = fields[':status'] ?? status
    isTrailersOnly = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0
    capture[isTrailersOnly ? 'trailers' : 'responseHeaders'] = fromRawHeaders(raw)
    if (!isTrailersOnly && !stream.destroyed)
      stream.respond({ ':status': status, ...toHeaderObject(capture.responseHeaders) }, { waitForTrailers: true })
  })
  onward.on('trailers', (_fields: unknown, _flags: number, raw: string[] = []) =>
    Object.assign(capture, { trailers: fromRawHeaders(raw) }),
  )
  onward.on('data', (chunk: Buffer) => capture.received.add(chunk)).pipe(stream, { end: false })
  const finish = (): void => {
    if (stream.destroyed || stream.writableEnded) return
    if (stream.headersSent) stream.end()
    else
      stream.respond(
        { ':status': status, 'content-type': 'application/grpc', ...toHeaderObject(capture.trailers) },
        { endStream: true },
      )
    stream.resume()
  }
  const broke = (cause: string): void => {
    if (stream.destroyed || stream.writableEnded) return
    const message = `no complete answer from ${authority} to ${capture.path.slice(1)}: ${cause}`
    plan.warn({ code: 'upstream', severity: 'warning', message })
    capture.trailers = [
      ['grpc-status', String(grpcCode('UNAVAILABLE'))],
      ['grpc-message', percentEncode(`bothways: ${message}`)],
    ]
    finish()
  }
  onward.on('end', () => {
    if (headerValues(capture.trailers, 'grpc-status').length === 0) return broke('the call ended without a status')
    onFinished()
    finish()
  })
  onward.on('error', (error) => broke(causeOf(error.cause ?? error)))
}

function keep(capture: Capture, engine: Engine, plan: RecordingPlan, schema: ProtoSchema): void {
  const { path, time, headers, sent, received, responseHeaders, trailers } = capture
  const method = schema.methods.get(path.slice(1))
  const head = new Message({ protocol: 'grpc', method: 'POST', target: path, headers })
  if (/^\/grpc\.(reflection|health)\./.test(path) || !isWanted(plan, head)) return
  const problems: Diagnostic[] = []
  collecting(problems, () => {
    if (!method) throw new Failure({ code: 'unknown-method', message: 'the schema has no such method' })
    if (Math.max(sent.size, received.size) > processLimits().maxBodyBytes)
      throw new Failure({ code: 'body-too-large', message: 'it is too large' })
    const messages = sent.decoded(headers).map((bytes) => method.input.decode(bytes))
    const request = head.with({ json: method.clientStreams ? messages : (messages[0] ?? new Map()) })
    const [code, details] = [
      Number(headerValues(trailers, 'grpc-status')[0]),
      percentDecode(headerValues(trailers, 'grpc-message').join()),
    ]
    const result = {
      headers: responseHeaders,
      messages: received.decoded(responseHeaders),
      code,
      details: code === 0 ? '' : details,
      trailers: withoutHeaders(trailers, /^grpc-(status|message)$/),
    }
    const response = responseOf(result, method, request)
    const marks = [0, ...capture.repliesBefore, result.messages.length]
    const replyCounts =
      method.clientStreams && method.serverStreams
        ? marks.slice(1).map((mark, index) => mark - (marks[index] as number))
        : undefined
    plan.take(plan.target?.service ?? '', { request, response, time, replyCounts, streamsBack: method.serverStreams })
    engine.record({ ...engine.begin(request), outcome: 'proxied', service: plan.target?.service }, response)
  })
  for (const { message } of problems)
    plan.warn({ code: 'not-recorded', severity: 'warning', message: `${path.slice(1)} was not recorded: ${message}` })
}
