import { entryOf, groupBy } from '../../core/collections.ts'
import { isForParser, textOf } from '../../formats/xml/element.ts'
import { partsOf, propertiesIn, schemasUnder, typesIn } from '../bodies/alternatives.ts'
import { addition } from '../bodies/judge.ts'
import { listOf, type Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import { type Layout, layoutOf, namesFor } from './layout.ts'
import { type ElementReader, findingsAbout, listReading, objectReading, type Reading } from './reading.ts'
import { describeTag, type Placed, Unclaimed } from './unclaimed.ts'

interface Property {
  key: string
  schemas: Node[]
  layout: Layout
  isRequired: boolean
  /** For a list without a wrapper, these three are about its items. */
  names: string[]
  namespace: string | undefined
  taken: Placed[]
}

/** Every item of a list has the same parts. */
const declared = new WeakMap<Node[], Property[]>()

const absent = (place: string): Reading => ({ value: undefined, place, findings: [] })

/** An element as an object: its attributes, its text and its children, in any order. */
export function readProperties(reader: ElementReader, rest: Unclaimed, parts: Node[]): Reading {
  const members = readDeclared(reader, rest, parts, [])
  const strays = [
    ...Array.from(groupBy(rest.children, ({ element }) => element.name)),
    ...rest.attributes.filter((each) => !isForParser(each)).map(({ name }): [string, Placed[]] => [`@${name}`, []]),
  ]
  const others = schemasUnder(parts, 'additionalProperties')
  const isOpen = parts.every((node) => !node.properties) || parts.some(hasRuleForOthers)
  const { place } = rest.parent
  const added: Finding[] = []
  for (const [name, [child]] of strays) {
    if (!isOpen) added.push({ ...unknownNode(reader, name, child, parts), place: `${place}/${name}` })
    else if (child && !members.has(name)) members.set(name, reader.element(child, others, name))
    else if (!child && others.length === 0) members.set(name, { value: '', place: `${place}/${name}`, findings: [] })
  }
  return objectReading(place, members, reader.judge.direction === 'response' ? added : [])
}

const hasRuleForOthers = (node: Node): boolean =>
  ['additionalProperties', 'unevaluatedProperties', 'patternProperties'].some((keyword) => keyword in node)

function unknownNode({ judge }: ElementReader, name: string, child: Placed | undefined, parts: Node[]): Finding {
  const listing = parts.find((node) => node.properties)
  const actual = child ? describeTag(name, child.element.namespace) : 'an attribute'
  return addition(actual, judge.api.document.spanOf(listing, 'properties'))
}

/** `around` are the schemas without a node of their own that this one stands in. */
function readDeclared(reader: ElementReader, rest: Unclaimed, parts: Node[], around: Node[]): Map<string, Reading> {
  const properties = entryOf(declared, parts, () => propertiesOf(reader, parts)).map(
    (each): Property => ({ ...each, taken: [] }),
  )
  claimChildren(properties.filter(takesChildren), rest)
  if (reader.isLoose) for (const property of properties.filter(takesChildren)) claimLoosely(reader, property, rest)
  return new Map(properties.map((property) => [property.key, readProperty(reader, rest, property, around)]))
}

function propertiesOf(reader: ElementReader, parts: Node[]): Property[] {
  const required = new Set(parts.flatMap((node) => listOf(node.required)))
  return Array.from(propertiesIn(parts), ([key, schemas]) => propertyOf(reader, key, schemas, required.has(key)))
}

function propertyOf({ judge: { api } }: ElementReader, key: string, schemas: Node[], isRequired: boolean): Property {
  const layout = layoutOf(api, schemas, key)
  const isBareList = layout.kind === 'none' && layout.isList
  const named = isBareList ? layoutOf(api, api.schemas.below(schemas, 0)) : layout
  const names = namesFor(named, isBareList && layout.ownName ? [key, layout.ownName] : [key])
  return { key, schemas, layout, isRequired, names, namespace: named.namespace, taken: [] }
}

const takesChildren = ({ layout }: Property): boolean =>
  layout.kind === 'element' || (layout.kind === 'none' && layout.isList)

/** Each property has the first choice under its likeliest name, and one that names a namespace before one that does not. */
function claimChildren(properties: Property[], rest: Unclaimed): void {
  const inTurn = properties.toSorted((a, b) => Number(a.namespace === undefined) - Number(b.namespace === undefined))
  for (const property of inTurn) property.taken = rest.takeChildren(property.names[0] ?? '', property.namespace)
  for (const property of inTurn) {
    for (const name of property.names.slice(1)) {
      if (property.taken.length > 0 && property.layout.kind === 'element') break
      property.taken = [...property.taken, ...rest.takeChildren(name, property.namespace)]
    }
  }
}

/** Takes a child whose name differs only in its case, and looks through the wrapper of a list. */
function claimLoosely({ judge: { api } }: ElementReader, property: Property, rest: Unclaimed): void {
  const isAlike = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase()
  const alike = rest.children.find(({ element }) => isAlike(element.name, property.key))
  if (alike && property.taken.length === 0) property.taken = rest.takeChildren(alike.element.name, undefined)
  const [only, ...others] = property.taken
  if (!property.layout.isList || !only || others.length > 0 || textOf(only.element).trim() !== '') return
  const inner = new Unclaimed(only, false).children
  const fields = api.schemas.propertyNames(api.schemas.below(property.schemas, 0))
  const isItem = ({ element }: Placed): boolean =>
    element.name === inner[0]?.element.name && !fields.some((field) => isAlike(field, element.name))
  if (inner.every(isItem)) property.taken = inner
}

function readProperty(reader: ElementReader, rest: Unclaimed, property: Property, around: Node[]): Reading {
  const { schemas, layout, isRequired, names, taken } = property
  const { api } = reader.judge
  const { place } = rest.parent
  if (layout.kind === 'attribute') return readAttribute(reader, rest, property)
  if (layout.kind === 'text') return readText(reader, rest.parent, property)
  if (layout.kind === 'element') return readChild(reader, rest, property)
  if (layout.isList) {
    // An empty list and a missing one look alike.
    if (taken.length === 0 && !isRequired) return absent(`${place}/${names[0]}`)
    const items = api.schemas.below(schemas, 0)
    const readings = taken.map((child) => reader.element(child, items, property.key))
    return listReading(`${place}/${names[0]}`, readings)
  }
  if (schemas.some((schema) => around.includes(schema))) return absent(place)
  const members = readDeclared(reader, rest, partsOf(api, schemas), [...around, ...schemas])
  const isThere = isRequired || [...members.values()].some(({ value }) => value !== undefined)
  return isThere ? objectReading(place, members) : absent(place)
}

/** An empty text is a missing one, unless the schema requires a text and allows it to be empty. */
function readText(reader: ElementReader, { element, place }: Placed, { schemas, isRequired }: Property): Reading {
  const text = textOf(element)
  const reading = reader.text(text, `${place}/text()`, schemas)
  const isThere = text.trim() !== '' || (isRequired && findingsAbout(reader.judge, schemas, reading).length === 0)
  return isThere ? reading : absent(reading.place)
}

function readAttribute(
  reader: ElementReader,
  rest: Unclaimed,
  { schemas, names, namespace, isRequired }: Property,
): Reading {
  for (const name of names) {
    const attribute = rest.takeAttribute(name, namespace)
    if (attribute) return reader.text(attribute.value, `${rest.parent.place}/@${name}`, schemas)
  }
  // A null attribute is written by leaving it out. Where we inferred the null, it stands for an empty one.
  const { api } = reader.judge
  const isNull = isRequired && !api.isInferred && typesIn(partsOf(api, schemas)).includes('null')
  return { value: isNull ? null : undefined, place: `${rest.parent.place}/@${names[0]}`, findings: [] }
}

function readChild(
  reader: ElementReader,
  rest: Unclaimed,
  { key, schemas, names, namespace, taken }: Property,
): Reading {
  const { judge } = reader
  const [first, ...repeats] = taken
  const place = `${rest.parent.place}/${names[0]}`
  if (!first) {
    const namesake = rest.children.find(({ element }) => names.includes(element.name))
    const lookalike = namesake && describeTag(namesake.element.name, namesake.element.namespace)
    const insteadOf = lookalike && { expected: describeTag(names[0] ?? '', namespace), actual: lookalike }
    return { ...absent(place), ...(insteadOf && { insteadOf }) }
  }
  const reading = reader.element(first, schemas, key)
  if (repeats.length === 0) return reading
  // Traffic that had an element once cannot show that it never comes twice.
  const findings = judge.api.isInferred
    ? repeats.flatMap((child) => findingsAbout(judge, schemas, reader.element(child, schemas, key)))
    : [repetition(place, taken.length, judge.api.document.spanOf(schemas[0]))]
  return { ...reading, findings: [...reading.findings, ...findings] }
}

const repetition = (place: string, count: number, span: Finding['span']): Finding => ({
  part: 'body',
  place,
  keyword: 'maxItems',
  problem: 'is repeated',
  expected: 'one element',
  actual: `${count} elements`,
  span,
})
