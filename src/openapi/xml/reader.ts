import { entryOf } from '../../core/collections.ts'
import { either } from '../../core/text/words.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import { childElements, isNil, textOf, type XmlElement } from '../../formats/xml/element.ts'
import { type Alternative, alternativesOf, propertiesIn, schemasUnder, typesIn } from '../bodies/alternatives.ts'
import { bestOf, type Judge } from '../bodies/judge.ts'
import { listOf, type Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import { componentNamesOf, layoutOf, namesFor, namesGivenBy, namespaceOfBranch } from './layout.ts'
import { readProperties } from './properties.ts'
import { type ElementReader, findingsAbout, listReading, type Reading } from './reading.ts'
import { typedText } from './texts.ts'
import { describeTag, type Placed, Unclaimed } from './unclaimed.ts'

const knownTypes = new WeakMap<Node[], string[]>()

/** Reads elements as the values that their schemas describe, so that those can be checked as JSON is. */
export class XmlReader implements ElementReader {
  readonly judge: Judge
  readonly isLoose: boolean
  /** Unions within unions would otherwise read an element once for every way that leads to it. */
  readonly #underUnions = new Map<XmlElement, { schemas: readonly Node[]; reading: Reading }[]>()

  constructor(judge: Judge, isLoose: boolean) {
    this.isLoose = isLoose
    this.judge = judge
  }

  element(placed: Placed, schemas: readonly Node[], key = ''): Reading {
    const all = alternativesOf(this.judge.api, schemas)
    if (all.length === 1) return this.#asParts(placed, all[0]?.parts ?? [], key)
    const earlier = entryOf(this.#underUnions, placed.element, () => [])
    const isSame = (other: readonly Node[]): boolean =>
      other.length === schemas.length && other.every((schema, index) => schema === schemas[index])
    const reading = earlier.find((each) => isSame(each.schemas))?.reading ?? this.#asBest(placed, schemas, all, key)
    earlier.push({ schemas, reading })
    return reading
  }

  text(text: string, place: string, schemas: readonly Node[]): Reading {
    const { api } = this.judge
    const readings = alternativesOf(api, schemas).map(
      ({ parts }): Reading => ({ value: typedText(text, typesIn(parts), api.isInferred), place, findings: [] }),
    )
    if (readings.length === 1) return readings[0] as Reading
    return bestOf(readings, (reading) => [reading, findingsAbout(this.judge, schemas, reading)]) as Reading
  }

  #asBest(placed: Placed, schemas: readonly Node[], all: Alternative[], key: string): Reading {
    const named = all.filter((alternative) => isNamedFor(this.judge, alternative, placed.element))
    const isChosenByName = named.length > 0 && named.length < all.length
    return bestOf(isChosenByName ? named : all, ({ parts, branches }) => {
      const reading = this.#asParts(placed, parts, key)
      const findings = findingsAbout(this.judge, isChosenByName ? branches : [...schemas, ...branches], reading)
      return [isChosenByName ? { ...reading, findings, isSettled: true } : reading, findings]
    }) as Reading
  }

  #asParts(placed: Placed, parts: Node[], key: string): Reading {
    const { element, place } = placed
    const types = entryOf(knownTypes, parts, () => typesIn(parts))
    const text = textOf(element)
    const hasChildren = element.children.some((child) => typeof child !== 'string')
    const hasText = text.trim() !== ''
    if (isNil(element)) return { value: null, place, findings: [] }
    const isOnlyText = hasText && !hasChildren
    if (types.includes('array') && (!isOnlyText || parts.some((node) => node.prefixItems)))
      return this.#wrapped(placed, parts, key)
    if (types.includes('object') && (!isOnlyText || this.#mayHoldText(parts)))
      return readProperties(this, new Unclaimed(placed, this.judge.api.isInferred), parts)
    // A text may have markup in it, as a description often has.
    if (!hasChildren || hasText)
      return { value: typedText(text, types, this.judge.api.isInferred), place, findings: [] }
    return { value: new Map(childElements(element).map((child) => [child.name, textOf(child)])), place, findings: [] }
  }

  /** Before OpenAPI 3.2, the text beside attributes could not be declared. */
  #mayHoldText(parts: Node[]): boolean {
    const kinds = Array.from(propertiesIn(parts), ([key, schemas]) => layoutOf(this.judge.api, schemas, key).kind)
    return kinds.length === 0 || kinds.some((kind) => kind === 'text' || kind === 'attribute')
  }

  /** A list whose items are the children of an element. */
  #wrapped(placed: Placed, parts: Node[], key: string): Reading {
    const { api } = this.judge
    const items = schemasUnder(parts, 'items')
    const rest = new Unclaimed(placed, api.isInferred)
    const ordered = parts.flatMap((node) => listOf(node.prefixItems)).filter(isObject)
    if (ordered.length > 0) return this.#inOrder(rest, ordered, items)
    const layout = layoutOf(api, items)
    // The items of a root have no property to take a name from.
    const takesAny = key === '' && layout.ownName === undefined
    const names = namesFor(layout, [placed.element.name, key])
    const taken = takesAny ? rest.children : names.flatMap((name) => rest.takeChildren(name, layout.namespace))
    const readings = taken.sort((a, b) => a.element.start - b.element.start).map((child) => this.element(child, items))
    const [stranger] = taken.length === 0 ? rest.children : []
    const expected = names.map((name) => describeTag(name, layout.namespace))
    return listReading(placed.place, readings, stranger ? [this.misnamed(stranger, expected, items[0])] : [])
  }

  /** `prefixItems` describe the children one by one, texts too. */
  #inOrder(rest: Unclaimed, ordered: Node[], items: Node[]): Reading {
    const { element, place } = rest.parent
    const elements = rest.children.reverse()
    const nodes = element.children.filter((child) => typeof child !== 'string' || child.trim() !== '')
    const readings = nodes.map((node, index) => {
      const schemas = index < ordered.length ? ordered.slice(index, index + 1) : items
      if (typeof node === 'string') return this.text(node, `${place}/text()`, schemas)
      const child = elements.pop() as Placed
      const reading = this.element(child, schemas)
      const { ownName = node.name } = layoutOf(this.judge.api, schemas)
      if (ownName === node.name) return reading
      return { ...reading, findings: [this.misnamed(child, [`<${ownName}>`], schemas[0])], isSettled: true }
    })
    return listReading(place, readings)
  }

  misnamed({ element, place }: Placed, expected: string[], schema: Node | undefined): Finding {
    const { document } = this.judge.api
    return {
      part: 'body',
      place,
      keyword: 'name',
      problem: 'is not the expected element',
      expected: either([...new Set(expected)]),
      actual: describeTag(element.name, element.namespace),
      span: document.spanOf(document.follow(schema), 'xml'),
    }
  }
}

function isNamedFor({ api }: Judge, { parts }: Alternative, { name, namespace }: XmlElement): boolean {
  const given = namesGivenBy(parts)
  const names = given.length > 0 ? given : componentNamesOf(parts)
  return names.includes(name) && (namespaceOfBranch(api, parts) ?? namespace) === namespace
}
