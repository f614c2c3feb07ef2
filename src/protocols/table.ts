import type { Message } from '../core/message/message.ts'
import { comesInPieces } from './answers/documents.ts'
import { isDemanded } from './answers/error.ts'
import { aws } from './aws.ts'
import { eachAnswerIn } from './batch.ts'
import { graphql } from './graphql/graphql.ts'
import { grpc } from './grpc/grpc.ts'
import { http } from './http.ts'
import { jsonRpc } from './json-rpc/json-rpc.ts'
import type { Protocol } from './protocol.ts'
import { soap } from './soap/soap.ts'

/** The first that owns a request has it, so a protocol stands above the plain one of its carrier. */
export const PROTOCOLS: Protocol[] = [aws, graphql, jsonRpc, soap, http, grpc]

const PLAIN_PROTOCOLS: Record<Message['protocol'], Protocol> = { http, grpc }

export function protocolOf(request: Message): Protocol {
  for (const protocol of PROTOCOLS) if (protocol.carrier === request.protocol && protocol.owns(request)) return protocol
  return carrierOf(request)
}

/** The name that tells a request's operation from the others at its method and path. Plain HTTP and gRPC need none. */
export function operationNameOf(request: Message): string | undefined {
  const protocol = protocolOf(request)
  return protocol === carrierOf(request) ? undefined : protocol.operation(request)
}

/** The plain protocol of what carried a message. It is enough to name a status, so it serves for a response alone. */
export const carrierOf = (message: Pick<Message, 'protocol'>): Protocol => PLAIN_PROTOCOLS[message.protocol]

/** A response's status as users write it: `404`, `NOT_FOUND`. */
export const statusText = (response: Message): string => String(carrierOf(response).statusName(response.status))

/** Whether an answer tells of an error in its protocol's own way, be it beside data or in one call of a batch. */
export function hasErrorsInBody(request: Message, response: Message): boolean {
  const protocol = protocolOf(request)
  const { errors } = protocol
  return errors !== undefined && eachAnswerIn(protocol, response).some(({ answer }) => errors.in(answer).length > 0)
}

/** Whether an answer has an error status, or any error in its body. */
export const hasErrors = (request: Message, response: Message): boolean =>
  protocolOf(request).isError(response) || hasErrorsInBody(request, response)

/** Whether a JSONPath or an XPath reads the errors of some protocol. */
export const readsErrors = (path: string): boolean => PROTOCOLS.some(({ errors }) => errors?.query.test(path))

/** Lines of `[Asserts]` that demand the errors in an answer's body. None where plain Hurl cannot reach into it. */
export function errorAssertsFor(request: Message, response: Message): string[] {
  const protocol = protocolOf(request)
  const { errors } = protocol
  if (!errors || comesInPieces(response)) return []
  const [only, ...others] = eachAnswerIn(protocol, response)
  // The answers of a batch may come in another order next time.
  if (!only || others.length > 0) return []
  const all = errors.in(only.answer)
  return [...new Set(all.filter(isDemanded).map((error) => errors.assertFor(error, all, only.root)))]
}
