import type { Document, Node, Scalar, YAMLError, YAMLMap } from 'yaml'
import { type Failure, invalid } from '../../diagnostics/diagnostic.ts'
import type { Json, JsonObject } from '../../json/json.ts'
import type { MemberPlace, Places } from '../../json/parse.ts'
import { lazyPackage } from '../../lazy.ts'
import { processLimits } from '../../limits.ts'
import type { Source, Span } from '../source.ts'
import { plainValue } from './scalars.ts'

export const yaml = lazyPackage<typeof import('yaml')>('yaml')

/** Aliases may repeat this many values, and no more: enough for any real file, too few for an alias bomb. */
const ALIAS_BUDGET = 1_000_000
/** A long text is counted as several values, in proportion to its length. */
const CHARACTERS_PER_VALUE = 32

const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BAD_INDENT: 'check the indentation, and that every bracket above is closed',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation; a value that holds ": " needs quotes',
  MULTIPLE_DOCS: 'remove the "---" line, or use a file for each part',
}

/** The syntax tree of a YAML file, comments included, or the first error in it. */
export function parseYamlDocument(
  source: Source,
  options: Parameters<typeof import('yaml').parseDocument>[1] = {},
): Document {
  let document: Document
  try {
    // Repeated keys are found while reading: the library's own check takes quadratic time.
    document = yaml().parseDocument(source.text, { prettyErrors: false, uniqueKeys: false, ...options })
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
    throw invalid({ code: 'invalid-yaml', message: 'invalid YAML: nested too deeply', span: source.span(0) })
  }
  const [error] = document.errors
  if (!error) return document
  const span = source.span(...error.pos)
  const line = source.lineSpan(source.lineAt(span.start))
  const unquoted =
    /[:-]\s+[^"'\s]*\{/.test(source.text.slice(line.start, span.end + 1)) &&
    !/BAD_INDENT|MULTIPLE_DOCS/.test(error.code)
  const braces = unquoted ? 'a value that holds braces may need quotes, as in "/users/{id}" or "{{id}}-1"' : undefined
  const hint = pastedHint(source.text) ?? braces ?? HINTS[error.code]
  throw invalid({
    code: 'invalid-yaml',
    message: `invalid YAML: ${error.message.replace(/; please use.*/, '')}`,
    span,
    hint,
  })
}

/** Stray characters that often come along when YAML is copied from a web page or a chat. */
function pastedHint(text: string): string | undefined {
  if (text.trimStart().startsWith('```')) return 'remove the ``` lines around it'
  return /(^ *|[:-])\xa0/m.test(text)
    ? 'it has a no-break space where a plain one belongs: type the spaces again'
    : undefined
}

/** Reads any YAML as lossless JSON, noting positions in `places`. */
export function parseFullYaml(source: Source, places: Places): Json {
  return new YamlReader(source, places).read(parseYamlDocument(source).contents, 0).value
}

/** A value, and how many values it would be with its aliases written out. */
interface Sized {
  value: Json
  size: number
}

class YamlReader {
  readonly #source: Source
  readonly #places: Places
  readonly #anchors = new Map<string, Sized>()
  #aliased = 0

  constructor(source: Source, places: Places) {
    this.#source = source
    this.#places = places
  }

  read(node: Node | null, depth: number): Sized {
    if (!node) return { value: null, size: 1 }
    if (depth > processLimits().maxDepth) throw this.#error(node, 'nested too deeply', processLimits().hint('maxDepth'))
    const { isAlias, isMap, isSeq } = yaml()
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source)
      if (!anchored) throw this.#error(node, `no anchor &${node.source} is complete before this alias`)
      this.#aliased += anchored.size
      if (this.#aliased > ALIAS_BUDGET) throw this.#error(node, `aliases expand to over ${ALIAS_BUDGET} values`)
      return anchored
    }
    let result: Sized
    if (isMap(node)) result = this.#map(node, depth + 1)
    else if (isSeq(node)) result = this.#list(node.items as Node[], depth + 1)
    else result = { value: scalarValue(node), size: 1 + Math.floor((node.source?.length ?? 0) / CHARACTERS_PER_VALUE) }
    if (node.anchor) this.#anchors.set(node.anchor, result)
    return result
  }

  #list(nodes: Node[], depth: number): Sized {
    const items = nodes.map((node) => this.read(node, depth))
    const value = items.map((item) => item.value)
    this.#places.set(value, new Map(nodes.map((node, index) => [index, placeOf(node, node)])))
    return { value, size: items.reduce((sum, item) => sum + item.size, 1) }
  }

  #map(node: YAMLMap, depth: number): Sized {
    const { start, end } = this.#span(node)
    // To YAML an unquoted {{name}} is a map inside a map, which nobody means.
    if (this.#source.text.startsWith('{{', start) && node.flow)
      return { value: this.#source.text.slice(start, end), size: 1 }
    const value: JsonObject = new Map()
    const places = new Map<string, MemberPlace>()
    let size = 1
    for (const pair of node.items) {
      const key = pair.key as Node
      if (!yaml().isScalar(key)) throw this.#error(key ?? node, 'a key must be plain text', 'put it in quotes')
      const name = key.source ?? String(key.value)
      if (places.has(name)) throw this.#error(key, `the key "${name}" is repeated`, 'remove one, or join them')
      const item = this.read(pair.value as Node | null, depth)
      size += item.size + Math.floor(name.length / CHARACTERS_PER_VALUE)
      if (name === '<<' && key.type === 'PLAIN') this.#merge(value, item.value, key)
      else {
        value.set(name, item.value)
        places.set(name, placeOf(key, (pair.value as Node | null) ?? key))
      }
    }
    this.#places.set(value, places)
    return { value, size }
  }

  #merge(target: JsonObject, from: Json, key: Node): void {
    for (const map of Array.isArray(from) ? from : [from]) {
      if (!(map instanceof Map)) throw this.#error(key, '"<<" merges maps only')
      for (const [name, item] of map) if (!target.has(name)) target.set(name, item)
    }
  }

  #span(node: Node): Span {
    const { start, end } = placeOf(node, node)
    return this.#source.span(start, end)
  }

  #error(node: Node, message: string, hint?: string): Failure {
    return invalid({ code: 'invalid-yaml', message: `invalid YAML: ${message}`, span: this.#span(node), hint })
  }
}

function placeOf(key: Node, value: Node): MemberPlace {
  const [keyStart = 0, keyEnd = 0] = key.range ?? []
  const [start = 0, end = 0] = value.range ?? []
  return { keyStart, keyEnd, start, end }
}

function scalarValue(node: Scalar): Json {
  const { value, source = '' } = node
  if (value === null || typeof value === 'boolean' || typeof value === 'string') return value
  return typeof value === 'number' ? plainValue(source) : source
}
