import { uniqueBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json, JsonObject } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { essenceOf, isJsonType } from '../../core/message/media-type.ts'
import { clip } from '../../core/text/words.ts'
import { describeJson } from '../../expr/schema/describe.ts'
import type { OpenApi } from '../api.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import { type Alternative, alternativesOf, partsOf, propertiesIn, schemasUnder, typesIn } from './alternatives.ts'
import { addition, bestOf, isAmbiguity, type Judge, valueFindings, violationsOf } from './judge.ts'

const EVENT_FIELDS = ['event', 'data', 'id', 'retry']
/** What a client calls an event that has no name. */
export const UNNAMED_EVENT = 'message'

/** Data such as `[DONE]`, which only says that the stream is over. */
export const isClosingMark = (data: string): boolean => /^(\[[A-Z_]{3,12}\]|DONE|END|EOF)$/.test(data.trim())

/** An event that only keeps the connection open. */
export const isHeartbeat = (name: string): boolean => /^(ping|pong|heartbeat|keep[-_]?alive|noop)$/i.test(name)

/** Whether a schema is that of a whole event. Before OpenAPI 3.2 it was more often that of the event's data. */
export function describesEnvelope({ schemas }: OpenApi, described: readonly Node[]): boolean {
  const names = schemas.propertyNames(described)
  return names.some((name) => name === 'data' || name === 'event') && names.every((name) => EVENT_FIELDS.includes(name))
}

/** Whether the parts of a string's schema say that it holds JSON. */
export const holdsJson = (parts: readonly Node[]): boolean =>
  parts.some(({ contentMediaType: type, contentSchema }) =>
    type === undefined ? contentSchema !== undefined : isJsonType(essenceOf(String(type))),
  )

const inData = (finding: Finding): Finding => ({
  ...finding,
  path: ['data', ...(finding.path ?? [])],
  place: finding.path?.length ? `data ${formatJsonPath(finding.path)}` : 'data',
})

/** An event against the schemas of a whole event, with the JSON in its data. */
export function eventFindings(judge: Judge, schemas: readonly Node[], event: JsonObject): Finding[] {
  const { api } = judge
  const all = alternativesOf(api, schemas)
  const named = all.filter((alternative) => isForEvent(judge, alternative, event))
  // A client passes over the events that it does not listen to.
  if (named.length === 0 && api.isInferred)
    return [addition(describeJson(event.get('event') ?? UNNAMED_EVENT), api.document.spanOf(schemas[0]))]
  const ways = (named.length > 0 ? named : all).flatMap(({ parts }) =>
    alternativesOf(api, propertiesIn(parts).get('data') ?? []).map((data) => ({ parts, data: data.parts })),
  )
  const best = bestOf(ways, ({ parts, data }) => {
    const findings = findingsOneWay(judge, parts, data, event)
    return [findings, findings]
  })
  return best ?? []
}

/** Whether a branch is for events of this name. In an inferred document, one for a closing mark is for that alone. */
function isForEvent(judge: Judge, { parts }: Alternative, event: JsonObject): boolean {
  const properties = propertiesIn(parts)
  const mark = judge.api.isInferred ? properties.get('data')?.[0]?.const : undefined
  if (mark !== undefined && mark !== event.get('data')) return false
  return violationsOf(judge, properties.get('event') ?? [], event.get('event') ?? UNNAMED_EVENT).length === 0
}

function findingsOneWay(judge: Judge, parts: Node[], dataParts: Node[], event: JsonObject): Finding[] {
  const text = String(event.get('data'))
  const types = typesIn(dataParts)
  const json = attempt(() => parseJson(text, judge.limits))
  // Many documents give `data` the type of the JSON in it.
  const isTypedAsJson = types.length > 0 && !types.includes('string')
  const envelope: JsonObject = new Map(event).set('data', isTypedAsJson && json !== undefined ? json : text)
  const listsNames = propertiesIn(parts)
    .get('event')
    ?.some((rule) => rule.const ?? rule.enum)
  if (listsNames && !envelope.has('event')) envelope.set('event', UNNAMED_EVENT)
  const ofEnvelope = ownViolations(judge, parts, envelope).map((finding) =>
    finding.path?.[0] === 'data'
      ? inData({ ...finding, path: finding.path.slice(1) })
      : { ...finding, place: finding.path?.join(' ') },
  )
  const ofData = ownViolations(judge, dataParts, envelope.get('data') ?? null).map(inData)
  const ofText = ofData.length > 0 && ofEnvelope.length === 0 ? ofData : ofEnvelope
  if (isTypedAsJson || !holdsJson(dataParts)) return ofText
  const content = schemasUnder(dataParts, 'contentSchema')
  const ofContent = json === undefined ? [notJson(judge, text, dataParts)] : valueFindings(judge, content, json)
  return [...ofText, ...ofContent.map(inData)]
}

/** What the parts say. One that holds a union would tell of its likeliest branch, so it is asked last. */
function ownViolations(judge: Judge, parts: readonly Node[], value: Json): Finding[] {
  const isPlain = (part: Node): boolean => partsOf(judge.api, [part]).every(({ oneOf, anyOf }) => !oneOf && !anyOf)
  const ofPlain = violationsOf(judge, parts.filter(isPlain), value)
  const holders = ofPlain.length > 0 ? [] : parts.filter((part) => !isPlain(part))
  const all = [...ofPlain, ...violationsOf(judge, holders, value)].filter((finding) => !isAmbiguity(finding))
  return uniqueBy(all, ({ path, keyword }) => `${keyword} ${path}`)
}

function notJson({ api }: Judge, text: string, parts: readonly Node[]): Finding {
  const rule = parts.find((node) => holdsJson([node])) ?? parts[0]
  return {
    part: 'body',
    keyword: 'type',
    problem: 'is not JSON',
    expected: 'JSON',
    actual: describeJson(clip(text, 200)),
    span: api.document.spanOf(rule, 'contentMediaType'),
  }
}

/** An event against the schemas of its data alone. They say nothing of a heartbeat or of the closing mark. */
export function payloadFindings(judge: Judge, schemas: readonly Node[], event: JsonObject): Finding[] {
  const text = String(event.get('data'))
  if (text === '' || isClosingMark(text) || isHeartbeat(String(event.get('event')))) return []
  const json = attempt(() => parseJson(text, judge.limits))
  const readings = json === undefined ? [text] : [json, text]
  const takesText = judge.api.schemas.typesOf(schemas).includes('string')
  const best = bestOf(takesText ? readings : readings.slice(0, 1), (value) => {
    const findings = valueFindings(judge, schemas, value)
    return [findings, findings]
  })
  return (best ?? []).map(inData)
}
