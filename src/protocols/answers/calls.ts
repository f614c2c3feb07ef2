// Pairs each call of a request with its own answer, however well or badly the service has answered.
import { entryOf, groupBy } from '../../core/collections.ts'
import { type Json, type JsonPath, stringifyJson } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { callsIn, loneAnswer } from '../batch.ts'
import type { Protocol } from '../protocol.ts'
import { comesInPieces, describeBody, documentsIn } from './documents.ts'
import type { Flaw } from './flaw.ts'

export interface AnsweredCall {
  call: Message
  /** Its place in the batch. */
  index: number
  answer: Message
  /** Where that answer stands in the body. */
  root: JsonPath
}

export interface Pairing {
  answered: AnsweredCall[]
  /** What is wrong with a batch's answer as a whole. */
  flaws: Flaw[]
}

const MOST_IDS_SHOWN = 10

export function pairCalls(protocol: Protocol, request: Message, response: Message): Pairing {
  const { batching } = protocol
  const calls = callsIn(protocol, request)
  if (!batching || !calls) return { answered: [{ call: request, index: 0, answer: response, root: [] }], flaws: [] }
  const all = calls.map((call, index) => ({ call, index }))
  const wanting = all.filter(({ call }) => batching.wantsAnswer(call.json()))
  const list = comesInPieces(response) ? documentsIn(response).flat() : response.jsonIfAny()
  if (Array.isArray(list)) {
    const paired = batching.pair(request.json() as Json[], list)
    return pairedWith(protocol, wanting, response, list, paired)
  }
  // An error for the batch as a whole is that of its first call.
  const first = wanting[0] ?? all[0]
  if (first && tellsErrors(protocol, response))
    return { answered: [{ ...first, answer: response, root: [] }], flaws: [] }
  return { answered: [], flaws: wanting.length > 0 ? [noList(wanting.length, response)] : [] }
}

const tellsErrors = ({ errors }: Protocol, answer: Message): boolean => Boolean(errors?.in(answer).length)

function pairedWith(
  protocol: Protocol,
  wanting: readonly Pick<AnsweredCall, 'call' | 'index'>[],
  response: Message,
  list: Json[],
  paired: readonly (Json | undefined)[],
): Pairing {
  const asMessage = (json: Json): Message => response.with({ json, headers: [] })
  const taken = new Set(paired)
  const positions = new Map(list.map((answer, position) => [answer, position]))
  // A call that could not be read gets an error without an id.
  const strayErrors = list.filter((answer) => !taken.has(answer) && tellsErrors(protocol, asMessage(answer)))
  const pairing: Pairing = { answered: [], flaws: [] }
  for (const { call, index } of wanting) {
    const answer = paired[index] ?? strayErrors.shift()
    if (answer === undefined) pairing.flaws.push(unanswered(protocol, call, index, list))
    else pairing.answered.push({ call, index, answer: asMessage(answer), root: [positions.get(answer) ?? index] })
  }
  return pairing
}

const noList = (count: number, response: Message): Flaw => ({
  problem: 'is no list, though the request is a batch',
  expected: `a list of ${plural(count, 'answer')}`,
  actual: describeBody(response),
})

function unanswered({ operation, callId }: Protocol, call: Message, index: number, list: Json[]): Flaw {
  const problem = `has no answer to call ${index + 1} of the batch, ${operation(call)}`
  if (!callId) return { problem, expected: 'an answer to each call', actual: plural(list.length, 'answer') }
  const idOf = (message: Json): string => stringifyJson(valueAt(message, [callId]) ?? null)
  const actual =
    list.length > 0
      ? `answers to ${list.slice(0, MOST_IDS_SHOWN).map(idOf).join(', ')}${list.length > MOST_IDS_SHOWN ? ' and others' : ''}`
      : 'an empty list'
  return { problem, expected: `an answer with the ${callId} ${idOf(call.json())}`, actual }
}

/** Gives what a recorded answer to this same request held for the call at an index. Each answer is taken apart once. */
export function recordedAnswersTo(
  protocol: Protocol,
  request: Message,
): (index: number, recorded: Message) => Message[] {
  const wanting = callsIn(protocol, request)?.filter((call) => protocol.batching?.wantsAnswer(call.json())) ?? []
  if (wanting.length <= 1) return (_index, recorded) => [answerOfMock(protocol, recorded)]
  const takenApart = new Map<Message, Map<number, AnsweredCall[]>>()
  const takeApart = (recorded: Message): Map<number, AnsweredCall[]> =>
    groupBy(pairCalls(protocol, request, recorded).answered, ({ index }) => index)
  return (index, recorded) => {
    const calls = entryOf(takenApart, recorded, () => takeApart(recorded)).get(index) ?? []
    return calls.map(({ answer }) => answer)
  }
}

/** A mock of one call may hold its answer in a list of one. */
export const answerOfMock = ({ batching }: Protocol, recorded: Message): Message =>
  batching ? loneAnswer(recorded) : recorded
