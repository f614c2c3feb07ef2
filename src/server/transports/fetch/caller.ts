import { sleep } from '../../../core/duration.ts'
import type { Limits } from '../../../core/limits.ts'
import type { Message } from '../../../core/message/message.ts'
import type { Reply, Timed } from '../../../mock/response/reply.ts'
import type { Caller } from '../../engine/transport.ts'
import type { Requester } from '../../outbound/outbound.ts'
import type { Relayed, RelayPlan } from '../../outbound/relay-plan.ts'
import { firstHalf, headFor, sendsBody } from '../framing.ts'
import type { Outlet } from '../http/outlet.ts'
import { toResponse } from './headers.ts'
import { type Fetch, relayByFetch } from './relay.ts'

/** What `fetch` rejects with when a connection breaks. Inside a process, that is all that a fault can be. */
export class NetworkFault extends TypeError {
  constructor(fault: string) {
    super('fetch failed', { cause: new Error(`the mock answers with the fault "${fault}"`) })
  }
}

export interface FetchCall {
  requester: Requester
  signal: AbortSignal
  limits: Limits
  /** Makes our own requests to other servers. */
  fetch: Fetch
  /** All of the request's body, for a proxy. */
  wholeBody(): Promise<Buffer>
  /** The real connection, where the app is mounted in a server that has one. Only faults are committed on it. */
  connection: Outlet | undefined
}

/** A client in this process, which awaits a fetch Response. */
export class FetchCaller implements Caller {
  readonly hasConnection = false
  readonly requester: Requester
  readonly #call: FetchCall
  /** Absent while there is none, and for ever after the fault `hang`. */
  #answer: Response | NetworkFault | undefined
  #onStream: () => void = () => undefined

  constructor(call: FetchCall) {
    this.requester = call.requester
    this.#call = call
  }

  /** Runs the exchange, and settles as `fetch` would: it rejects for a fault, and when the request is aborted. */
  async responseAfter(exchange: () => Promise<void> | undefined): Promise<Response> {
    const { signal } = this.#call
    await new Promise<void>((resolve, reject) => {
      this.#onStream = resolve
      Promise.resolve(exchange()).then(resolve, reject)
    })
    if (!this.#answer && !signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve))
    signal.throwIfAborted()
    if (!this.#answer || this.#answer instanceof NetworkFault) throw this.#answer
    return this.#answer
  }

  wait(milliseconds: number): Promise<boolean> | boolean {
    const { signal } = this.#call
    return milliseconds <= 0 ? !signal.aborted : sleep(milliseconds, signal).then(() => !signal.aborted)
  }

  send(request: Message, reply: Reply): undefined {
    const { fault } = reply
    const { connection, signal } = this.#call
    const head = headFor(request, reply)
    if (fault && connection) connection.commitFault(fault, head, reply.response.body)
    else if (!fault || fault === 'truncate') this.#answer = toResponse(head, contentFor(request, reply, signal))
    else if (fault !== 'hang') this.#answer = new NetworkFault(fault)
  }

  async relay(plan: RelayPlan): Promise<Relayed> {
    const { fetch, limits, signal } = this.#call
    const request = plan.request.with({ body: await this.#call.wholeBody() })
    const respond = (response: Response, isStream: boolean): void => {
      this.#answer = response
      if (isStream) this.#onStream()
    }
    return relayByFetch({ ...plan, request, fetch, limits, signal, respond })
  }
}

function contentFor(
  request: Message,
  { response, events, fault }: Reply,
  signal: AbortSignal,
): Buffer | ReadableStream<Uint8Array> | null {
  if (!sendsBody(request, response.status)) return null
  if (fault) return timedStream([{ delayMs: 0, item: firstHalf(response.body) }], signal, new TypeError('terminated'))
  return events ? timedStream(events, signal) : response.body
}

/** A stream of pieces, each after its delay. It ends with `failure`, if there is one. */
function timedStream(pieces: Timed<Buffer>[], aborted: AbortSignal, failure?: Error): ReadableStream<Uint8Array> {
  const left = [...pieces]
  // A timer that outlived its reader would keep the process alive.
  const cancelled = new AbortController()
  aborted.addEventListener('abort', () => cancelled.abort(aborted.reason), { once: true })
  const source = {
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      const next = left.shift()
      await sleep(next?.delayMs ?? 0, cancelled.signal)
      cancelled.signal.throwIfAborted()
      if (next) controller.enqueue(next.item)
      else if (failure) controller.error(failure)
      else controller.close()
    },
    cancel: () => cancelled.abort(),
  }
  // Nothing is pulled ahead, since an error would throw away what was still unread.
  return new ReadableStream(source, { highWaterMark: 0 })
}
