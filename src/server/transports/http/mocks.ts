import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import { hasHeader, Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { corsHeaders } from '../../engine/cors.ts'
import type { Callbacks } from '../../engine/deliver/callbacks.ts'
import type { Engine, Handling } from '../../engine/engine.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import type { HttpHandler, Incoming, Outgoing } from './port.ts'
import { type BodyStart, headOf, readBody, requesterOf } from './receive.ts'
import { type Relayed, type RelayPlan, relay, relayUpgrade } from './relay.ts'
import { responseOn, sendReply, waitWhileOpen } from './send.ts'

export interface Parts {
  engine: Engine
  outbound: Outbound
  callbacks: Callbacks
}

/** Translates between HTTP and the engine. */
export class MockHandler implements HttpHandler {
  readonly #parts: Parts
  readonly #owners: readonly string[] | undefined

  /** `owners` are the services whose own port this is. */
  constructor(parts: Parts, owners?: readonly string[]) {
    this.#parts = parts
    this.#owners = owners
  }

  async request(incoming: Incoming, outgoing: Outgoing): Promise<void> {
    const { engine } = this.#parts
    // Each await would cost a plain request a few per cent, so only what is pending is awaited.
    const reading = readBody(incoming)
    const body = reading instanceof Promise ? await reading : reading
    if (!body) return
    const request = headOf(incoming, body.isWhole ? body.bytes : undefined)
    const deciding = engine.agreed(request, () =>
      body.isWhole ? engine.handle(request, this.#owners) : engine.handleOversized(request, this.#owners, body.refusal),
    )
    const sending = this.carryOut(deciding instanceof Promise ? await deciding : deciding, incoming, outgoing, body)
    if (sending) await sending
  }

  carryOut(handling: Handling, incoming: Incoming, outgoing: Outgoing, body: BodyStart): Promise<void> | undefined {
    const { engine, outbound, callbacks } = this.#parts
    if (handling.reply.socket)
      engine.refuse(handling, 'refused', 426, {
        code: 'upgrade-required',
        message: `the mock "${handling.mock?.name}" is a WebSocket`,
      })
    if (handling.callbacks.length > 0) callbacks.send(handling, requesterOf(incoming))
    if (!handling.reply.proxy || handling.reply.fault) return this.#send(handling, incoming, outgoing, body)
    return this.#proxy(handling, incoming, outgoing, (plan) =>
      relay(outbound, incoming, outgoing, { ...plan, body }),
    ).then((isAnswered) => (isAnswered ? undefined : this.#send(handling, incoming, outgoing, body)))
  }

  #send(handling: Handling, incoming: Incoming, outgoing: Outgoing, body: BodyStart): Promise<void> | undefined {
    const { request, reply } = handling
    this.#parts.engine.record(handling)
    // The rest of a refused body is read and dropped, so that the client gets to see the refusal.
    if (!body.isWhole) incoming.resume()
    if (reply.response.status === 408 && body.refusal && !('stream' in outgoing)) outgoing.shouldKeepAlive = false
    const isOpen = waitWhileOpen(outgoing, reply.delayMs)
    const send = (stillOpen: boolean): Promise<void> | undefined =>
      stillOpen ? sendReply(outgoing, request, reply) : undefined
    return isOpen instanceof Promise ? isOpen.then(send) : send(isOpen)
  }

  async upgrade(incoming: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    const { engine, outbound, callbacks } = this.#parts
    const request = headOf(incoming)
    const handling = await engine.agreed(request, () => engine.handle(request, this.#owners))
    callbacks.send(handling, requesterOf(incoming))
    if (
      handling.reply.proxy &&
      !handling.reply.fault &&
      (await this.#proxy(handling, incoming, socket, (plan) => relayUpgrade(outbound, socket, head, plan)))
    )
      return
    engine.record(handling)
    const { socket: script, fault, delayMs } = handling.reply
    if (!(await waitWhileOpen(socket, delayMs))) return
    if (script && !fault) (await import('./websocket.ts')).converse(engine, handling, script, incoming, socket, head)
    else await sendReply(responseOn(socket, incoming), handling.request, handling.reply)
  }

  /** Says whether the client has had its answer. If not, the handling now holds the refusal to send. */
  async #proxy(
    handling: Handling,
    incoming: Incoming,
    client: Outgoing | Socket,
    pass: (plan: RelayPlan) => Promise<Relayed>,
  ): Promise<boolean> {
    const { engine, outbound } = this.#parts
    const { proxy, delayMs } = handling.reply
    if (!proxy) return false
    const changeHeaders = (headers: Pair[]): Pair[] => {
      const all = [...headers.filter(([name]) => !hasHeader(proxy.headers, name)), ...proxy.headers]
      return [...all, ...corsHeaders(handling.request, all)]
    }
    let relayed: Relayed = { request: handling.inner, arrivals: [] }
    try {
      const url = await outbound.approve(
        proxy,
        requesterOf(incoming),
        'proxy',
        handling.sealing?.request ?? handling.inner,
      )
      if (await waitWhileOpen(client, delayMs)) relayed = await pass({ url, request: handling.inner, changeHeaders })
    } catch (error) {
      engine.refuse(handling, 'refused', 403, firstDiagnosticOf(error))
      return false
    }
    return recordRelayed(engine, handling, relayed)
  }
}

/** Journals what was relayed, and says whether the client has had its answer. */
export function recordRelayed(engine: Engine, handling: Handling, { response, problem, shortfall }: Relayed): boolean {
  if (problem && !response) {
    engine.refuse(handling, 'failed', 502, problem)
    return false
  }
  handling.problem = problem
  handling.isChecked = !shortfall && response?.status !== 101
  engine.record(handling, response ?? new Message({}))
  return true
}
