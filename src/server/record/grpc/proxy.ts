import {
  type ClientHttp2Session,
  connect,
  createServer,
  type IncomingHttpHeaders,
  type ServerHttp2Stream,
} from 'node:http2'
import type { Socket } from 'node:net'
import { diagnosticsOf } from '../../../core/diagnostics/diagnostic.ts'
import { type GrpcAddress, parseGrpcUrl } from '../../../wire/grpc/address.ts'
import { fromRawHeaders, toHeaderObject } from '../../../wire/http/node-headers.ts'
import type { ProtoSchema } from '../../../wire/protobuf/schema.ts'
import type { Engine } from '../../engine/engine.ts'
import { sessionFor } from '../../engine/sessions.ts'
import { closingWithClient, type GrpcHandler } from '../../transports/grpc/handler.ts'
import { isWanted, type RecordingPlan } from '../plan.ts'
import type { Sinks } from '../sinks.ts'
import { CallCapture } from './capture.ts'
import { passCall } from './pass.ts'

/** The gRPC service that is being recorded. */
export interface GrpcTarget {
  service: string
  url: string
  schema: ProtoSchema
  insecure: boolean
}

/** Reflection and health are the server's own business, and every mock server has them. */
const STANDARD_METHOD = /^grpc\.(reflection|health)\./

/** Relays gRPC calls, and gives a decoded copy of each to the sinks. */
export class GrpcRecordingProxy implements GrpcHandler {
  readonly #engine: Engine
  readonly #plan: RecordingPlan
  readonly #sinks: Sinks
  readonly #target: GrpcTarget
  readonly #address: GrpcAddress
  readonly #server = createServer()
  /** The calls that have not been kept or given up yet. */
  readonly #open = new Set<CallCapture>()
  #connection: ClientHttp2Session | undefined

  constructor(engine: Engine, plan: RecordingPlan, sinks: Sinks, target: GrpcTarget) {
    this.#engine = engine
    this.#plan = plan
    this.#sinks = sinks
    this.#target = target
    this.#address = parseGrpcUrl(target.url)
    this.#server.on(
      'stream',
      (stream: ServerHttp2Stream, fields: IncomingHttpHeaders, _flags: number, raw: string[] = []) =>
        this.#relay(stream, new CallCapture(fields, fromRawHeaders(raw), engine.limits)),
    )
  }

  accept(socket: Socket): void {
    this.#server.emit('connection', closingWithClient(socket))
  }

  close(): void {
    for (const capture of this.#open) this.#end(capture, 'left')
    this.#connection?.destroy()
  }

  #relay(client: ServerHttp2Stream, capture: CallCapture): void {
    const { authority } = this.#address
    const { target, headers } = capture.head
    void this.#sinks.inFlight.track(new Promise((resolve) => client.on('close', resolve).on('error', () => undefined)))
    const fields = { ':method': 'POST', ':path': target, ':authority': authority, ...toHeaderObject(headers) }
    passCall(client, this.#connect().request(fields, { endStream: false }), capture, {
      onFinished: () => this.#end(capture, 'finished'),
      onLeft: () => this.#end(capture, 'left'),
      onBroken: (cause) => {
        const wasOpen = this.#open.delete(capture)
        const message = `no complete answer from ${authority} to ${capture.methodName}: ${cause}`
        if (wasOpen) this.#sinks.warn({ code: 'upstream', severity: 'warning', message })
        return `bothways: ${message}`
      },
    })
    this.#open.add(capture)
    this.#announceWrites(client, capture)
  }

  /** Tells the other open calls of each request that this one makes. Only a conversation makes more than one. */
  #announceWrites(client: ServerHttp2Stream, capture: CallCapture): void {
    const method = this.#target.schema.methods.get(capture.methodName)
    if (!method || method.onlyReads || !isWanted(this.#plan, capture.head)) return
    const mostRequests = method.clientStreams && method.serverStreams ? Number.POSITIVE_INFINITY : 1
    let announced = 0
    client.on('data', () => {
      for (; announced < Math.min(capture.sentCount, mostRequests); announced++)
        for (const other of this.#open) if (other !== capture) other.noteWrite(method.name)
    })
  }

  #connect(): ClientHttp2Session {
    if (this.#connection && !this.#connection.closed && !this.#connection.destroyed) return this.#connection
    const { secure, authority } = this.#address
    this.#connection = connect(`${secure ? 'https' : 'http'}://${authority}`, {
      rejectUnauthorized: !this.#target.insecure,
    })
    // Each call is told of a failure by its own stream.
    return this.#connection.on('error', () => undefined)
  }

  #end(capture: CallCapture, ending: 'finished' | 'left'): void {
    if (!this.#open.delete(capture)) return
    if (STANDARD_METHOD.test(capture.methodName) || !isWanted(this.#plan, capture.head)) return
    const { service, schema, url } = this.#target
    const isStream = schema.methods.get(capture.methodName)?.serverStreams
    if (ending === 'left' && !isStream && !capture.hasStatus) {
      this.#sinks.leaveOut(capture.methodName, 'the client did not wait for its answer')
      return
    }
    try {
      const recorded = ending === 'left' && isStream ? capture.decodeLeft(schema) : capture.decode(schema)
      const { request, response, time } = recorded
      const session = sessionFor(this.#engine.sessions, request)
      const recorder = capture.authority && `http://${capture.authority}`
      this.#sinks.keep(service, { ...recorded, addresses: { service: url, recorder } })
      this.#engine.journal.add(
        { number: 0, time, session: session.name, request, response, outcome: 'proxied', service, violations: [] },
        session,
      )
    } catch (error) {
      for (const { message } of diagnosticsOf(error)) this.#sinks.leaveOut(capture.methodName, message)
    }
  }
}
