import { fromPlain, type Json, scalarText } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { BodyFormat } from '../../formats/format.ts'
import { alternativesOf, partsOf, schemasUnder } from '../bodies/alternatives.ts'
import { describesEnvelope, isClosingMark } from '../bodies/events.ts'
import { itemFindings, sequenceSchemas } from '../bodies/items.ts'
import type { Judge } from '../bodies/judge.ts'
import type { Node } from '../document.ts'
import type { Media } from '../operation.ts'
import { madeUpValue } from './value.ts'

const MOST_KINDS = 20

/**
 * The items of a stream: those of an example, or else one of each kind, with the kinds that it must contain. Undefined
 * if the media type does not describe its items.
 */
export function sampleItems(
  judge: Judge,
  media: Media,
  format: BodyFormat,
  seed: string,
  example?: Json,
): Json[] | undefined {
  const { api, direction } = judge
  const { whole, older } = sequenceSchemas(api, media)
  const schemas = media.itemSchema ? [media.itemSchema] : older
  const isWholeItem = !format.hasEvents || media.itemSchema !== undefined || describesEnvelope(api, older)
  const toItem = (value: Json): Json => {
    if (!format.hasEvents) return value
    const isEvent = isWholeItem && value instanceof Map
    return isEvent
      ? new Map(value).set('data', scalarText(value.get('data') ?? ''))
      : fromPlain({ data: scalarText(value) })
  }
  if (example !== undefined) return (Array.isArray(example) ? example : [example]).map(toItem)
  if (schemas.length === 0) return whole && []
  const faults = (item: Json, rules: Node[]): number =>
    itemFindings(judge, format, rules, item, isWholeItem).filter(({ keyword, path }) => keyword !== 'added' || !path)
      .length
  const make = (parts: Node[], rules: Node[], index: number): Json =>
    toItem(madeUpValue(api, parts, direction, `${seed} ${index}`, '', (value) => faults(toItem(value), rules)))
  const kinds = alternativesOf(api, schemas).slice(0, MOST_KINDS)
  const rules = partsOf(api, whole ? [whole] : [])
  const needed = schemasUnder(rules, 'contains').flatMap((kind, index) => {
    const tries = kinds.map(({ parts }) => make([kind, ...parts], [kind, ...schemas], index))
    return tries.filter((item) => faults(item, [kind, ...schemas]) === 0).slice(0, 1)
  })
  const usual = needed.length > 1 ? [] : kinds.map(({ parts }, index) => make(parts, schemas, index))
  const items = [...usual.filter((item) => !needed.some((other) => haveOneName(item, other))), ...needed]
  const { minItems = 0, maxItems = Number.POSITIVE_INFINITY }: Node = Object.assign({}, ...rules)
  while (items.length < Number(minItems)) items.unshift(make(schemas, schemas, items.length))
  return items.toSorted((a, b) => Number(closes(a)) - Number(closes(b))).slice(-Number(maxItems))
}

const closes = (item: Json): boolean => isClosingMark(scalarText(valueAt(item, ['data']) ?? ''))

function haveOneName(a: Json, b: Json): boolean {
  const name = valueAt(a, ['event'])
  return name !== undefined && name === valueAt(b, ['event']) && closes(a) === closes(b)
}
