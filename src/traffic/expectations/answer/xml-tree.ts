// XML as a tree of JSON values, so that one walk serves both, with the XPath that leads to each place in it.
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import type { Json, JsonObject, JsonPath } from '../../../core/json/json.ts'
import { lazyPackage } from '../../../core/lazy.ts'
import { checkMarkupDepth } from '../../../expr/xpath/markup.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

type Node = ReturnType<typeof import('htmlparser2').parseDocument>['children'][number]
type Element = Extract<Node, { attribs: unknown }>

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

const isElement = (node: Node): node is Element => 'attribs' in node
const localName = (name: string): string => name.slice(name.indexOf(':') + 1)
const byLocalName = (name: string): string => name.replace(/^(@?)(.*)/, "$1*[local-name()='$2']")

function textOf(node: Node): string {
  if (node.type === 'text') return node.data
  return node.type === 'cdata' ? node.children.map(textOf).join('') : ''
}

export function xmlTreeOf(text: string): XmlTree | undefined {
  const top = attempt(() => {
    checkMarkupDepth(text, false)
    return htmlparser2().parseDocument(text, { xmlMode: true }).children.find(isElement)
  })
  if (!top) return undefined
  const reader = new TreeReader(top.attribs.xmlns)
  const root: JsonObject = new Map()
  reader.add(root, top, undefined)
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

  add(parent: JsonObject, element: Element, inherited: string | undefined): void {
    const namespace = element.attribs.xmlns ?? inherited
    const name = localName(element.name)
    this.#noteSpelling(name, this.#spellingOf(element.name, namespace))
    const value = this.#valueOf(element, namespace)
    const earlier = parent.get(name)
    if (Array.isArray(earlier)) earlier.push(value)
    else parent.set(name, earlier === undefined ? value : [earlier, value])
  }

  #valueOf(element: Element, namespace: string | undefined): Json {
    const members: JsonObject = new Map()
    for (const [written, value] of Object.entries(element.attribs)) {
      if (/^xmlns(:|$)/.test(written)) continue
      const name = `@${localName(written)}`
      this.#noteSpelling(name, written.includes(':') ? byLocalName(name) : name)
      members.set(name, value)
    }
    const children = element.children.filter(isElement)
    for (const child of children) this.add(members, child, namespace)
    const text = children.length > 0 ? '' : element.children.map(textOf).join('')
    if (members.size === 0) return text
    return text === '' ? members : members.set(OWN_TEXT, text)
  }

  /** A prefix is the service's free choice, and may be another in its next answer. */
  #spellingOf(written: string, namespace: string | undefined): string {
    if (written.includes(':')) return byLocalName(localName(written))
    if (!namespace) return written
    return namespace === this.#rootNamespace ? `_:${written}` : byLocalName(written)
  }

  #noteSpelling(name: string, spelling: string): void {
    const isAmbiguous = (this.spellings.get(name) ?? spelling) !== spelling
    this.spellings.set(name, isAmbiguous ? byLocalName(name) : spelling)
  }
}
