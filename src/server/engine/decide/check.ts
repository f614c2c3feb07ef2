import { isError } from '../../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../../core/diagnostics/format.ts'
import { isClientError, type Message } from '../../../core/message/message.ts'
import { isProblem } from '../../../core/message/problem.ts'
import { describeMock } from '../../../mock/matching/miss.ts'
import { type Handling, plainRequest, type SETTLED, type ServerState, type Step } from '../handling.ts'
import { refuse } from '../refuse.ts'

/** Under strict validation a request is judged on its own first, so that a bad one moves no sequence or scenario on. */
export const checkRequest: Step = (handling, server) => {
  if (server.validate !== 'strict') return undefined
  noteViolations(handling, undefined, server)
  return refuseViolations(handling, 'the request')
}

/** Holds the request and its answer against the contract. */
export const checkAnswer: Step = (handling, server) => {
  const response = checkableAnswer(handling)
  noteViolations(handling, response, server)
  if (server.validate !== 'strict') return undefined
  if (!response) return refuseViolations(handling, 'the request')
  return refuseViolations(handling, handling.match ? `the mock ${describeMock(handling.match.mock)}` : 'the answer')
}

/** A contract says nothing of faults, WebSockets or our own refusals, and a proxy's answer is not known yet. */
function checkableAnswer({ reply, outcome }: Handling): Message | undefined {
  const { response, fault, socket } = reply
  if (outcome === 'schema') return isProblem(response) ? undefined : response
  return outcome === 'mock' && !fault && !socket ? response : undefined
}

export function noteViolations(handling: Handling, response: Message | undefined, { validate }: ServerState): void {
  const { service, match, outcome, isCheckable, protocol } = handling
  if (!service?.contract || validate === 'off' || !isCheckable) return
  const mock = match?.mock
  handling.violations = protocol.check(service.contract, plainRequest(handling), response, {
    responder: outcome === 'proxied' ? 'provider' : 'mock',
    isHandWritten: outcome === 'mock' && mock?.origin !== 'contract',
    // A contract that records how an invalid request is refused has that request in it on purpose.
    allowsInvalidRequest: mock?.origin === 'contract' && mock.answers.some(({ status }) => isClientError(status)),
  })
}

function refuseViolations(handling: Handling, culprit: string): typeof SETTLED | undefined {
  const errors = handling.violations.filter(isError)
  if (errors.length === 0) return undefined
  const problem = {
    code: 'contract-violation',
    message: `${culprit} breaks the contract of ${handling.service?.name}`,
    details: errors.map(({ message }) => message),
  }
  return refuse(handling, {
    status: 422,
    problem,
    members: { violations: errors.map((error) => diagnosticToJson(error)) },
  })
}
