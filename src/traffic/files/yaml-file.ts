import { existsSync } from 'node:fs'
import type { Document, Node, ScalarTag, Tags } from 'yaml'
import { groupBy } from '../../core/collections.ts'
import { displayPath, readSource } from '../../core/fs/files.ts'
import { type Json, JsonNumber, stringifyJson } from '../../core/json/json.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { parseYamlDocument, yaml } from '../../core/source/yaml/full.ts'

/** Keeps the digits of every number as they were written. */
const NUMBER_TAG: ScalarTag = {
  tag: 'tag:yaml.org,2002:float',
  default: true,
  identify: (value) => value instanceof JsonNumber,
  test: /^(?:[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?|0x[\da-fA-F]+|0o[0-7]+)$/,
  resolve: (text) => new JsonNumber(text),
  stringify: ({ value }) => (value as JsonNumber).text,
}

/** `compat` quotes what older readers would take for a boolean or a date. */
const OPTIONS = {
  customTags: (tags: Tags): Tags => [NUMBER_TAG, ...tags],
  compat: 'yaml-1.1',
  logLevel: 'error' as const,
}
const INLINE_WIDTH = 60

export const readIfExists = (file: string): Source =>
  existsSync(file) ? readSource(file) : new Source(displayPath(file), '')

export const contentOf = (source: Source): Json => Field.parse(source).value

/** The text of a YAML file changed to hold `value`. Comments, order and style stay wherever the value does. */
export function updateYaml(source: Source, value: Json, heading: string): string {
  const text = patched(source, value, heading)
  // A change under an anchor has reached its aliases too. A second round gives those their own values back.
  return /[\s[,]\*\S/.test(source.text) ? patched(new Source(source.name, text), value, heading) : text
}

function patched(source: Source, value: Json, heading: string): string {
  const old = contentOf(source)
  if (isSame(old, value)) return source.text
  const document = parseYamlDocument(source, OPTIONS)
  quotePlaceholders(document, source)
  keepMergeKeys(document)
  document.contents = patch(document.contents, old, value)
  replaceOrphans(document)
  if (source.text.trim() === '') document.commentBefore = heading.replace(/^/gm, ' ')
  const text = document.toString({ lineWidth: 0, flowCollectionPadding: true, doubleQuotedAsJSON: true })
  return source.text.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text
}

/** We read an unquoted {{name}} as text, where the library would write back a map. */
function quotePlaceholders(document: Document, { text }: Source): void {
  yaml().visit(document, {
    Map(_, node) {
      const [start = 0, end = 0] = node.range ?? []
      return node.flow && text.startsWith('{{', start)
        ? Object.assign(create(text.slice(start, end)), { comment: node.comment })
        : undefined
    },
  })
}

/** The library would quote `<<`, and so make it an ordinary key. A JsonNumber is written as it stands. */
function keepMergeKeys(document: Document): void {
  yaml().visit(document, {
    Scalar(role, node) {
      if (role === 'key' && node.type === 'PLAIN' && node.source === '<<') node.value = new JsonNumber('<<')
    },
  })
}

/** An alias whose anchor has gone becomes an empty map, which the second round fills in. */
function replaceOrphans(document: Document): void {
  yaml().visit(document, { Alias: (_, node) => (node.resolve(document) ? undefined : create(new Map())) })
}

function patch(node: Node | null, old: Json | undefined, value: Json): Node {
  const { isMap, isScalar, isSeq, Pair } = yaml()
  if (node && isSame(old, value)) return node
  if (isMap(node) && old instanceof Map && value instanceof Map && !node.anchor && old.size > 0) {
    const keyOf = (key: unknown): string => (isScalar(key) ? (key.source ?? String(key.value)) : '')
    const pairs = new Map(node.items.map((pair) => [keyOf(pair.key), pair]))
    const merges = node.items.filter(({ key }) => isScalar(key) && key.type === 'PLAIN' && key.source === '<<')
    const members = [...value].flatMap(([key, item]) => {
      const pair = pairs.get(key)
      if (pair) return Object.assign(pair, { value: patch(pair.value as Node | null, old.get(key), item) })
      return isSame(old.get(key), item) ? [] : new Pair(createKey(key), create(item))
    })
    node.items = [...merges, ...members]
    node.flow &&= isShort(value)
    return node
  }
  if (isSeq(node) && Array.isArray(old) && Array.isArray(value) && !node.anchor && old.length > 0) {
    const origins = originsOf(old, value)
    // The comment above the first item is held by the list.
    if (!origins.includes(0)) node.commentBefore = undefined
    const { items } = node
    node.items = value.map((item, index) => {
      const origin = origins[index] ?? -1
      return patch((items[origin] as Node | undefined) ?? null, old[origin], item)
    })
    node.flow &&= isShort(value)
    return node
  }
  return Object.assign(create(value), {
    comment: node?.comment,
    commentBefore: node?.commentBefore,
    anchor: node?.anchor,
  })
}

/** For each item of a list, where it stood before, so that its comments go with it. A recorded mock is known by its mark. */
function originsOf(old: Json[], value: Json[]): number[] {
  const removed = removedIndex(old, value)
  if (removed >= 0) return value.map((_, index) => (index < removed ? index : index + 1))
  const markOf = (item: Json): string => {
    const mark = item instanceof Map ? item.get('recorded') : undefined
    return typeof mark === 'string' ? mark.replace(/-.*/, '') : stringifyJson(item)
  }
  if (!old.some((item) => item instanceof Map && item.has('recorded'))) return [...value.keys()]
  const positions = groupBy(old.keys(), (index) => markOf(old[index] ?? null))
  return value.map((item) => positions.get(markOf(item))?.shift() ?? -1)
}

/** Which item has been taken out, if that is all that has changed. Otherwise -1. */
function removedIndex(old: Json[], value: Json[]): number {
  const index =
    old.length === value.length + 1
      ? old.findIndex((item, at) => at === value.length || !isSame(item, value[at] as Json))
      : -1
  return index >= 0 && isSame(old.toSpliced(index, 1), value) ? index : -1
}

const isSame = (old: Json | undefined, value: Json): boolean =>
  old !== undefined && (old === value || stringifyJson(old) === stringifyJson(value))

function isShort(value: Json): boolean {
  const items = value instanceof Map || Array.isArray(value) ? [...value.values()] : []
  return (
    items.every((item) => !(item instanceof Map) && !(Array.isArray(item) && Array.isArray(value))) &&
    !/\\n/.test(stringifyJson(value)) &&
    stringifyJson(value).length <= INLINE_WIDTH
  )
}

const createKey = (key: string): Node =>
  Object.assign(create(key), key === '<<' || key.includes('\n') ? { type: 'QUOTE_DOUBLE' } : {})

function create(value: Json): Node {
  const { Pair, Scalar, YAMLMap, YAMLSeq } = yaml()
  if (Array.isArray(value)) return Object.assign(new YAMLSeq(), { items: value.map(create), flow: isShort(value) })
  if (value instanceof Map)
    return Object.assign(new YAMLMap(), {
      items: Array.from(value, ([key, item]) => new Pair(createKey(key), create(item))),
      flow: isShort(value),
    })
  // Only double quotes carry every character through every reader unchanged.
  const needsEscapes =
    typeof value === 'string' && /[^\n\P{Cc}]|[\u2028\u2029\ufeff\p{Cs}]|^\s|[ \t]\n|[ \t]$/u.test(value)
  return Object.assign(new Scalar(value), needsEscapes ? { type: 'QUOTE_DOUBLE' } : {})
}
