import { type Json, type JsonObject, scalarText } from '../../core/json/json.ts'
import { escapeMarkup, xmlCharacters } from '../../core/text/text.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import { XSI_NAMESPACE } from '../../formats/xml/element.ts'
import { alternativesOf, propertiesIn, schemasUnder } from '../bodies/alternatives.ts'
import { type Judge, violationsOf } from '../bodies/judge.ts'
import { listOf, type Node } from '../document.ts'
import type { Media } from '../operation.ts'
import { componentNamesOf, hintIn, layoutOf, localName, namesGivenBy } from '../xml/layout.ts'
import { sampleOf } from './value.ts'

/** The namespaces that hold at an element, by their prefixes, and its own. */
interface Scope {
  prefixes: ReadonlyMap<string, string>
  namespace: string
}

interface Content {
  attributes: string
  inside: string
}

/** An XML document for an example's value, or else for one that is made up. A text that is markup is the document itself. */
export function sampleXml(judge: Judge, { schema, node }: Media, seed: string, example?: Json): string {
  const value = example ?? sampleOf(judge.api, { schema, examples: [], node }, judge.direction, seed, 'text')
  if (typeof value === 'string' && (example !== undefined || /^\s*</.test(value))) return value
  const writer = new XmlWriter(judge)
  const parts = writer.partsFor(value, schema ? [schema] : [])
  const scope: Scope = { prefixes: new Map(), namespace: '' }
  const isDocument = value instanceof Map && hintIn(parts, 'nodeType') === 'none'
  if (isDocument) return writer.members(value, parts, scope).inside
  return writer.element(value, parts, namesGivenBy(parts)[0] ?? componentNamesOf(parts)[0] ?? 'root', scope)
}

const validName = (name: string): string => localName(name).replace(/[^\p{L}\d_.-]|^(?=[\d.-]|$)/gu, '_')
const escaped = (value: Json): string => escapeMarkup(xmlCharacters(scalarText(value)))

/** Writes a value as the reader of its schema expects to find it. */
class XmlWriter {
  readonly #judge: Judge

  constructor(judge: Judge) {
    this.#judge = judge
  }

  /** The schemas, with the branches of their unions that the value takes. */
  partsFor(value: Json, schemas: Node[]): Node[] {
    const all = alternativesOf(this.#judge.api, schemas)
    const fitting = all.filter(({ branches }) => violationsOf(this.#judge, branches, value).length === 0)
    const keys = value instanceof Map ? [...value.keys()] : []
    const knowing = fitting.find(({ parts }) => keys.every((key) => propertiesIn(parts).has(key)))
    return (knowing ?? fitting[0] ?? all[0])?.parts ?? []
  }

  element(value: Json, parts: Node[], name: string, outer: Scope): string {
    const wanted = hintIn(parts, 'prefix') ?? ''
    const given = hintIn(parts, 'namespace') ?? (wanted ? outer.prefixes.get(wanted) : undefined)
    const prefix = given === undefined ? '' : wanted
    const namespace = given ?? (outer.prefixes.get('') === outer.namespace ? outer.namespace : '')
    const isDeclared = (outer.prefixes.get(prefix) ?? '') === namespace
    const declaration = isDeclared ? '' : ` xmlns${prefix && `:${prefix}`}="${escapeMarkup(namespace)}"`
    const scope = { prefixes: new Map(outer.prefixes).set(prefix, namespace), namespace }
    const { attributes, inside } = this.#content(value, parts, name, scope)
    const tag = (prefix && `${prefix}:`) + validName(name)
    return `<${tag}${declaration}${attributes}>${inside}</${tag}>`
  }

  members(object: JsonObject, parts: Node[], scope: Scope): Content {
    const properties = propertiesIn(parts)
    const given = Array.from(properties.values(), (schemas) => this.#givenName(schemas))
    const pieces = Array.from(object, ([key, value], index) => {
      const schemas = properties.get(key) ?? schemasUnder(parts, 'additionalProperties')
      const name = this.#givenName(schemas)
      // Two properties that refer to one named schema can only be told apart by their own names.
      const isShared = namesGivenBy(schemas).length === 0 && given.filter((each) => each === name).length !== 1
      return this.#member(value, schemas, key, isShared ? key : name, scope, index)
    })
    return {
      attributes: pieces.map(({ attributes }) => attributes).join(''),
      inside: pieces.map(({ inside }) => inside).join(''),
    }
  }

  #givenName(schemas: Node[]): string | undefined {
    const { api } = this.#judge
    const all = alternativesOf(api, schemas)
    return all.length === 1 ? namesGivenBy(all[0]?.parts ?? [])[0] : namesGivenBy(schemas)[0]
  }

  #content(value: Json, parts: Node[], name: string, scope: Scope): Content {
    if (value === null) return { attributes: ` xmlns:xsi="${XSI_NAMESPACE}" xsi:nil="true"`, inside: '' }
    if (value instanceof Map) return this.members(value, parts, scope)
    return { attributes: '', inside: Array.isArray(value) ? this.#items(value, parts, name, scope) : escaped(value) }
  }

  #member(value: Json, schemas: Node[], key: string, name: string | undefined, scope: Scope, index: number): Content {
    const { kind } = layoutOf(this.#judge.api, schemas, key)
    const parts = this.partsFor(value, schemas)
    if (kind === 'attribute') return { attributes: attributeOf(value, parts, name ?? key, index), inside: '' }
    if (kind === 'text') return { attributes: '', inside: value === null ? '' : escaped(value) }
    if (kind === 'element') return { attributes: '', inside: this.element(value, parts, name ?? key, scope) }
    if (value instanceof Map) return this.members(value, parts, scope)
    return { attributes: '', inside: Array.isArray(value) ? this.#items(value, parts, key, scope) : '' }
  }

  #items(items: Json[], parts: Node[], name: string, scope: Scope): string {
    const ordered = parts.flatMap((node) => listOf(node.prefixItems)).filter(isObject)
    const written = items.map((item, index) => {
      const schemas = index < ordered.length ? ordered.slice(index, index + 1) : schemasUnder(parts, 'items')
      if (layoutOf(this.#judge.api, schemas).kind === 'text') return escaped(item)
      const own = this.partsFor(item, schemas)
      return this.element(item, own, namesGivenBy(own)[0] ?? name, scope)
    })
    return written.join('')
  }
}

/** An attribute is in a namespace only by a prefix. Each declares its own, which no other can have. */
function attributeOf(value: Json, parts: Node[], name: string, index: number): string {
  if (value === null) return ''
  const namespace = hintIn(parts, 'namespace')
  const written = `${validName(name)}="${escaped(value)}"`
  if (namespace === undefined) return ` ${written}`
  const wanted = hintIn(parts, 'prefix')
  if (wanted === 'xml') return ` xml:${written}`
  const prefix = `${wanted ?? 'ns'}${index + 1}`
  return ` xmlns:${prefix}="${escapeMarkup(namespace)}" ${prefix}:${written}`
}
