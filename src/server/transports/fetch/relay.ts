import type { Limits } from '../../../core/limits.ts'
import { HOP_BY_HOP, Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { formatOf } from '../../../formats/table.ts'
import { type HttpUrl, targetBelow } from '../../../wire/http/url.ts'
import { headersToPassOn } from '../../outbound/outbound.ts'
import { BodyCopy, brokeOff, type Relayed, type RelayPlan, unreachable } from '../../outbound/relay-plan.ts'
import { sendsBody } from '../framing.ts'
import { fromFetchHeaders, toFetchHeaders, toResponse } from './headers.ts'

export type Fetch = (request: Request) => Promise<Response>

interface Passage extends RelayPlan {
  fetch: Fetch
  limits: Limits
  signal: AbortSignal
  /** Gives the client its answer. A stream is still being relayed while the client reads it. */
  respond(response: Response, isStream: boolean): void
}

function toRequest(url: HttpUrl, target: string, request: Message, signal?: AbortSignal): Request {
  const { method, body } = request
  const headers = withoutHeaders(headersToPassOn(url, request), /^content-length$/i)
  const init = { method, headers: toFetchHeaders(headers), body: body.length > 0 ? body : undefined, signal }
  return new Request(url.origin + target, { ...init, redirect: 'manual' })
}

/** fetch decompresses a body, so its coding and its length no longer hold. */
function receivedHeaders({ headers }: Response): Pair[] {
  const kept = withoutHeaders(fromFetchHeaders(headers), HOP_BY_HOP)
  return headers.has('content-encoding') ? withoutHeaders(kept, /^content-(encoding|length)$/) : kept
}

/** Sends a callback. Only the head of its answer is of interest. */
export async function postByFetch(fetch: Fetch, url: HttpUrl, request: Message): Promise<Message> {
  const answer = await fetch(toRequest(url, url.target, request))
  answer.body?.cancel().catch(() => undefined)
  return new Message({ status: answer.status, headers: receivedHeaders(answer) })
}

/** Passes a request on with fetch. A stream is passed on as it comes, and any other answer is journalled before the client has it. */
export async function relayByFetch(passage: Passage): Promise<Relayed> {
  const { url, request, fetch, limits, signal, changeHeaders } = passage
  try {
    const answer = await fetch(toRequest(url, targetBelow(url, request.target), request, signal))
    const headers = receivedHeaders(answer)
    const received = new Message({
      origin: url.origin,
      status: answer.status,
      reason: answer.statusText,
      headers,
      limits,
    })
    const head = { status: answer.status, reason: answer.statusText, headers: changeHeaders?.(headers) ?? headers }
    if (answer.body && formatOf(received).isStream)
      return await streamBack(answer.body, received, passage, (body) => passage.respond(toResponse(head, body), true))
    const body = Buffer.from(await answer.arrayBuffer())
    passage.respond(toResponse(head, sendsBody(request, answer.status) ? body : null), false)
    if (body.length > limits.maxBodyBytes) return { request, response: received, arrivals: [], shortfall: 'too-large' }
    return { request, response: received.with({ body }), arrivals: [] }
  } catch (error) {
    if (signal.aborted) return { request, arrivals: [], shortfall: 'client-left' }
    return { request, arrivals: [], problem: unreachable(url, (error as Error).cause ?? error) }
  }
}

function streamBack(
  source: ReadableStream<Uint8Array>,
  head: Message,
  { request, url, limits }: Passage,
  respond: (body: ReadableStream<Uint8Array>) => void,
): Promise<Relayed> {
  const reader = source.getReader()
  const copy = new BodyCopy(limits.maxBodyBytes)
  return new Promise((resolve) => {
    const finish = (ending: Pick<Relayed, 'shortfall' | 'problem'>): void =>
      resolve({ request, response: head.with({ body: copy.bytes }), arrivals: copy.arrivals, ...ending })
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const { value } = await reader.read().catch((error: unknown) => {
        finish({ shortfall: 'server-broke', problem: brokeOff(url) })
        throw error
      })
      if (value) {
        copy.add(Buffer.from(value))
        controller.enqueue(value)
      } else {
        finish({ shortfall: copy.isTooLarge ? 'too-large' : undefined })
        controller.close()
      }
    }
    const cancel = (): Promise<void> => {
      finish({ shortfall: 'client-left' })
      return reader.cancel()
    }
    respond(new ReadableStream({ pull, cancel }))
  })
}
