import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import type { Message } from '../../../core/message/message.ts'
import type { Frame, Reply, Timed } from '../../../mock/response/reply.ts'
import type { Engine } from '../../engine/engine.ts'
import type { Caller } from '../../engine/transport.ts'
import type { Requester } from '../../outbound/outbound.ts'
import type { Relayed, RelayPlan } from '../../outbound/relay-plan.ts'
import { waitWhileOpen } from '../wait.ts'
import { NodeOutlet, type Outlet } from './outlet.ts'
import { type BodyStart, type Incoming, requesterOf } from './receive.ts'
import { relay } from './relay.ts'
import { sendReply } from './send.ts'
import { relayUpgrade } from './tunnel.ts'

/** The client of an ordinary request, over HTTP/1.1 or HTTP/2. */
export class HttpCaller implements Caller {
  readonly hasConnection = true
  readonly #engine: Engine
  readonly #incoming: Incoming
  readonly #outlet: Outlet
  readonly #body: BodyStart | undefined

  /** Without `body`, none of it has been read yet. */
  constructor(engine: Engine, incoming: Incoming, outlet: Outlet, body?: BodyStart) {
    this.#engine = engine
    this.#incoming = incoming
    this.#outlet = outlet
    this.#body = body
  }

  get requester(): Requester {
    return requesterOf(this.#incoming)
  }

  wait(milliseconds: number): Promise<boolean> | boolean {
    return waitWhileOpen(this.#outlet.body, milliseconds)
  }

  send(request: Message, reply: Reply): Promise<void> | undefined {
    // The rest of a body is read and dropped, so that the client gets to see the answer.
    if (!this.#body || this.#body.unread) this.#incoming.resume()
    return sendReply(this.#outlet, request, reply)
  }

  relay(plan: RelayPlan): Promise<Relayed> {
    const { outbound, limits } = this.#engine
    return relay({ ...plan, outbound, limits, incoming: this.#incoming, outlet: this.#outlet, body: this.#body })
  }
}

/** A client that asks for a WebSocket. Node hands over its bare socket, and the bytes that came after the handshake. */
export class UpgradeCaller implements Caller {
  readonly hasConnection = true
  readonly requester: Requester
  readonly #engine: Engine
  readonly #handshake: { incoming: IncomingMessage; socket: Socket; early: Buffer }

  constructor(engine: Engine, incoming: IncomingMessage, socket: Socket, early: Buffer) {
    this.requester = requesterOf(incoming)
    this.#engine = engine
    this.#handshake = { incoming, socket, early }
  }

  wait(milliseconds: number): Promise<boolean> | boolean {
    return waitWhileOpen(this.#handshake.socket, milliseconds)
  }

  send(request: Message, reply: Reply): Promise<void> | undefined {
    const { incoming, socket } = this.#handshake
    return sendReply(NodeOutlet.onSocket(socket, incoming), request, reply)
  }

  relay(plan: RelayPlan): Promise<Relayed> {
    const { socket, early } = this.#handshake
    return relayUpgrade(this.#engine.outbound, socket, early, plan)
  }

  async converse(response: Message, opening: Timed<Frame>[], answer: (data: Buffer) => Timed<Frame>[]): Promise<void> {
    const { acceptWebSocket } = await import('./websocket.ts')
    acceptWebSocket({ ...this.#handshake, response, maxBytes: this.#engine.limits.maxBodyBytes }, opening, answer)
  }
}
