import { protocolOf } from '../../../protocols/table.ts'
import type { Step } from '../handling.ts'

/** Makes the answer of a mock that names its operation the answer to this very call, which in JSON-RPC has the call's id. */
export const fit: Step = (handling) => {
  const { match, reply, outcome } = handling
  if (outcome !== 'mock' || match?.mock.pattern.operation === undefined) return undefined
  const call = match.scope.message
  const { fitAnswer } = protocolOf(call)
  if (!fitAnswer) return undefined
  const { response, events } = reply
  handling.reply = {
    ...reply,
    response: fitAnswer(call, response),
    events: events?.map(({ delayMs, item }) => ({
      delayMs,
      item: fitAnswer(call, response.with({ body: item })).body,
    })),
  }
  return undefined
}
