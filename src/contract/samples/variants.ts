import { fromPlain, type Json, type JsonPath, scalarText } from '../../core/json/json.ts'
import { formatPointer, valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { listOf, type Node } from '../../openapi/document.ts'
import { requestFindings } from '../../openapi/findings.ts'
import type { Operation } from '../../openapi/operation.ts'
import { sampleOf } from '../../openapi/samples/value.ts'
import { bodyMediaOf, sampleRequest } from './cases.ts'

/** An operation's plain request, or one that differs from it in one parameter or field. */
interface Variant {
  /** As traffic profiles name it: `query.type` or `body./filter/type`. */
  parameter?: string
  /** The enum value, or what is wrong. */
  label: string
  request: Message
}

interface Slot {
  parameter: string
  schemas: Node[]
  /** The request with this value there, or with none. */
  with(value: Json | undefined): Message
}

const MOST_DEPTH = 4
const LONGEST_TEXT = 2000

/**
 * The plain request and one for each enum value, and invalid ones: with something missing, of the wrong type or out of
 * range.
 */
export function variantsOf(api: OpenApi, operation: Operation): { valid: Variant[]; invalid: Variant[] } {
  const countFaults = (request: Message): number => {
    const found = api.find(request)
    return found?.operation === operation ? requestFindings(api, found, request).length : Number.NaN
  }
  const plain = sampleRequest(api, operation)
  if (countFaults(plain) !== 0) return { valid: [], invalid: [] }
  const slots = slotsOf(api, operation)
  const vary = (valuesFor: (facets: Node[], types: string[]) => [string, Json | undefined][]): Variant[] =>
    slots.flatMap((slot) =>
      valuesFor(
        slot.schemas.flatMap((schema) => api.schemas.facetsOf(schema)),
        api.schemas.typesOf(slot.schemas),
      ).map(([label, value]) => ({ parameter: slot.parameter, label, request: slot.with(value) })),
    )
  // A variant is kept only if checking it against the document gives the verdict that it was made for.
  return {
    valid: [
      { label: 'plain', request: plain },
      ...vary(enumValues).filter(({ request }) => countFaults(request) === 0),
    ],
    // A path without one of its parts is another path.
    invalid: vary(wrongValues).filter(
      ({ request, parameter, label }) =>
        countFaults(request) > 0 && !(label === 'missing' && parameter?.startsWith('path.')),
    ),
  }
}

const enumValues = (facets: Node[]): [string, Json][] =>
  [...new Set(facets.flatMap((node) => listOf(node.enum)))].map(fromPlain).map((value) => [scalarText(value), value])

function wrongValues(facets: Node[], types: string[]): [string, Json | undefined][] {
  const rules: Node = Object.assign({}, ...facets.toReversed())
  const beyond = (keyword: string, step: number): number | undefined =>
    typeof rules[keyword] === 'number' ? rules[keyword] + step : undefined
  const textOf = (length: number | undefined): string | undefined =>
    length !== undefined && length >= 0 && length <= LONGEST_TEXT ? 'x'.repeat(length) : undefined
  const wrong: Record<string, unknown> = {
    'of the wrong type': types.includes('string') ? 12_345 : 'text',
    'too low': beyond('exclusiveMinimum', 0) ?? beyond('minimum', -1),
    'too high': beyond('exclusiveMaximum', 0) ?? beyond('maximum', 1),
    'too short': textOf(beyond('minLength', -1)),
    'too long': textOf(beyond('maxLength', 1)),
    'not in its enum': rules.enum && (types.includes('string') ? 'none-of-these' : -987_654),
  }
  const given = Object.entries(wrong).filter(([, value]) => value !== undefined)
  return [['missing', undefined], ...given.map(([label, value]): [string, Json] => [label, fromPlain(value)])]
}

function slotsOf(api: OpenApi, operation: Operation): Slot[] {
  const { schemas } = api
  const inParameters = operation.parameters.flatMap((parameter): Slot[] => {
    if (!parameter.schema) return []
    const items = schemas.below([parameter.schema], 0)
    const name = `${parameter.in}.${parameter.name}`
    const make = (value: Json | undefined): Message =>
      sampleRequest(api, operation, new Map([[parameter, items.length > 0 && value !== undefined ? [value] : value]]))
    return [{ parameter: name, schemas: items.length > 0 ? items : [parameter.schema], with: make }]
  })
  const media = bodyMediaOf(operation)
  if (!media?.schema) return inParameters
  const inside = (described: Node[], value: Json, path: JsonPath, rebuild: (value: Json) => Json): Slot[] => {
    const steps = path.length < MOST_DEPTH ? stepsInto(value, schemas.propertyNames(described)) : []
    return steps.flatMap((step) => {
      const below = schemas.below(described, step)
      const [schema] = below
      if (!schema || below.some((each) => schemas.isHidden(each, 'request'))) return []
      const put = (item: Json | undefined): Json => rebuild(replaced(value, step, item))
      const own = valueAt(value, [step])
      const child =
        own ?? sampleOf(api, { schema, examples: [], node: schema }, 'request', operation.name, String(step))
      const here = [...path, typeof step === 'number' ? '*' : step]
      const parameter = /form/.test(media.type) ? `form.${here[0]}` : `body.${formatPointer(here)}`
      const make = (item: Json | undefined): Message => sampleRequest(api, operation, new Map([[media, put(item)]]))
      return [{ parameter, schemas: below, with: make }, ...inside(below, child, here, put)]
    })
  }
  return [
    ...inParameters,
    ...inside([media.schema], sampleOf(api, media, 'request', operation.name), [], (whole) => whole),
  ]
}

/** The first item of a list stands for them all. */
function stepsInto(value: Json, propertyNames: string[]): (string | number)[] {
  if (Array.isArray(value)) return [0]
  return value instanceof Map ? [...new Set(propertyNames)] : []
}

function replaced(container: Json, step: string | number, item: Json | undefined): Json {
  if (!(container instanceof Map)) return item === undefined ? [] : [item]
  const copy = new Map(container)
  if (item === undefined) copy.delete(String(step))
  else copy.set(String(step), item)
  return copy
}
