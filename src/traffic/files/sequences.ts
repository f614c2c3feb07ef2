import type { Json, JsonObject } from '../../core/json/json.ts'
import { Message, type MessageInit } from '../../core/message/message.ts'
import { STREAM_EVENTS } from '../../mock/request/grpc.ts'
import type { Step } from '../flows/flows.ts'
import { isWrite } from '../flows/relations.ts'
import { relaxed } from '../flows/relaxed.ts'
import type { Recorded } from '../recorded.ts'
import { fingerprintOf } from './mock-request.ts'
import { byRequest, gistOf } from './same-request.ts'

/** The exchanges that one mock answers, in order. */
export interface Sequence {
  key: string
  pattern: JsonObject
  exchanges: Turn[]
}

/** One request with its answer: a whole step, or one part of a conversation. */
export interface Turn {
  step: Step
  recorded: Recorded
}

/** The turns of each step that has an answer, in order. */
export const turnsOf = (steps: readonly Step[]): Turn[] =>
  steps.flatMap((step) =>
    partsOfConversation(step.recorded).flatMap((recorded) => (recorded.response ? { step, recorded } : [])),
  )

/** A conversation is answered message by message, so each part of it has a mock of its own. */
function partsOfConversation(recorded: Recorded): Recorded[] {
  const { request, response, replyCounts } = recorded
  if (!replyCounts || !response) return [recorded]
  const sent = request.json() as Json[]
  const replies = [...(response.json() as Json[])]
  const total = replies.length
  const { status, reason, trailers } = response
  return replyCounts.flatMap((count, index) => {
    const repliesBefore = total - replies.length
    const cues = recorded.cues
      ?.map((cue) => ({ ...cue, message: cue.message - repliesBefore }))
      .filter(({ message }) => message >= 1 && message <= count)
    const json = replies.splice(0, count)
    const headers = index === 0 ? response.headers : []
    const ending = index === replyCounts.length - 1 ? { status, reason, trailers } : {}
    const reply = new Message({ protocol: 'grpc', json, headers, ...ending })
    const turn = clientPart(sent, index)
    const isSilent = count === 0 && headers.length === 0 && reply.status === 0 && reply.trailers.length === 0
    // An end of the stream at which the service did nothing needs no mock.
    if (turn.method && isSilent) return []
    return { ...recorded, replyCounts: undefined, cues, request: request.with(turn), response: reply }
  })
}

/** What the client did at one turn of a conversation: it opened the stream, sent a message, or closed it. */
function clientPart(sent: Json[], index: number): MessageInit {
  if (index === 0) return { method: STREAM_EVENTS.open, json: undefined }
  return index > sent.length ? { method: STREAM_EVENTS.close, json: sent } : { json: sent[index - 1] }
}

/** Groups traffic that is in no flow into mocks. The repeats of a request are its sequence. */
export function sequencesOf(steps: readonly Step[]): Sequence[] {
  const asked = turnsOf(steps).map((turn) => ({ ...turn, request: relaxed(turn.recorded) }))
  return byRequest(asked).map(({ pattern, turns }) => ({
    key: fingerprintOf(pattern),
    pattern,
    exchanges: withoutRepeatedEnd(turns),
  }))
}

/** The last answer of a mock repeats by itself. */
export function withoutRepeatedEnd<Each extends Turn>(turns: Each[]): Each[] {
  if (turns.length < 2) return turns
  const gists = turns.map(({ recorded, step }) =>
    gistOf(recorded, isWrite(recorded) || step.captures.length > 0 ? 'all' : 'steady'),
  )
  const lastDifferent = gists.findLastIndex((gist) => gist !== gists.at(-1))
  return turns.slice(0, lastDifferent + 2)
}
