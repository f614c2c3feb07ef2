import { groupBy } from '../../core/collections.ts'
import { type Json, type JsonObject, scalarText } from '../../core/json/json.ts'
import { Message, type MessageInit } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import { ANY } from '../../expr/builtins/json-match.ts'
import { pairsToJson } from '../../formats/pairs.ts'
import { valuesIn } from '../../formats/values.ts'
import { STREAM_EVENTS } from '../../mock/request/grpc.ts'
import { protocolOf } from '../../protocols/table.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Step } from '../flows/flows.ts'
import type { Recorded } from '../recorded.ts'
import { freshKindOf } from '../values.ts'
import { fingerprintOf, patternOf, relaxed } from './mock-request.ts'

/** The exchanges that one mock answers, in order. */
export interface Sequence {
  key: string
  pattern: JsonObject
  exchanges: { step: Step; recorded: Recorded }[]
}

/** A conversation is answered message by message, so each part of it has a mock of its own. */
function partsOfConversation(recorded: Recorded): Recorded[] {
  const { request, response, replyCounts } = recorded
  if (!replyCounts || !response) return [recorded]
  const sent = request.json() as Json[]
  const replies = [...(response.json() as Json[])]
  const { status, reason, trailers } = response
  return replyCounts.flatMap((count, index) => {
    const json = replies.splice(0, count)
    const headers = index === 0 ? response.headers : []
    const ending = index === replyCounts.length - 1 ? { status, reason, trailers } : {}
    const reply = new Message({ protocol: 'grpc', json, headers, ...ending })
    const turn = turnOf(sent, index)
    const isSilent = count === 0 && headers.length === 0 && reply.status === 0 && reply.trailers.length === 0
    // An end of the stream at which the service did nothing needs no mock.
    if (turn.method && isSilent) return []
    return { ...recorded, replyCounts: undefined, request: request.with(turn), response: reply }
  })
}

/** What the client did at one turn of a conversation: it opened the stream, sent a message, or closed it. */
function turnOf(sent: Json[], index: number): MessageInit {
  if (index === 0) return { method: STREAM_EVENTS.open, json: undefined }
  return index > sent.length ? { method: STREAM_EVENTS.close, json: sent } : { json: sent[index - 1] }
}

/** What an answer says, apart from what a service makes up afresh each time. */
function gistOf({ response }: Recorded, exactly = false): string {
  if (!response) return ''
  const values = valuesIn(response, { nested: false }).map(([value, place]) => [
    place.name,
    place.path.length,
    (!exactly && freshKindOf(value, place)) || scalarText(value),
  ])
  return JSON.stringify([
    response.status,
    values,
    response.textIfAny() === undefined && response.body.toString('base64'),
  ])
}

/** The headers of a request that could decide its answer. Of a credential only its presence counts. */
const telling = (request: Message): Pair[] =>
  request.headers
    .filter(([name]) => !/^(cookie|content-type|origin)$/i.test(name))
    .map(([name, value]) => [name.toLowerCase(), holdsStandIn(value) || value.includes(ANY) ? ANY : value])

/** Groups traffic into mocks. Requests that differ only in a header are told apart by it, if their answers differ too. */
export function sequencesOf(steps: readonly Step[]): Sequence[] {
  const exchanges = steps.flatMap((step) =>
    partsOfConversation(step.recorded)
      .filter(({ response }) => response)
      .map((recorded) => {
        const request = relaxed(recorded)
        return { step, recorded, pattern: patternOf(request), headers: telling(request) }
      }),
  )
  return [...groupBy(exchanges, ({ pattern }) => fingerprintOf(pattern)).values()].flatMap((group) => {
    const names = new Set(group.flatMap(({ headers }) => headers.map(([name]) => name)))
    const gists = group.length > 1 ? group.map(({ recorded }) => gistOf(recorded)) : []
    const deciding = [...names].filter((name) => {
      const byValue = groupBy(group.keys(), (index) =>
        JSON.stringify(group[index]?.headers.filter(([key]) => key === name)),
      )
      const answers = Array.from(byValue.values(), (indexes) => new Set(indexes.map((index) => gists[index])))
      // If some answer comes with two values of the header, it is not the header that decides.
      const isKnown =
        /^(accept|accept-language|authorization|range|if-.*|prefer|.*(key|token|version|tenant).*)$/.test(name) ||
        !/\d{3}|[\da-f]{8}/.test([...byValue.keys()].join())
      return isKnown && byValue.size > 1 && answers.reduce((sum, set) => sum + set.size, 0) === new Set(gists).size
    })
    const withHeaders = group.map((exchange) => {
      const headers = exchange.headers.filter(([name]) => deciding.includes(name))
      return {
        ...exchange,
        pattern: headers.length > 0 ? new Map(exchange.pattern).set('headers', pairsToJson(headers)) : exchange.pattern,
      }
    })
    return Array.from(
      groupBy(withHeaders, ({ pattern }) => fingerprintOf(pattern)),
      ([key, same]) => ({ key, pattern: same[0]?.pattern as JsonObject, exchanges: withoutRepeatedEnd(same) }),
    )
  })
}

/** The last answer of a mock repeats by itself. */
function withoutRepeatedEnd(exchanges: Sequence['exchanges']): Sequence['exchanges'] {
  const says = ({ recorded, step }: Sequence['exchanges'][number]): string =>
    gistOf(recorded, !protocolOf(recorded.request).onlyReads(recorded.request) || step.captures.length > 0)
  const final = exchanges.length > 1 ? says(exchanges.at(-1) as Sequence['exchanges'][number]) : ''
  const lastDifferent = exchanges.length > 1 ? exchanges.findLastIndex((exchange) => says(exchange) !== final) : -1
  return exchanges.slice(0, lastDifferent + 2)
}
