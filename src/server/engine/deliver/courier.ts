import type { JournalEntry } from '../../../mock/sessions/journal.ts'
import type { Outbound } from '../../outbound/outbound.ts'
import type { Handling, ServerState } from '../handling.ts'
import type { JournalKeeper } from '../journal/keeper.ts'
import { refuse, refuseForMock } from '../refuse.ts'
import type { Caller, Forwarding } from '../transport.ts'
import { Callbacks } from './callbacks.ts'
import { answerMessage } from './conversation.ts'
import { markAsMock } from './mark.ts'
import { forward, proxy } from './proxy.ts'

/**
 * Carries out what was decided: callbacks, the proxy, the journal, the delay and the reply. An await costs a plain
 * request a few per cent, so a promise is returned only where there is something to wait for.
 */
export class Courier {
  readonly #server: ServerState
  readonly #journal: JournalKeeper
  readonly #outbound: Outbound
  readonly #callbacks: Callbacks

  constructor(server: ServerState, journal: JournalKeeper, outbound: Outbound) {
    this.#server = server
    this.#journal = journal
    this.#outbound = outbound
    this.#callbacks = new Callbacks(journal, outbound)
  }

  deliver(handling: Handling, caller: Caller): Promise<void> | undefined {
    const { otherwise } = handling.arrival
    if (otherwise && !handling.match)
      return otherwise === 'ignore' ? undefined : this.#forward(handling, otherwise, caller)
    fitToCaller(handling, caller)
    if (handling.callbacks.length > 0) this.#callbacks.send(handling, caller.requester)
    const { proxy, fault } = handling.reply
    return proxy && !fault ? this.#proxy(handling, caller) : this.#reply(handling, caller)
  }

  /** Drops the callbacks that are still waiting. */
  stop(): void {
    this.#callbacks.stop()
  }

  async #proxy(handling: Handling, caller: Caller): Promise<void> {
    const isAnswered = await proxy(handling, caller, this.#outbound, this.#server)
    if (isAnswered) this.#journal.record(handling)
    else await this.#reply(handling, caller)
  }

  async #forward(handling: Handling, forwarding: Forwarding, caller: Caller): Promise<void> {
    const isAnswered = await forward(handling, forwarding)
    if (isAnswered) this.#journal.record(handling)
    else await this.#reply(handling, caller)
  }

  /** The journal has the exchange before the client has its answer, so a test can look there at once. */
  #reply(handling: Handling, caller: Caller): Promise<void> | undefined {
    const entry = this.#journal.record(handling)
    markAsMock(handling)
    const sendIf = (isThere: boolean): Promise<void> | undefined => (isThere ? this.#send(handling, caller) : undefined)
    const waiting = caller.wait(handling.reply.delayMs)
    const sending = waiting instanceof Promise ? waiting.then(sendIf) : sendIf(waiting)
    return sending?.then(() => noteDeparture(entry, caller))
  }

  #send(handling: Handling, caller: Caller): Promise<void> | undefined {
    const { request, reply } = handling
    const script = reply.socket
    if (!script || reply.fault || !caller.converse) return caller.send(request, reply)
    return caller.converse(reply.response, script.opening, (data) =>
      answerMessage(handling, script, data, this.#journal),
    )
  }
}

/** Refuses a reply that this caller's transport cannot carry. */
function fitToCaller(handling: Handling, caller: Caller): void {
  if (handling.reply.socket && !caller.converse) {
    const message = caller.hasConnection
      ? `the mock "${handling.match?.mock.name}" is a WebSocket`
      : 'WebSocket mocks need the server: use startServer'
    refuse(handling, { status: 426, problem: { code: 'upgrade-required', message } })
  }
  try {
    caller.prepare?.(handling.reply)
  } catch (error) {
    refuseForMock(handling, error)
    caller.prepare?.(handling.reply)
  }
}

function noteDeparture(entry: JournalEntry, caller: Caller): void {
  const status = caller.departureStatus?.()
  if (status !== undefined) entry.response = entry.response.with({ status, reason: 'the client left' })
}
