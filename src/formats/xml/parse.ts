import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Limits, processLimits } from '../../core/limits.ts'
import type { Pair } from '../../core/url/url.ts'
import { XML_NAMESPACE, type XmlAttribute, type XmlElement, type XmlName } from './element.ts'
import { Entities } from './entities.ts'

const NAME = /[A-Za-z_:\u00c0-\uffff][\w:.\u00b7\u00c0-\uffff-]*/y
const BLANKS = /[ \t\r\n]*/y
const EQUALS = /[ \t\r\n]*=[ \t\r\n]*/y
const QUOTED = /"[^"<]*"|'[^'<]*'/y
const TEXT = /[^<]+/y
const DOCTYPE_PIECE = /<!--.*?-->|"[^"]*"|'[^']*'|[^"'<>[\]]+|<(?!!--)|[>[\]]/sy
const CONTROL = /[^\t\n\r -\uffff]/

/** The namespaces that an element declares, by their prefixes, inside those that hold around it. */
interface Scope {
  own: Map<string, string>
  outer?: Scope
}

const OUTERMOST: Scope = { own: new Map([['xml', XML_NAMESPACE]]) }

const namespaceIn = (scope: Scope | undefined, prefix: string): string =>
  scope ? (scope.own.get(prefix) ?? namespaceIn(scope.outer, prefix)) : ''

function nameIn(scope: Scope, written: string, isAttribute = false): XmlName {
  const colon = written.lastIndexOf(':')
  const prefix = written.slice(0, Math.max(colon, 0))
  // The default namespace does not hold for attributes.
  const namespace = isAttribute && !prefix ? '' : namespaceIn(scope, prefix)
  return { name: written.slice(colon + 1), prefix, namespace }
}

type WrittenAttribute = Pick<XmlAttribute, 'name' | 'value' | 'start' | 'end'>

const declaresNamespace = ({ name }: WrittenAttribute): boolean => name === 'xmlns' || name.startsWith('xmlns:')

/** The root of a well-formed document. Anything else is a Failure that names the line and the column. */
export const parseXml = (text: string, limits: Limits = processLimits()): XmlElement =>
  new XmlParser(text, limits).document()

class XmlParser {
  readonly #text: string
  readonly #limits: Limits
  readonly #entities = new Entities()
  #at = 0

  constructor(text: string, limits: Limits) {
    this.#text = text
    this.#limits = limits
  }

  document(): XmlElement {
    const control = this.#text.search(CONTROL)
    if (control >= 0) this.#fail('a control character is not allowed', control)
    this.#take('\ufeff')
    this.#skipRemarks()
    if (this.#text.startsWith('<!DOCTYPE', this.#at)) this.#entities.declare(this.#doctype())
    this.#skipRemarks()
    if (this.#text[this.#at] !== '<') this.#fail('it does not begin with an element')
    const root = this.#element(OUTERMOST, 1)
    this.#skipRemarks()
    if (this.#at < this.#text.length) this.#fail(`something follows the end of <${root.name}>`)
    return root
  }

  #element(outer: Scope, depth: number): XmlElement {
    const start = this.#at++
    if (depth > this.#limits.maxDepth) this.#fail('it is nested too deeply', start, this.#limits.hint('maxDepth'))
    const tag = this.#match(NAME) ?? this.#fail('a "<" begins no element, and should be "&lt;"', start)
    const written = this.#attributes(tag)
    const declared = written
      .filter(declaresNamespace)
      .map(({ name, value }): Pair => [name.slice('xmlns:'.length), value])
    const scope = declared.length > 0 ? { own: new Map(declared), outer } : outer
    const attributes = written
      .filter((attribute) => !declaresNamespace(attribute))
      .map((attribute) => ({ ...attribute, ...nameIn(scope, attribute.name, true) }))
    const isEmpty = this.#take('/>')
    if (!isEmpty && !this.#take('>')) this.#fail(`the tag <${tag}> does not end with ">"`)
    const contentStart = this.#at
    const children = isEmpty ? [] : this.#content(tag, scope, depth)
    const { name, prefix, namespace } = nameIn(scope, tag)
    return { name, prefix, namespace, attributes, children, start, end: this.#at, contentStart }
  }

  #attributes(tag: string): WrittenAttribute[] {
    const attributes = new Map<string, WrittenAttribute>()
    while (this.#match(BLANKS)) {
      const start = this.#at
      const name = this.#match(NAME)
      if (name === undefined) break
      if (attributes.has(name)) this.#fail(`<${tag}> has the attribute "${name}" twice`, start)
      const quoted = this.#match(EQUALS) && this.#match(QUOTED)
      if (!quoted) this.#fail(`the attribute "${name}" has no value in quotes, or has a "<" in it`, start)
      attributes.set(name, { name, value: this.#resolved(quoted.slice(1, -1), start), start, end: this.#at })
    }
    return [...attributes.values()]
  }

  /** Reads up to the end tag, and that too. */
  #content(tag: string, scope: Scope, depth: number): XmlElement['children'] {
    const children: XmlElement['children'] = []
    for (;;) {
      const text = this.#characters()
      if (text) children.push(text)
      if (this.#at >= this.#text.length) this.#fail(`<${tag}> is not closed`)
      if (this.#take('</')) break
      children.push(this.#element(scope, depth + 1))
    }
    const start = this.#at - '</'.length
    const closing = this.#match(NAME) ?? ''
    if (closing !== tag) this.#fail(`<${tag}> is closed by </${closing}>`, start)
    this.#match(BLANKS)
    if (!this.#take('>')) this.#fail(`the tag </${tag}> does not end with ">"`)
    return children
  }

  /** The text up to the next tag. */
  #characters(): string {
    let text = ''
    for (;;) {
      const start = this.#at
      const written = this.#match(TEXT)
      if (written !== undefined) text += this.#resolved(written, start)
      else if (this.#take('<![CDATA[')) text += this.#upTo(']]>', 'a CDATA section')
      else if (!this.#skipRemark()) return text
    }
  }

  #doctype(): string {
    const start = this.#at
    let isInSubset = false
    for (;;) {
      const piece = this.#match(DOCTYPE_PIECE) ?? this.#fail('the DOCTYPE is not closed', start)
      if (piece === '[' || piece === ']') isInSubset = piece === '['
      if (piece === '>' && !isInSubset) return this.#text.slice(start, this.#at)
    }
  }

  /** A comment or a processing instruction, which the XML declaration is like. */
  #skipRemark(): boolean {
    if (this.#take('<!--')) this.#upTo('-->', 'a comment')
    else if (this.#take('<?')) this.#upTo('?>', 'a processing instruction')
    else return false
    return true
  }

  #skipRemarks(): void {
    do this.#match(BLANKS)
    while (this.#skipRemark())
  }

  #resolved(text: string, at: number): string {
    return this.#entities.resolve(text, (cause) => this.#fail(cause, at))
  }

  #upTo(closer: string, what: string): string {
    const start = this.#at
    const end = this.#text.indexOf(closer, start)
    if (end < 0) this.#fail(`${what} is not closed`)
    this.#at = end + closer.length
    return this.#text.slice(start, end)
  }

  #take(mark: string): boolean {
    const isThere = this.#text.startsWith(mark, this.#at)
    if (isThere) this.#at += mark.length
    return isThere
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at
    const found = pattern.exec(this.#text)?.[0]
    this.#at += found?.length ?? 0
    return found
  }

  #fail(cause: string, at: number = this.#at, hint?: string): never {
    const lines = this.#text.slice(0, at).split('\n')
    const place = `line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}`
    throw new Failure({ code: 'invalid-xml', message: `invalid XML at ${place}: ${cause}`, hint })
  }
}
