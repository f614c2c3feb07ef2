import { firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import { STREAM_EVENTS } from '../../../mock/request/grpc.ts'
import type { Session } from '../../../mock/sessions/session.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'
import type { Engine } from '../../engine/engine.ts'
import { sessionFor } from '../../engine/sessions.ts'
import type { Obstacle } from '../../engine/transport.ts'
import { GrpcCaller, type RawCall, toRequest } from './caller.ts'
import { announceRequest, CueListener } from './cues.ts'

type Turn = Promise<void> | undefined

/**
 * Turns one call, of any of the four kinds, into requests for the engine. A call that streams both ways is a
 * conversation: each of its messages is a request, and so are its two ends. Any other call is one request.
 */
export class MockCall {
  readonly #engine: Engine
  readonly #call: RawCall
  readonly #method: RpcMethod
  readonly #head: Message
  readonly #session: Session
  readonly #cues: CueListener | undefined
  readonly #caller: GrpcCaller
  readonly #isConversation: boolean
  readonly #received: Json[] = []
  #receivedBytes = 0

  constructor(engine: Engine, call: RawCall, method: RpcMethod) {
    this.#engine = engine
    this.#call = call
    this.#method = method
    this.#head = toRequest(method.name, call, engine.limits)
    this.#session = sessionFor(engine.sessions, this.#head)
    this.#cues = method.serverStreams ? new CueListener(this.#session) : undefined
    this.#caller = new GrpcCaller(call, method, this.#cues)
    this.#isConversation = method.clientStreams && method.serverStreams
  }

  start(onError: (error: unknown) => void): void {
    let queue = Promise.resolve()
    // Answers keep the order of the messages, whatever their delays.
    const inTurn = (turn: () => Turn): void => {
      queue = queue.then(() => (this.#caller.isOver ? undefined : turn())).catch(onError)
    }
    if (this.#isConversation) inTurn(() => this.#announce(STREAM_EVENTS.open, undefined))
    this.#call.on('cancelled', () => this.#cues?.close())
    this.#call.on('data', (bytes: Buffer) => inTurn(() => this.#take(bytes)))
    this.#call.on('end', () => {
      inTurn(() => this.#takeEnd())
      inTurn(() => void this.#caller.hearEnd())
    })
  }

  #take(bytes: Buffer): Turn {
    const { limits } = this.#engine
    const { input } = this.#method
    this.#receivedBytes += bytes.length
    const hasRoom = this.#receivedBytes <= limits.maxBodyBytes
    if (!hasRoom && !this.#isConversation) return this.#report({ kind: 'too-large' })
    if (input.hasTooManyValues(bytes, limits)) return this.#report({ kind: 'too-many-values' })
    let json: Json
    try {
      json = input.decode(bytes)
    } catch (error) {
      return this.#report({ kind: 'undecodable', problem: firstDiagnosticOf(error) })
    }
    if (hasRoom) this.#received.push(json)
    return this.#isConversation ? this.#ask(json) : undefined
  }

  #takeEnd(): Turn {
    if (this.#isConversation) return this.#announce(STREAM_EVENTS.close, this.#received)
    return this.#ask(this.#method.clientStreams ? this.#received : (this.#received[0] ?? new Map()))
  }

  #ask(json: Json): Turn {
    const turn = this.#engine.exchange({ request: this.#head.with({ json }) }, this.#caller)
    announceRequest(this.#session, this.#method.name, this.#cues)
    return turn
  }

  /** The two ends of a conversation need no mock. */
  #announce(event: string, json: Json | undefined): Turn {
    return this.#engine.exchange(
      { request: this.#head.with({ method: event, json }), otherwise: 'ignore' },
      this.#caller,
    )
  }

  #report(obstacle: Obstacle): Turn {
    return this.#engine.exchange({ request: this.#head, obstacle }, this.#caller)
  }
}
