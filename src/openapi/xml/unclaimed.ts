import { groupBy } from '../../core/collections.ts'
import { childElements, type XmlAttribute, type XmlElement, type XmlName } from '../../formats/xml/element.ts'

/** An element with its place, as an XPath of local names. */
export interface Placed {
  element: XmlElement
  place: string
}

/** The children and attributes of an element that no property has taken yet. */
export class Unclaimed {
  readonly parent: Placed
  readonly #children: Map<string, Placed[]>
  readonly #attributes: Set<XmlAttribute>
  readonly #isInferred: boolean

  constructor(parent: Placed, isInferred: boolean) {
    this.parent = parent
    this.#isInferred = isInferred
    this.#attributes = new Set(parent.element.attributes)
    const byName = groupBy(childElements(parent.element), ({ name }) => name)
    const placed = (element: XmlElement, index: number, alike: XmlElement[]): Placed => ({
      element,
      place: `${parent.place}/${element.name}${alike.length > 1 ? `[${index + 1}]` : ''}`,
    })
    this.#children = new Map(Array.from(byName, ([name, alike]) => [name, alike.map(placed)]))
  }

  /** In the order of the document. */
  get children(): Placed[] {
    return [...this.#children.values()].flat().sort((a, b) => a.element.start - b.element.start)
  }

  get attributes(): XmlAttribute[] {
    return [...this.#attributes]
  }

  takeChildren(name: string, namespace: string | undefined): Placed[] {
    const named = this.#children.get(name) ?? []
    const taken = new Set(
      this.#inNamespace(named, ({ element }) => element, namespace, ['', this.parent.element.namespace]),
    )
    if (taken.size > 0)
      this.#children.set(
        name,
        named.filter((child) => !taken.has(child)),
      )
    return [...taken]
  }

  takeAttribute(name: string, namespace: string | undefined): XmlAttribute | undefined {
    const named = this.attributes.filter((attribute) => attribute.name === name)
    const [taken] = this.#inNamespace(named, (attribute) => attribute, namespace, [''])
    if (taken) this.#attributes.delete(taken)
    return taken
  }

  /**
   * A schema that names no namespace means the parent's, or none: `atom:link` is not the `link` of an RSS channel. People
   * often leave namespaces out, so in their documents any other will do where there is nothing better.
   */
  #inNamespace<Item>(
    items: Item[],
    nameOf: (item: Item) => XmlName,
    namespace: string | undefined,
    usual: string[],
  ): Item[] {
    const wanted = namespace === undefined ? usual : [namespace]
    const exact = items.filter((item) => wanted.includes(nameOf(item).namespace))
    return exact.length > 0 || namespace !== undefined || this.#isInferred ? exact : items
  }
}

/** `<rate>`, or `<rate xmlns="urn:rates">` */
export const describeTag = (name: string, namespace: string | undefined): string =>
  namespace ? `<${name} xmlns="${namespace}">` : `<${name}>`
