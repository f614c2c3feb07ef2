import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import { plural } from '../../core/text/words.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import type { BodyFormat } from '../../formats/format.ts'
import type { OpenApi } from '../api.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import type { Media } from '../operation.ts'
import { partsOf } from './alternatives.ts'
import { describesEnvelope, eventFindings, payloadFindings } from './events.ts'
import { type Judge, valueFindings, violationsOf } from './judge.ts'

/** What a media type says of a sequence. Before OpenAPI 3.2, its `schema` was often that of one item. */
export function sequenceSchemas(
  { schemas }: OpenApi,
  { schema, itemSchema }: Media,
): { whole: Node | undefined; older: Node[] } {
  const types = schema ? schemas.typesOf([schema]) : []
  if (schema && types.includes('array')) return { whole: schema, older: schemas.below([schema], 0) }
  // `type: string` says only that the body is some text.
  return { whole: undefined, older: schema && !itemSchema && types.join() !== 'string' ? [schema] : [] }
}

/** Where the items of a stream, or of a multipart body, depart from their media type. */
export function itemsFindings(judge: Judge, media: Media, format: BodyFormat, items: Json[]): Finding[] {
  const { whole, older } = sequenceSchemas(judge.api, media)
  const { itemSchema } = media
  const findings = items.flatMap((item, index) => {
    const own = [
      ...(itemSchema ? itemFindings(judge, format, [itemSchema], item, true) : []),
      ...(older.length > 0 ? itemFindings(judge, format, older, item, false) : []),
    ]
    // An array may be the schema of each line, where every line is one.
    const isOneItem = own.length > 0 && whole && !itemSchema && Array.isArray(item)
    if (isOneItem && violationsOf(judge, [whole], item).length === 0) return []
    return own.map((finding) => ({
      ...finding,
      path: [index, ...(finding.path ?? [])],
      place: [`${format.itemNoun} ${index + 1}`, nameOf(format, item), finding.place].filter(Boolean).join(' '),
    }))
  })
  return whole ? [...findings, ...wholeFindings(judge, whole, format, items)] : findings
}

const nameOf = ({ hasEvents }: BodyFormat, item: Json): string =>
  hasEvents && valueAt(item, ['event']) ? `(${valueAt(item, ['event'])})` : ''

export function itemFindings(
  judge: Judge,
  format: BodyFormat,
  schemas: Node[],
  item: Json,
  isWholeItem: boolean,
): Finding[] {
  if (!format.hasEvents) {
    return valueFindings(judge, schemas, item).map((finding) => ({
      ...finding,
      place: finding.path?.length ? formatJsonPath(finding.path) : undefined,
    }))
  }
  const event = item as JsonObject
  if (!isWholeItem && !describesEnvelope(judge.api, schemas)) return payloadFindings(judge, schemas, event)
  const findings = eventFindings(judge, schemas, event)
  // Data may have a member `data` of its own, as a GraphQL answer has.
  const data = findings.length > 0 && !isWholeItem ? attempt(() => parseJson(String(event.get('data')))) : undefined
  return valueAt(data, ['data']) === undefined ? findings : payloadFindings(judge, schemas, event)
}

/** How many items there must be, and which kinds. */
function wholeFindings(judge: Judge, whole: Node, format: BodyFormat, items: Json[]): Finding[] {
  const { document } = judge.api
  const noun = format.itemNoun ?? 'item'
  const finding = (node: Node, keyword: string, problem: string, expected: string): Finding => ({
    part: 'body',
    keyword,
    problem,
    expected,
    actual: keyword === 'contains' ? `${plural(items.length, noun)} of other kinds` : plural(items.length, noun),
    span: document.spanOf(node, keyword),
  })
  const isAmong = (kind: Node): boolean =>
    items.some((item) => itemFindings(judge, format, [kind], item, judge.api.isInferred).every(isHarmless))
  return partsOf(judge.api, [whole]).flatMap((node) => {
    const { minItems: least, maxItems: most, contains: kind } = node
    if (typeof least === 'number' && items.length < least)
      return finding(node, 'minItems', `has too few ${noun}s`, `at least ${plural(least, noun)}`)
    if (typeof most === 'number' && items.length > most)
      return finding(node, 'maxItems', `has too many ${noun}s`, `at most ${plural(most, noun)}`)
    if (!isObject(kind) || node.minContains === 0 || isAmong(kind)) return []
    return finding(node, 'contains', `lacks ${describeKind(kind, noun)}`, `at least one such ${noun}`)
  })
}

/** A field that is new, in an item that is of the right kind. */
const isHarmless = ({ keyword, path = [] }: Finding): boolean => keyword === 'added' && path.length > 0

const describeKind = (kind: Node, noun: string): string =>
  typeof kind.title === 'string' ? kind.title : `any ${noun} like ${stringifyJson(fromPlain(kind))}`
