import { groupBy } from '../../../core/collections.ts'
import { fromPlain, type Json, type JsonObject } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { TEXT_KEY } from '../../../openapi/xml/layout.ts'
import { type GivesWay, listOf, mapOf, widened } from '../merge/merge-schema.ts'
import { freeKey, orNull, TEXT_HINTS, withHints } from './xml-schema.ts'

const hintOf = (schema: Json | undefined, key: string): Json | undefined => valueAt(schema, ['xml', key])
const hasType = (schema: JsonObject, type: string): boolean => listOf(schema.get('type')).includes(type)
const isWrapper = (schema: JsonObject): boolean => hasType(schema, 'array') && hintOf(schema, 'wrapped') === true
const isBareList = (schema: JsonObject): boolean => hasType(schema, 'array') && !isWrapper(schema)
const isText = (schema: JsonObject): boolean => !hasType(schema, 'object') && !hasType(schema, 'array')
/** It has only ever been empty. */
const isBlank = (schema: JsonObject): boolean => !schema.has('type') && schema.has('examples')
const without = (schema: JsonObject, ...keys: string[]): JsonObject =>
  new Map([...schema].filter(([key]) => !keys.includes(key)))

/** The schema of an XML body with what a newer one adds. A root of another name is another branch. */
export function mergeXmlSchema(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const branchesOf = (schema: JsonObject): JsonObject[] => listOf(schema.get('anyOf') ?? schema).map(mapOf)
  const branches = branchesOf(old)
  // A schema that does not name its roots was written by hand.
  if (branches.some((branch) => hintOf(branch, 'name') === undefined)) return old
  for (const root of branchesOf(fresh)) {
    const match = branches.find((branch) =>
      ['name', 'namespace'].every((key) => hintOf(branch, key) === hintOf(root, key)),
    )
    if (match) branches[branches.indexOf(match)] = mergeElement(match, root, givesWay, undefined)
    else branches.push(root)
  }
  if (old.has('anyOf')) return new Map(old).set('anyOf', branches)
  return branches.length === 1 ? (branches[0] as JsonObject) : new Map([['anyOf', branches]])
}

function mergeElement(old: JsonObject, fresh: JsonObject, givesWay: GivesWay, outer: Json | undefined): JsonObject {
  if (isBlank(old) && !isBlank(fresh)) return filledIn(old, fresh)
  if (!old.has('type') || old.has('$ref')) return old
  if (isBlank(fresh)) return givesWay(old) ? orNull(without(old, 'required')) : old
  if (!fresh.has('type')) return hasType(old, 'string') && !givesWay(old) ? old : anything(old)
  if (!isText(old) || !isText(fresh)) return mergeAsObjects(old, fresh, givesWay, outer)
  return givesWay(old) ? widenedText(old, fresh) : old
}

/** Two recordings may see one element as a text, a wrapped list or an object. An object can stand for them all. */
function mergeAsObjects(old: JsonObject, fresh: JsonObject, givesWay: GivesWay, outer: Json | undefined): JsonObject {
  const namespace = hintOf(old, 'namespace') ?? outer
  const [before, after] = [asObject(old), asObject(fresh)]
  const isBroken = givesWay(old)
  const givesWayInside: GivesWay = (schema) =>
    givesWay(schema) || (isBroken && isText(old) && schema === valueAt(before, ['properties', TEXT_KEY]))
  const merged = mergeMembers(before, after, givesWayInside, isBroken, namespace)
  const result = isBroken && hasType(fresh, 'null') ? orNull(merged) : merged
  return isWrapper(old) ? asWrapper(result, old) : result
}

/** The same element, with no rule for its content. */
const anything = (schema: JsonObject): JsonObject =>
  new Map([...schema].filter(([key]) => /^(xml|description)$/.test(key)))

function filledIn(blank: JsonObject, fresh: JsonObject): JsonObject {
  const hints = new Map(mapOf(blank.get('xml')))
  if (isWrapper(fresh)) hints.set('wrapped', true)
  const content = without(fresh, 'xml', 'required')
  return withHints(
    new Map([...without(blank, 'examples'), ...(content.has('type') ? orNull(content) : content)]),
    hints,
  )
}

/** A text that has had two types is a string. */
function widenedText(old: JsonObject, fresh: JsonObject): JsonObject {
  const schema = widened(old, fresh)
  const types = listOf(schema.get('type')).filter((type) => type !== 'null')
  if (types.length === 1) return schema
  const text = without(schema, 'format', 'pattern', 'enum', 'minimum', 'maximum').set('type', 'string')
  return hasType(schema, 'null') ? orNull(text) : text
}

function asObject(schema: JsonObject): JsonObject {
  if (hasType(schema, 'object')) return schema
  const items = mapOf(schema.get('items'))
  const properties: JsonObject = isWrapper(schema)
    ? new Map([[String(hintOf(items, 'name')), listSchema(items)]])
    : new Map([[TEXT_KEY, withHints(without(schema, 'xml', 'description'), TEXT_HINTS)]])
  const object = without(anything(schema), 'xml').set('type', hasType(schema, 'null') ? ['object', 'null'] : 'object')
  return withHints(object.set('properties', properties), without(mapOf(schema.get('xml')), 'wrapped'))
}

/** The items keep their identity, by which the parts that are to give way are known. */
const listSchema = (items: JsonObject): JsonObject => mapOf(fromPlain({ type: 'array' })).set('items', items)

/** The wrapper that it was, unless it has gained other members. */
function asWrapper(object: JsonObject, old: JsonObject): JsonObject {
  const [only, ...others] = mapOf(object.get('properties')).values()
  if (others.length > 0) return object
  const wrapper = new Map(old).set('items', valueAt(only, ['items']) ?? new Map())
  return hasType(object, 'null') ? orNull(wrapper) : wrapper
}

const elementOf = (member: JsonObject): JsonObject => (isBareList(member) ? mapOf(member.get('items')) : member)

/** A key may hold a prefix, which is another in the next recording. So members are known by what they are. */
function identityOf(key: string, member: JsonObject, parentNamespace: Json | undefined): string {
  const element = elementOf(member)
  const namespace = hintOf(element, 'namespace')
  const isAttribute = hintOf(element, 'attribute') === true
  const isNative = namespace === undefined || (namespace === parentNamespace && !isAttribute)
  return `${isAttribute} ${isNative ? '' : namespace} ${hintOf(element, 'name') ?? key}`
}

/** One that names its parent's namespace does not take an element that has none, as a child of a prefixed parent may. */
function takesAllOf(old: JsonObject, fresh: JsonObject, freshParent: JsonObject): boolean {
  const [before, after] = [old, fresh].map((member) => hintOf(elementOf(member), 'namespace'))
  return before === undefined || after !== undefined || hintOf(freshParent, 'prefix') === undefined
}

function mergeMembers(
  old: JsonObject,
  fresh: JsonObject,
  givesWay: GivesWay,
  isBroken: boolean,
  namespace: Json | undefined,
): JsonObject {
  const properties = new Map(mapOf(old.get('properties')))
  const keys = groupBy(properties.keys(), (key) => identityOf(key, mapOf(properties.get(key)), namespace))
  const freshRequired = new Set<string>()
  for (const [freshKey, written] of mapOf(fresh.get('properties'))) {
    const member = mapOf(written)
    const namesakes = keys.get(identityOf(freshKey, member, namespace)) ?? []
    for (const key of namesakes)
      properties.set(key, mergeMember(mapOf(properties.get(key)), member, givesWay, namespace))
    const own = namesakes.find((key) => takesAllOf(mapOf(properties.get(key)), member, fresh))
    const key = own ?? freeKey(freshKey, properties)
    if (own === undefined) properties.set(key, key === freshKey ? member : named(member, freshKey))
    if (listOf(fresh.get('required')).includes(freshKey) && namesakes.length <= 1) freshRequired.add(key)
  }
  const hasBecomeList = (key: string): boolean =>
    isBareList(mapOf(properties.get(key))) && !isBareList(mapOf(valueAt(old, ['properties', key])))
  const required = listOf(old.get('required'))
    .map(String)
    .filter((key) => !hasBecomeList(key) && (!isBroken || freshRequired.has(key)))
  const merged = new Map(old).set('properties', properties)
  return required.length > 0 ? merged.set('required', required) : without(merged, 'required')
}

function mergeMember(old: JsonObject, fresh: JsonObject, givesWay: GivesWay, namespace: Json | undefined): JsonObject {
  const element = mergeElement(elementOf(old), elementOf(fresh), givesWay, namespace)
  if (isBareList(old)) return new Map(old).set('items', element)
  return isBareList(fresh) ? listSchema(element) : element
}

/** A member that is filed under another key must say its name. */
function named(member: JsonObject, name: string): JsonObject {
  const element = withHints(elementOf(member), { name })
  return isBareList(member) ? listSchema(element) : element
}
