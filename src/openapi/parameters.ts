import { groupBy } from '../core/collections.ts'
import { attempt } from '../core/diagnostics/diagnostic.ts'
import {
  isJsonNumberText,
  type Json,
  JsonNumber,
  type JsonObject,
  scalarText,
  stringifyJson,
} from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import { type Pair, splitOnce, valuesOf } from '../core/url/url.ts'
import type { Node } from './document.ts'
import type { Parameter } from './operation.ts'
import type { Schemas } from './schemas.ts'

const DELIMITERS: Record<string, string> = { spaceDelimited: ' ', pipeDelimited: '|', tabDelimited: '\t' }
/** These write a whole value as one text, exploded or not. */
const PATH_STYLES = ['simple', 'label', 'matrix']
const MAX_KEY_DEPTH = 16

/** Text from a URL, header or form as the type that its schema asks for, if it can be read so. */
function typed(text: string, described: Node[], schemas: Schemas): Json {
  const types = schemas.typesOf(described)
  const number = text.replace(/^(-?)0+(?=\d)/, '$1')
  if (types.includes('string')) return text
  if (types.some((type) => type === 'number' || type === 'integer') && isJsonNumberText(number))
    return new JsonNumber(number)
  if (types.includes('boolean') && /^(true|false)$/i.test(text)) return text.toLowerCase() === 'true'
  if (types.some((type) => type === 'object' || type === 'array') && /^[[{]/.test(text))
    return attempt(() => parseJson(text)) ?? text
  return text
}

/** The fields of a form as an object. Repeats make a list, and `a[b]=1` nests. */
export function objectFromPairs(pairs: readonly Pair[], described: Node[], schemas: Schemas, depth = 0): JsonObject {
  const declared = new Set(schemas.propertyNames(described))
  const split = pairs.map(([key, value]) => {
    const [, head = key, next, rest = ''] =
      (!declared.has(key) && depth < MAX_KEY_DEPTH && /^([^[]+)\[([^\]]*)\](.*)$/.exec(key)) || []
    return { head, inner: next === undefined ? undefined : next + rest, value }
  })
  const fieldValue = (name: string, group: typeof split): Json => {
    const below = schemas.below(described, name)
    const isList = schemas.typesOf(below).includes('array')
    const items = schemas.below(below, 0)
    const nested = group.flatMap(({ inner, value }): Pair[] => (inner ? [[inner, value]] : []))
    if (nested.length > 0) {
      const object = objectFromPairs(
        nested,
        isList ? [{ additionalProperties: { anyOf: items } }] : below,
        schemas,
        depth + 1,
      )
      return isList ? [...object.values()] : object
    }
    const [only] = group.length === 1 ? group.map(({ value }) => typed(value, below, schemas)) : []
    return only !== undefined && (!isList || Array.isArray(only))
      ? only
      : group.map(({ value }) => typed(value, items, schemas))
  }
  return new Map(
    Array.from(
      groupBy(split, ({ head }) => head),
      ([name, group]) => [name, fieldValue(name, group)],
    ),
  )
}

/**
 * The ways to read a parameter from the pairs of its place, the likeliest first; none if it is absent. There may be
 * several, since `1` can be a number, a string or a list of one.
 */
export function readingsOf(parameter: Parameter, pairs: readonly Pair[], schemas: Schemas): Json[] {
  const { name, style, explode } = parameter
  const described = parameter.schema ? [parameter.schema] : []
  const types = schemas.typesOf(described)
  const texts = [...valuesOf(pairs, name), ...(types.includes('array') ? valuesOf(pairs, `${name}[]`) : [])].map(
    (text) => withoutStylePrefix(text, parameter),
  )
  const [first] = texts
  if (first === undefined) return readingsFromFields(parameter, pairs, schemas)
  if (style === 'json') return [attempt(() => parseJson(first)) ?? first]
  const pieces = texts.flatMap((text) => splitItems(text, parameter))
  const itemSchemas = schemas.below(described, 0)
  const asItems = (items: string[]): Json[] => items.map((item) => typed(item, itemSchemas, schemas))
  const keyed = pieces.flatMap((piece, index): Pair[] => {
    const [key, value = ''] = explode ? splitOnce(piece, '=') : [piece, pieces[index + 1]]
    return explode || index % 2 === 0 ? [[key, value]] : []
  })
  const scalars =
    texts.length > 1
      ? []
      : [typed(first, described, schemas), typed(first, [{ type: types.filter((type) => type !== 'string') }], schemas)]
  const readings: Json[] = [
    ...(types.includes('array') ? [asItems(pieces), asItems(texts)] : []),
    ...(types.includes('object') ? [objectFromPairs(keyed, described, schemas)] : []),
    ...scalars,
  ]
  return readings.length > 0 ? readings : [texts]
}

/** An object may come with no pair of its own name: as `name[field]=1`, or spread out as `field=1`. */
function readingsFromFields(
  { name, style, explode, schema }: Parameter,
  pairs: readonly Pair[],
  schemas: Schemas,
): Json[] {
  if (style === 'deepObject') {
    const nested = objectFromPairs(pairs, [{ properties: { [name]: schema } }], schemas).get(name)
    return nested === undefined ? [] : [nested]
  }
  const described = schema ? [schema] : []
  if (style !== 'form' || !explode || !schemas.typesOf(described).includes('object')) return []
  const fields = new Set(schemas.propertyNames(described))
  const spread = pairs.filter(([key]) => fields.has(key))
  return spread.length > 0 ? [objectFromPairs(spread, described, schemas)] : []
}

function withoutStylePrefix(text: string, { style, name }: Parameter): string {
  if (style === 'label') return text.replace(/^\./, '')
  return style === 'matrix' ? text.replaceAll(`;${name}=`, ';').replace(/^;/, '') : text
}

function splitItems(text: string, { style, explode, in: place }: Parameter): string[] {
  const exploded = explode ? { label: '.', matrix: ';' }[style] : undefined
  const items = text === '' ? [] : text.split(exploded ?? DELIMITERS[style] ?? ',')
  return place === 'header' ? items.map((item) => item.trim()) : items
}

/** The pairs that send a value in a parameter's style. */
export function writeParameter(
  { name, style, explode }: Pick<Parameter, 'name' | 'style' | 'explode'>,
  value: Json,
): Pair[] {
  if (style === 'json') return [[name, stringifyJson(value)]]
  const members = value instanceof Map ? Array.from(value, ([key, item]): Pair => [key, scalarText(item)]) : undefined
  const items = members?.flat() ?? [value].flat().map(scalarText)
  if (value instanceof Map && style === 'deepObject') {
    return [...value].flatMap(([key, item]) => writeParameter({ name: `${name}[${key}]`, style, explode }, item))
  }
  const hasPairForEach = style === 'deepObject' || (explode && !PATH_STYLES.includes(style))
  if (hasPairForEach) return members ?? items.map((item) => [name, item])
  const pieces = explode && members ? members.map((pair) => pair.join('=')) : items
  if (style === 'matrix') return [[name, matrixText(name, pieces, explode, members !== undefined)]]
  return [[name, joinPieces(pieces, style, explode)]]
}

function joinPieces(pieces: readonly string[], style: string, explode: boolean): string {
  if (style === 'label') return `.${pieces.join(explode ? '.' : ',')}`
  return pieces.join(DELIMITERS[style] ?? ',')
}

/** `;id=1,2`, or exploded `;id=1;id=2`. The pieces of an exploded object have their own names. */
function matrixText(name: string, pieces: readonly string[], explode: boolean, isObject: boolean): string {
  if (!explode) return `;${name}=${pieces.join(',')}`
  return pieces.map((piece) => (isObject ? `;${piece}` : `;${name}=${piece}`)).join('')
}
