import { type Diagnostic, isError } from '../core/diagnostics/diagnostic.ts'
import type { Message } from '../core/message/message.ts'
import { checkExchange } from '../openapi/check.ts'
import { answerFromSchema } from '../openapi/samples/answer.ts'
import { callsIn, splitExchange } from './batch.ts'
import { http } from './http.ts'
import type { Protocol } from './protocol.ts'

type Definition = Pick<Protocol, 'name' | 'owns'> &
  Partial<
    Pick<Protocol, 'isError' | 'errors' | 'flawsOf' | 'batching' | 'fitAnswer' | 'callId' | 'clientChoosesFields'>
  > & {
    /** These two are asked of one call, and never of a batch. */
    operation(call: Message): string
    onlyReads(call: Message): boolean
  }

/** A protocol that sends many operations to one HTTP method and path, where OpenAPI describes each by its name. */
export function overHttp(definition: Definition): Protocol {
  const callsOf = (request: Message): Message[] => callsIn(protocol, request) ?? [request]
  const protocol: Protocol = {
    ...http,
    ...definition,
    operation(request) {
      const calls = callsIn(protocol, request)
      return calls ? `batch of ${calls.map(definition.operation).join(', ')}` : definition.operation(request)
    },
    onlyReads: (request) => callsOf(request).every(definition.onlyReads),
    declares: ({ openapi }, request) =>
      callsOf(request).some((call) => openapi?.find(call, definition.operation(call)) !== undefined),
    check({ openapi }, request, response, options) {
      if (!openapi) return []
      // A document that does not tell the operations apart describes a batch as a whole.
      const asWhole = (): Diagnostic[] => checkExchange(openapi, request, response, options)
      if (!openapi.tellsOperationsApart(request)) return asWhole()
      const problems = splitExchange(protocol, request, response).flatMap((call) =>
        checkExchange(openapi, call.request, call.response, options, protocol.operation(call.request)),
      )
      const mayBeOlder = problems.some(isError) && openapi.find(request)?.operation.undivided !== undefined
      return mayBeOlder && !asWhole().some(isError) ? [] : problems
    },
    sampleAnswer({ openapi }, request, seed) {
      const operation = openapi?.find(request, protocol.operation(request))?.operation
      return openapi && operation && { response: answerFromSchema(openapi, operation, request, seed) }
    },
  }
  return protocol
}

/** Whether a POST has this text in its body. It spares most bodies from being parsed. */
export const posts = (request: Message, text: Buffer): boolean =>
  request.method === 'POST' && request.bytesOrBody().includes(text)
