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
import type { GrpcHandler } from '../../transports/grpc/handler.ts'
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

/** Relays gRPC calls, and gives a decoded copy of each that finishes to the sinks. */
export class GrpcRecordingProxy implements GrpcHandler {
  readonly #engine: Engine
  readonly #plan: RecordingPlan
  readonly #sinks: Sinks
  readonly #target: GrpcTarget
  readonly #address: GrpcAddress
  readonly #server = createServer()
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
        this.#relay(stream, new CallCapture(fields[':path'] ?? '', fromRawHeaders(raw), engine.limits)),
    )
  }

  accept(socket: Socket): void {
    this.#server.emit('connection', socket)
  }

  close(): void {
    this.#connection?.destroy()
  }

  #relay(client: ServerHttp2Stream, capture: CallCapture): void {
    const { authority } = this.#address
    const { target, headers } = capture.head
    void this.#sinks.inFlight.track(new Promise((resolve) => client.on('close', resolve).on('error', () => undefined)))
    const fields = { ':method': 'POST', ':path': target, ':authority': authority, ...toHeaderObject(headers) }
    passCall(client, this.#connect().request(fields, { endStream: false }), capture, {
      onFinished: () => this.#keep(capture),
      onBroken: (cause) => {
        const message = `no complete answer from ${authority} to ${capture.methodName}: ${cause}`
        this.#sinks.warn({ code: 'upstream', severity: 'warning', message })
        return `bothways: ${message}`
      },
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

  #keep(capture: CallCapture): void {
    if (STANDARD_METHOD.test(capture.methodName) || !isWanted(this.#plan, capture.head)) return
    const { service, schema } = this.#target
    try {
      const recorded = capture.decode(schema)
      const { request, response, time } = recorded
      const session = sessionFor(this.#engine.sessions, request)
      this.#sinks.keep(service, recorded)
      this.#engine.journal.add(
        { number: 0, time, session: session.name, request, response, outcome: 'proxied', service, violations: [] },
        session,
      )
    } catch (error) {
      for (const { message } of diagnosticsOf(error)) this.#sinks.leaveOut(capture.methodName, message)
    }
  }
}
