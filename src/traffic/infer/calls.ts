import type { Json, JsonPath } from '../../core/json/json.ts'
import { answersIn, withJson } from '../../protocols/batch.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Recorded } from '../recorded.ts'
import { withoutZeroValues } from './values/zero-values.ts'

export interface RecordedCall extends Recorded {
  /** It was one call of a batch. */
  wasBatched?: boolean
  /** For gRPC: the places in the request that were not on the wire, and only show their zero value. */
  zeroValues?: JsonPath[]
}

/**
 * The calls of a batch as exchanges of their own, so that each has its own mock and schema however a client batches them.
 * A call that failed stays in a list of one, and a notification stays beside the next call, since the status that either
 * would get alone is not known.
 */
export function callsOf(recorded: Recorded): RecordedCall[] {
  const { request, response } = recorded
  const protocol = protocolOf(request)
  const answers = protocol.batching && answersIn(protocol, request, response)
  const calls = answers && request.jsonIfAny()
  if (!response || !answers || !Array.isArray(calls)) return [recorded]
  const exchange = (sent: Json, answer: Json | undefined): RecordedCall => ({
    ...recorded,
    request: withJson(request, sent),
    response: answer === undefined ? response : withJson(response, answer),
    wasBatched: true,
  })
  const lastAnswered = answers.findLastIndex((answer) => answer !== undefined)
  if (lastAnswered < 0) return calls.map((call) => exchange([call], undefined))
  let start = 0
  return answers.flatMap((answer, index) => {
    if (answer === undefined) return []
    const together = calls.slice(start, index === lastAnswered ? undefined : index + 1)
    start = index + 1
    const [only] = together.length === 1 && !protocol.isError(withJson(response, answer)) ? together : []
    return only === undefined ? exchange(together, [answer]) : exchange(only, answer)
  })
}

/** Traffic as a contract holds it: one exchange for each call of a batch, and gRPC requests without their zero values. */
export const asContractHolds = (traffic: readonly Recorded[]): Recorded[] =>
  traffic.flatMap(callsOf).map(withLeanRequest)

function withLeanRequest(recorded: RecordedCall): RecordedCall {
  const { request, zeroValues } = recorded
  const json = zeroValues?.length ? request.jsonIfAny() : undefined
  if (json === undefined || !zeroValues) return recorded
  return { ...recorded, request: request.with({ json: withoutZeroValues(json, zeroValues) }), zeroValues: undefined }
}
