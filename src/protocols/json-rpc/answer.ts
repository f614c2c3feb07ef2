import { type Json, jsonEquals } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { describeJson } from '../../expr/schema/describe.ts'
import { comesInPieces, describeBody, documentsIn } from '../answers/documents.ts'
import { type Flaw, lostMessage, ownAnswers, type Recording, turnedNull } from '../answers/flaw.ts'

/** The call was taken, and its answer will come over another connection. */
const ACCEPTED = 202

export function flawsOfAnswer(call: Message, response: Message, recording: Recording): Flaw[] {
  const id = valueAt(call.jsonIfAny(), ['id'])
  const wasAccepted = response.status === ACCEPTED && response.jsonIfAny() === undefined
  // In version 1.0 a notification has the id null.
  if (id === undefined || id === null || wasAccepted) return []
  const answer = answerIn(response)
  if (!(answer instanceof Map))
    return [
      { problem: 'is no JSON-RPC answer', expected: 'an object with result or error', actual: describeBody(response) },
    ]
  const hasFailed = Boolean(answer.get('error'))
  const recorded = ownAnswers(recording).map(answerIn)
  const recordedErrors = recorded.flatMap((each) => valueAt(each, ['error']) || [])
  const ofContent = hasFailed
    ? lostMessage(['error'], answer.get('error'), recordedErrors)
    : flawsOfResult(answer, recorded)
  return [...flawsOfId(id, answer.get('id'), hasFailed), ...ofContent]
}

/** A stream may hold the server's own calls and notifications before the answer. */
function answerIn(response: Message): Json | undefined {
  const documents = documentsIn(response)
  if (!comesInPieces(response)) return documents[0]
  return documents.flat().findLast((each) => valueAt(each, ['method']) === undefined)
}

function flawsOfId(sent: Json, given: Json | undefined, hasFailed: boolean): Flaw[] {
  // A server that could not read the call cannot know its id.
  if (jsonEquals(sent, given) || (hasFailed && given === null)) return []
  const problem = given === undefined ? 'is missing' : 'is not the id of the call'
  return [{ path: ['id'], problem, expected: describeJson(sent), actual: describeJson(given) }]
}

function flawsOfResult(answer: Json, recorded: (Json | undefined)[]): Flaw[] {
  const path = ['result']
  const result = valueAt(answer, path)
  if (result === undefined)
    return [{ path, problem: 'is missing, and there is no error', expected: 'a result', actual: 'nothing' }]
  const before = recorded.map((each) => valueAt(each, path))
  return turnedNull(path, result, before)
}
