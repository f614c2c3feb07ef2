import { setMaxListeners } from 'node:events'
import { setTimeout as wait } from 'node:timers/promises'
import { causeOf, type Diagnostic, Failure, firstDiagnosticOf } from '../../../core/diagnostics/diagnostic.ts'
import { timerDelay } from '../../../core/duration.ts'
import { headerValues, Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import type { PendingCallback } from '../../../mock/response/callback.ts'
import { replyWith } from '../../../mock/response/reply.ts'
import { fromRawHeaders, toRawHeaders } from '../../../wire/http/node-headers.ts'
import type { HttpUrl } from '../../../wire/http/url.ts'
import type { Outbound, Requester } from '../../outbound/outbound.ts'
import type { Engine, Handling } from '../engine.ts'

const ANSWER_TIMEOUT_MS = 30_000

type Post = (url: HttpUrl, request: Message) => Promise<Message>

/** Sends the callbacks of answered requests, in the background, and journals each try. */
export class Callbacks {
  readonly #engine: Engine
  readonly #outbound: Outbound
  readonly #post: Post
  readonly #stopping = new AbortController()

  /** `post` stands in for our own HTTP client, where that would be intercepted. */
  constructor(engine: Engine, outbound: Outbound, post?: Post) {
    this.#post = post ?? ((url, request) => postWith(outbound, url, request))
    this.#engine = engine
    this.#outbound = outbound
    setMaxListeners(0, this.#stopping.signal)
  }

  send(handling: Handling, requester: Requester): void {
    for (const callback of handling.callbacks) {
      this.#deliver(callback, handling, requester).catch((error: unknown) => {
        if (!this.#stopping.signal.aborted) throw error
      })
    }
  }

  /** Drops those that are still waiting. */
  stop(): void {
    this.#stopping.abort()
  }

  async #deliver(callback: PendingCallback, cause: Handling, requester: Requester): Promise<void> {
    const { signal } = this.#stopping
    const { state } = cause.inSession
    const { origin, pathname, search } = new URL(callback.url)
    const request = callback.request.with({ origin, target: pathname + search })
    for (let tries = 0; tries <= callback.retries; tries++) {
      await wait(
        timerDelay(tries === 0 ? cause.reply.delayMs + callback.afterMs : callback.retryIntervalMs),
        undefined,
        { signal },
      )
      // After a reset it would turn up in the next test.
      if (cause.inSession.state !== state) return
      let response = new Message({})
      let problem: Diagnostic | undefined
      const failed = (why: string): Diagnostic => ({
        code: 'callback-failed',
        message: `the callback to ${origin} failed: ${why}`,
        span: callback.span,
      })
      try {
        response = await this.#post(
          await this.#outbound.approve(callback, requester, 'callback', request),
          callback.sealed ?? request,
        )
        if (response.status >= 300) problem = failed(`it was answered ${response.status}`)
      } catch (error) {
        signal.throwIfAborted()
        problem =
          error instanceof Failure ? { ...firstDiagnosticOf(error), span: callback.span } : failed(causeOf(error))
      }
      this.#engine.record({
        ...cause,
        time: Date.now(),
        outcome: 'callback',
        request,
        violations: [],
        problem,
        reply: replyWith(response),
      })
      if (problem?.code !== 'callback-failed') return
    }
  }
}

function postWith(outbound: Outbound, url: HttpUrl, { method, headers, body }: Message): Promise<Message> {
  return new Promise((resolve, reject) => {
    const all: Pair[] = [
      ['Host', headerValues(headers, 'host')[0] ?? url.authority],
      ...withoutHeaders(headers, /^(host|content-length)$/i),
      ['Content-Length', String(body.length)],
    ]
    const outgoing = outbound.request(url, method, url.target, toRawHeaders(all))
    outgoing.setTimeout(ANSWER_TIMEOUT_MS, () =>
      outgoing.destroy(new Error(`no answer within ${ANSWER_TIMEOUT_MS / 1000} s`)),
    )
    outgoing.on('error', reject).on('response', (answer) => {
      answer.on('error', () => undefined).resume()
      resolve(new Message({ status: answer.statusCode, headers: fromRawHeaders(answer.rawHeaders) }))
    })
    outgoing.end(body)
  })
}
