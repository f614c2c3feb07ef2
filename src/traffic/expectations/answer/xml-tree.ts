// XML as a tree of JSON values, so that one walk serves both, with the XPath that leads to each place in it.
import type { Json, JsonObject, JsonPath } from '../../../core/json/json.ts'
import { childElements, isForParser, textOf, type XmlElement } from '../../../formats/xml/element.ts'

/** The member that holds the text of an element with attributes. */
export const OWN_TEXT = '#text'

export interface XmlTree {
  /**
   * Members go by their names without a prefix, and attributes by `@name`. An element that repeats is a list. One that
   * does not may still be a list of one, which only other answers can tell.
   */
  root: JsonObject
  /** The XPath steps for a path. Without its indexes, a path reaches every element of a list. */
  steps(path: JsonPath): string
}

const byLocalName = (name: string): string => name.replace(/^(@?)(.*)/, "$1*[local-name()='$2']")

export function xmlTreeOf(top: XmlElement): XmlTree {
  const reader = new TreeReader(top.prefix ? undefined : top.namespace)
  const root: JsonObject = new Map()
  reader.add(root, top)
  const stepOf = (step: string | number): string => {
    if (typeof step === 'number') return `[${step + 1}]`
    return step === OWN_TEXT ? '' : `/${reader.spellings.get(step) ?? step}`
  }
  return { root, steps: (path) => path.map(stepOf).join('') }
}

class TreeReader {
  /** How XPath names each member. */
  readonly spellings = new Map<string, string>()
  /** Hurl gives this namespace the prefix `_`. */
  readonly #rootNamespace: string | undefined

  constructor(rootNamespace: string | undefined) {
    this.#rootNamespace = rootNamespace
  }

  add(parent: JsonObject, element: XmlElement): void {
    const { name } = element
    this.#noteSpelling(name, this.#spellingOf(element))
    const value = this.#valueOf(element)
    const earlier = parent.get(name)
    if (Array.isArray(earlier)) earlier.push(value)
    else parent.set(name, earlier === undefined ? value : [earlier, value])
  }

  #valueOf(element: XmlElement): Json {
    const members: JsonObject = new Map()
    for (const attribute of element.attributes.filter((each) => !isForParser(each))) {
      const name = `@${attribute.name}`
      this.#noteSpelling(name, attribute.prefix ? byLocalName(name) : name)
      members.set(name, attribute.value)
    }
    const children = childElements(element)
    for (const child of children) this.add(members, child)
    const text = children.length > 0 ? '' : textOf(element)
    if (members.size === 0) return text
    return text === '' ? members : members.set(OWN_TEXT, text)
  }

  /** A prefix is the service's free choice, and may be another in its next answer. */
  #spellingOf({ name, prefix, namespace }: XmlElement): string {
    if (!prefix && !namespace) return name
    return !prefix && namespace === this.#rootNamespace ? `_:${name}` : byLocalName(name)
  }

  #noteSpelling(name: string, spelling: string): void {
    const isAmbiguous = (this.spellings.get(name) ?? spelling) !== spelling
    this.spellings.set(name, isAmbiguous ? byLocalName(name) : spelling)
  }
}
