// An older document has no headers, and no schema for XML or a stream. New traffic alone cannot give it those, since the
// answers that were recorded before must fit them too. Those are still in the mocks.
import { entryOf } from '../../../core/collections.ts'
import type { Json, JsonObject } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import type { Span } from '../../../core/source/source.ts'
import { segmentsOf } from '../../../core/url/path-template.ts'
import { formatOfType } from '../../../formats/table.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import { type Operation, type ResponseSpec, responseFor } from '../../../openapi/operation.ts'
import { operationNameOf, protocolOf } from '../../../protocols/table.ts'
import type { Recorded } from '../../recorded.ts'
import { isActedOn } from '../headers.ts'
import { inferResponse } from '../operations.ts'
import { mapOf } from './merge-schema.ts'
import { storedAnswers } from './stored-answers.ts'

/** A response of the document, as all its answers so far would have it. */
export interface Completion {
  span: Span | undefined
  response: JsonObject
}

const hasShape = (type: string): boolean => {
  const { elements, items } = formatOfType(type)
  return (elements ?? items) !== undefined
}

const lacksSomething = ({ node, content }: ResponseSpec, answer: Message): boolean =>
  (!node.headers && answer.headers.some(([name]) => isActedOn(name))) ||
  content.some((media) => Object.keys(media.node).length === 0 && hasShape(media.type))

/** For each response that this traffic has and the document says too little of. `mocks` gives those of the contract. */
export function completionsFor(
  api: OpenApi,
  traffic: readonly Recorded[],
  mocks: () => JsonObject[],
  folder: string,
): Completion[] {
  const lacking = new Map<ResponseSpec, { operation: Operation; exchanges: Recorded[] }>()
  const answered = new Map<ResponseSpec, Recorded[]>()
  for (const recorded of traffic) {
    const { request, response } = recorded
    const operation = api.find(request, operationNameOf(request))?.operation
    const spec = operation && response && responseFor(operation, response.status)
    if (!spec || operation.method !== request.method || operation.undivided) continue
    const exchanges = entryOf(answered, spec, () => [])
    exchanges.push(recorded)
    if (lacksSomething(spec, response)) lacking.set(spec, { operation, exchanges })
  }
  const stored = lacking.size > 0 ? answersByResponse(api, mocks(), folder, lacking) : undefined
  return Array.from(lacking, ([spec, { operation, exchanges }]) => {
    const { clientChoosesFields: allOptional = false, callId } = protocolOf((exchanges[0] as Recorded).request)
    const rules = { isAnswer: true, allOptional, callId, isCutOff: exchanges.some(({ isEndless }) => isEndless) }
    const answers = [...(stored?.get(spec) ?? []), ...exchanges.flatMap(({ response }) => response ?? [])]
    return { span: api.document.spanOf(spec.node), response: mapOf(inferResponse(answers, operation.method, rules)) }
  })
}

function answersByResponse(
  api: OpenApi,
  mocks: JsonObject[],
  folder: string,
  wanted: ReadonlyMap<ResponseSpec, unknown>,
): Map<ResponseSpec, Message[]> {
  const answers = new Map<ResponseSpec, Message[]>()
  for (const mock of mocks) {
    const [method = 'GET', path = '', name] = ['method', 'path', 'operation'].map((key) => textAt(mock, key))
    const operation = api.find({ method, segments: segmentsOf(path) }, name)?.operation
    if (!operation?.responses.some((spec) => wanted.has(spec))) continue
    for (const answer of storedAnswers(mock, folder)) {
      const spec = responseFor(operation, answer.status)
      if (spec) entryOf(answers, spec, () => []).push(answer)
    }
  }
  return answers
}

function textAt(mock: JsonObject, key: string): string | undefined {
  const value = valueAt(mock, ['request', key])
  return typeof value === 'string' ? value : undefined
}

/** Gives a Response Object what it lacks, in place. */
export function complete(old: Json | undefined, whole: JsonObject): void {
  if (!(old instanceof Map)) return
  const headers = whole.get('headers')
  if (headers && !old.has('headers')) old.set('headers', headers)
  const content = mapOf(old.get('content'))
  for (const [type, media] of mapOf(whole.get('content'))) {
    const written = content.get(type)
    const isBare = written instanceof Map && written.size === 0
    if (isBare && hasShape(type) && mapOf(media).has('schema')) content.set(type, media)
  }
  const anyOther = valueAt(whole, ['content', '*/*'])
  if (anyOther && content.size > 0 && !content.has('*/*')) content.set('*/*', anyOther)
}
