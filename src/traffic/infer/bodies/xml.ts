import { entryOf, groupBy } from '../../../core/collections.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { isLabelName, isWrapperName } from '../../../formats/labels.ts'
import {
  childElements,
  isForParser,
  isNil,
  textOf,
  type XmlAttribute,
  type XmlElement,
  type XmlName,
  xsiAttribute,
} from '../../../formats/xml/element.ts'
import { TEXT_KEY } from '../../../openapi/xml/layout.ts'
import { mapOf } from '../merge/merge-schema.ts'
import { ONLY_NULL } from '../shape.ts'
import { isPagingName } from '../values/field-names.ts'
import { givenTextSchema } from './texts.ts'
import { isFeedItem, isListItem, mayBeListItem, type Sighting } from './xml-lists.ts'
import { freeKey, orNull, TEXT_HINTS, withHints } from './xml-schema.ts'

const XHTML = 'http://www.w3.org/1999/xhtml'

/** Past these an element may hold anything: a schema would be too deep to read, or the names in it are data. */
const MOST = { depth: 32, names: 300 }

/** Where some elements stand. */
interface Position {
  depth: number
  allOptional: boolean
  /** Something beside them gives their real name, as a `key` does for a `value`. */
  isLabelled?: boolean
}

/** An attribute, the text or a kind of child of some elements. */
interface Member {
  name: string
  /** Its key, if another member has the same name. */
  otherKey: string
  hints: Record<string, unknown>
  schema: JsonObject
  isList?: boolean
  isRequired: boolean
}

/** A schema with `xml` objects that accepts all of these documents. Each kind of root is a branch of it. */
export function xmlSchema(roots: XmlElement[], allOptional: boolean): Json {
  const kinds = groupBy(roots, ({ name, namespace }) => `${namespace} ${name}`)
  const branches = Array.from(kinds.values(), (alike) => {
    const first = alike[0] as XmlElement
    return withHints(elementSchema(alike, { depth: 1, allOptional }), { name: first.name, ...namespaceHints(first) })
  })
  return branches.length === 1 ? (branches[0] as Json) : fromPlain({ anyOf: branches })
}

const namespaceHints = ({ namespace, prefix }: XmlName): object =>
  namespace ? { namespace, prefix: prefix || undefined } : {}

/** Prose with markup in it has no shape that would hold for other prose. */
const isProse = (element: XmlElement): boolean => {
  const children = childElements(element)
  return children.length > 0 && (textOf(element).trim() !== '' || children.some(({ namespace }) => namespace === XHTML))
}

function elementSchema(all: XmlElement[], position: Position): JsonObject {
  const { depth, allOptional, isLabelled = false } = position
  const elements = all.filter((element) => !isNil(element))
  const names = new Set(elements.flatMap(childElements).map(({ name }) => name))
  if (elements.some(isProse) || depth > MOST.depth || names.size > MOST.names) return new Map()
  const attributes = attributeMembers(elements)
  const children = childMembers(elements, position)
  const isGeneric = isLabelled || attributes.some(({ name }) => isLabelName(name))
  const isString = isGeneric || elements.some((element) => /string$/.test(xsiAttribute(element, 'type') ?? ''))
  const texts = elements.map((element) => textOf(element).trim())
  const text = textSchema(isString ? 'string' : (all[0]?.name ?? ''), texts)
  const members = [...attributes, ...children]
  if (members.length > 0 && texts.some(Boolean)) members.push(textMember(text, texts.every(Boolean)))
  const schema = members.length === 0 ? text : membersSchema(members, allOptional)
  return elements.length < all.length && schema.has('type') ? orNull(schema) : schema
}

const textMember = (schema: JsonObject, isRequired: boolean): Member => ({
  name: TEXT_KEY,
  otherKey: TEXT_KEY,
  hints: TEXT_HINTS,
  schema,
  isRequired,
})

/** An empty text counts as null, where it is not simply a string. */
function textSchema(name: string, texts: string[]): JsonObject {
  const filled = texts.filter(Boolean)
  if (filled.length === 0) return mapOf(fromPlain(ONLY_NULL))
  const schema = givenTextSchema(name, filled)
  const isPlainString = schema.size === 1 && schema.get('type') === 'string'
  return (filled.length < texts.length || isPagingName(name)) && !isPlainString ? orNull(schema) : schema
}

function attributeMembers(elements: XmlElement[]): Member[] {
  const all = elements.flatMap(({ attributes }) => attributes).filter((attribute) => !isForParser(attribute))
  const isLabelled = all.some(({ name }) => isLabelName(name))
  return Array.from(groupBy(all, ({ name, namespace }) => `${namespace} ${name}`).values(), (alike) => {
    const first = alike[0] as XmlAttribute
    const { name, prefix } = first
    const texts = alike.map(({ value }) => value.trim())
    return {
      name,
      otherKey: `@${prefix && `${prefix}:`}${name}`,
      hints: { attribute: true, ...namespaceHints(first) },
      schema: textSchema(isLabelled && isWrapperName(name) ? 'string' : name, texts),
      isRequired: alike.length === elements.length && !isPagingName(name),
    }
  })
}

function childMembers(parents: XmlElement[], { depth, allOptional }: Position): Member[] {
  const [parent] = parents
  if (!parent) return []
  const kinds = new Map<string, XmlElement[][]>()
  const kindOf = ({ name, namespace }: XmlElement): string =>
    namespace === '' || namespace === parent.namespace ? name : `${namespace} ${name}`
  for (const each of parents)
    for (const [kind, alike] of groupBy(childElements(each), kindOf)) entryOf(kinds, kind, () => []).push(alike)
  const names = Array.from(kinds.values(), (groups) => groups[0]?.[0]?.name ?? '')
  const hasLabel = names.some(isLabelName)
  return Array.from(kinds.values(), (groups, index) => {
    const elements = groups.flat()
    const first = elements[0] as XmlElement
    const { name, prefix } = first
    const sighting = sightingOf(elements, parent.name, names.toSpliced(index, 1))
    const isList = elements.length > groups.length || isListItem(sighting)
    const isHeader = name === 'Header' && parent.name === 'Envelope'
    // Each item of a feed has the extensions that its author saw fit to use.
    const isExtension = isFeedItem(parent.name) && kindOf(first) !== name
    const mayBeAbsent = isList || isHeader || isExtension || isPagingName(name) || mayBeListItem(sighting)
    const isInherited = first.namespace === parent.namespace && !prefix && !parent.prefix
    const isInOneNamespace = elements.every(({ namespace }) => namespace === first.namespace)
    return {
      name,
      otherKey: prefix ? `${prefix}:${name}` : name,
      hints: isInherited || !isInOneNamespace ? {} : { ...namespaceHints(first) },
      schema: elementSchema(elements, {
        depth: depth + 1,
        allOptional: allOptional || isHeader,
        isLabelled: hasLabel && isWrapperName(name),
      }),
      isList,
      isRequired: groups.length === parents.length && !mayBeAbsent,
    }
  })
}

const sightingOf = (elements: XmlElement[], parentName: string, siblings: string[]): Sighting => ({
  name: elements[0]?.name ?? '',
  parentName,
  siblings,
  children: [...new Set(elements.flatMap(childElements).map(({ name }) => name))],
  hasAttributes: elements.some(({ attributes }) => attributes.some((attribute) => !isForParser(attribute))),
  count: elements.length,
})

function membersSchema(members: Member[], allOptional: boolean): JsonObject {
  const [only] = members
  if (only?.isList && members.length === 1) {
    const items = withHints(only.schema, { name: only.name, ...only.hints })
    return mapOf(fromPlain({ xml: { wrapped: true }, type: 'array', items }))
  }
  const namesakes = groupBy(members, ({ name }) => name)
  const properties: JsonObject = new Map()
  const required: string[] = []
  for (const { name, otherKey, hints, schema, isList, isRequired } of members) {
    const key = freeKey(namesakes.get(name)?.length === 1 ? name : otherKey, properties)
    const own = withHints(schema, { name: key === name ? undefined : name, ...hints })
    properties.set(key, isList ? fromPlain({ type: 'array', items: own }) : own)
    if (isRequired && !allOptional) required.push(key)
  }
  return mapOf(fromPlain({ type: 'object', required: required.length > 0 ? required : undefined, properties }))
}
