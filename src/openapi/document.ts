import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { attempt, collecting, type Diagnostic, EXIT, Failure, invalid } from '../core/diagnostics/diagnostic.ts'
import { isReallyInside, readSource } from '../core/fs/files.ts'
import { type Json, JsonNumber } from '../core/json/json.ts'
import { parsePointer } from '../core/json/pointer.ts'
import { Field } from '../core/source/field.ts'
import type { Source, Span } from '../core/source/source.ts'
import { suggest } from '../core/text/words.ts'
import { percentDecode, splitOnce } from '../core/url/url.ts'
import { isObject, type SchemaObject } from '../expr/schema/dialect.ts'

export type Node = SchemaObject

/** Under these keys stand the user's own names, among which "example" or "default" is no keyword. */
const NAME_MAPS =
  /^(properties|patternProperties|responses|schemas|definitions|\$defs|parameters|headers|paths|requestBodies)$/
const DATA_KEYS = /^(example|default|enum|const|value|x-.*)$/

/** An OpenAPI document and the files that it refers to, as plain objects that still know their place. */
export class Document {
  readonly root: Node
  readonly #projectRoot: string
  readonly #roots = new Map<string, unknown>()
  readonly #fields = new WeakMap<object, Field>()
  readonly #files = new WeakMap<object, string>()
  readonly #targets = new WeakMap<object, unknown>()
  readonly #anchors = new Map<string, Node>()
  readonly #pending: { node: Node; isData: boolean }[] = []

  /** Every `$ref` is resolved now, so that a dangling one is found at load and not by some later request. */
  constructor(file: string, projectRoot: string, source: Source = readSource(file)) {
    this.#projectRoot = projectRoot
    const root = this.#load(resolve(file), source)
    if (!isObject(root))
      throw invalid({
        code: 'invalid-openapi',
        message: 'this is not an OpenAPI document',
        span: source.span(0),
      })
    this.root = root
    const problems: Diagnostic[] = []
    for (const { node, isData } of this.#pending) {
      const link = (): unknown => this.#targets.set(node, this.resolve(String(node.$ref), node))
      // What looks like a reference inside an example may be only data, so it need not resolve.
      if (isData) attempt(link)
      else collecting(problems, link)
    }
    // Following each reference to its end finds those that go round in a circle.
    if (problems.length === 0) for (const { node } of this.#pending) collecting(problems, () => this.follow(node))
    if (problems.length > 0) throw new Failure(problems.slice(0, 20), EXIT.invalid)
  }

  get files(): string[] {
    return [...this.#roots.keys()]
  }

  /** What a node's `$ref` points to, one step on. */
  targetOf(node: Node): unknown {
    return this.#targets.get(node)
  }

  /** The object that a value stands for, through any references. Anything else counts as an empty object. */
  follow(value: unknown): Node {
    let node = value
    for (let steps = 0; isObject(node) && this.#targets.has(node); steps++) {
      if (steps > 100) throw this.error(node, '$ref', 'these references go round in a circle')
      node = this.#targets.get(node)
    }
    return isObject(node) ? node : {}
  }

  /** The members of a map, each followed through its references. */
  entriesOf(value: unknown): [string, Node][] {
    return Object.entries(this.follow(value)).map(([key, item]) => [key, this.follow(item)])
  }

  fieldOf(node: unknown): Field | undefined {
    return typeof node === 'object' && node !== null ? this.#fields.get(node) : undefined
  }

  /** A member as it was written, digits and key order intact. */
  jsonAt(node: Node, key: string): Json | undefined {
    return this.fieldOf(node)?.get(key)?.value
  }

  spanOf(node: unknown, key?: string): Span | undefined {
    const field = this.fieldOf(node)
    const member = key === undefined ? undefined : field?.get(key)
    return member ? { ...member.keySpan, end: member.span.end } : field?.keySpan
  }

  error(node: Node, key: string, message: string, hint?: string): Failure {
    return invalid({
      code: key === '$ref' ? 'dangling-ref' : 'invalid-openapi',
      message,
      span: this.spanOf(node, key),
      hint,
    })
  }

  /** What a reference means where `from` stands. */
  resolve(ref: string, from: Node): unknown {
    const fail = (cause: string, hint?: string): Failure =>
      this.error(from, '$ref', `cannot resolve $ref "${ref}": ${cause}`, hint)
    const [address, fragment = ''] = splitOnce(ref, '#')
    const ownFile = this.#files.get(from) as string
    const file = address ? resolve(dirname(ownFile), percentDecode(address)) : ownFile
    let value: unknown = this.#anchors.get(address) ?? this.#rootOf(file, address, fail)
    if (fragment && !fragment.startsWith('/')) value = this.#anchors.get(`${file}#${fragment}`)
    if (value === undefined) throw fail('there is no such anchor', 'a path begins with "#/"')
    for (const step of parsePointer(percentDecode(fragment))) {
      const parent: object = typeof value === 'object' && value !== null ? value : {}
      if (!Object.hasOwn(parent, step)) throw fail(`there is no "${step}"`, suggest(step, Object.keys(parent)))
      value = (parent as Node)[step]
    }
    return value
  }

  /** The content of a file that a reference names, which is read on first use. */
  #rootOf(file: string, address: string, fail: (cause: string, hint?: string) => Failure): unknown {
    if (/^[a-z][a-z\d+.-]+:/i.test(address))
      throw fail('a URL is never fetched', 'save the file in the contract, and refer to it by its path')
    if (!isReallyInside(this.#projectRoot, file)) throw fail('it is outside the project')
    if (!existsSync(file)) throw fail('there is no such file')
    return this.#roots.has(file) ? this.#roots.get(file) : this.#load(file)
  }

  #load(file: string, source: Source = readSource(file)): unknown {
    const root = this.#convert(Field.parse(source), file, '', false)
    this.#roots.set(file, root)
    return root
  }

  #convert(field: Field, file: string, ownKey: string, isData: boolean): unknown {
    const { value } = field
    if (Array.isArray(value))
      return field.items().map((item) => this.#convert(item, file, '', isData || ownKey === 'examples'))
    if (!(value instanceof Map)) return value instanceof JsonNumber ? value.value : value
    const holdsNames = NAME_MAPS.test(ownKey)
    const members = field
      .entries()
      .map(([key, item]) => [
        key,
        this.#convert(item, file, holdsNames ? '' : key, isData || (!holdsNames && DATA_KEYS.test(key))),
      ])
    const node: Node = Object.fromEntries(members)
    this.#fields.set(node, field)
    this.#files.set(node, file)
    if (typeof node.$ref === 'string') this.#pending.push({ node, isData })
    if (typeof node.$anchor === 'string') this.#anchors.set(`${file}#${node.$anchor}`, node)
    if (typeof node.$id === 'string' && node.$id && !isData) this.#anchors.set(node.$id, node)
    return node
  }
}

export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])
