import { setMaxListeners } from 'node:events'
import { setTimeout as wait } from 'node:timers/promises'
import { causeOf, type Diagnostic, Failure, firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import { timerDelay } from '../../../core/duration.ts'
import { Message } from '../../../core/message/message.ts'
import type { PendingCallback } from '../../../mock/response/callback.ts'
import type { Outbound, Requester } from '../../outbound/outbound.ts'
import type { Handling } from '../handling.ts'
import { type JournalKeeper, journalEntryFor } from '../journal/keeper.ts'

interface CallbackTry {
  request: Message
  response: Message
  problem: Diagnostic | undefined
}

/** Sends the callbacks of answered requests, in the background, and journals each try. */
export class Callbacks {
  readonly #journal: JournalKeeper
  readonly #outbound: Outbound
  readonly #stopping = new AbortController()

  constructor(journal: JournalKeeper, outbound: Outbound) {
    this.#journal = journal
    this.#outbound = outbound
    setMaxListeners(0, this.#stopping.signal)
  }

  send(cause: Handling, requester: Requester): void {
    for (const callback of cause.callbacks) {
      this.#deliver(callback, cause, requester).catch((error: unknown) => {
        if (!this.#stopping.signal.aborted) throw error
      })
    }
  }

  /** Drops those that are still waiting. */
  stop(): void {
    this.#stopping.abort()
  }

  async #deliver(callback: PendingCallback, cause: Handling, requester: Requester): Promise<void> {
    const { session } = cause
    const stateAtStart = session.state
    let delayMs = cause.reply.delayMs + callback.afterMs
    for (let tries = 0; tries <= callback.retries; tries++) {
      await wait(timerDelay(delayMs), undefined, { signal: this.#stopping.signal })
      // After a reset it would turn up in the next test.
      if (session.state !== stateAtStart) return
      const result = await this.#try(callback, requester)
      const ofCause = journalEntryFor(cause)
      this.#journal.add(
        { ...ofCause, ...result, time: Date.now(), outcome: 'callback', fault: undefined, violations: [] },
        session,
      )
      if (result.problem?.code !== 'callback-failed') return
      delayMs = callback.retryIntervalMs
    }
  }

  async #try(callback: PendingCallback, requester: Requester): Promise<CallbackTry> {
    const { span } = callback
    const { origin, pathname, search } = new URL(callback.url)
    const request = callback.request.with({ origin, target: pathname + search })
    const failed = (why: string): Diagnostic => ({
      code: 'callback-failed',
      message: `the callback to ${origin} failed: ${why}`,
      span,
    })
    try {
      const url = await this.#outbound.approve(callback, requester, 'callback', request)
      const response = await this.#outbound.post(url, callback.sealed ?? request)
      return {
        request,
        response,
        problem: response.status >= 300 ? failed(`it was answered ${response.status}`) : undefined,
      }
    } catch (error) {
      this.#stopping.signal.throwIfAborted()
      const problem = error instanceof Failure ? { ...firstDiagnosticOf(error), span } : failed(causeOf(error))
      return { request, response: new Message({}), problem }
    }
  }
}
