import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Json, type JsonObject, scalarText, stringifyJson } from '../../core/json/json.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { formatPairs, type Pair } from '../../core/url/url.ts'
import { form } from '../../formats/form.ts'
import { formatOf } from '../../formats/table.ts'
import { parseJsonPath } from '../jsonpath/parse.ts'
import type { Selector } from '../jsonpath/syntax.ts'
import { cipherFailure } from './cipher.ts'

/** A JSONPath that can be written to. */
export interface FieldPath {
  text: string
  steps: Selector[]
}

/** It is given undefined for a field that is absent, and returns undefined to leave the field out. */
type Change = (value: Json | undefined) => Json | undefined

export function parseFieldPath(text: string): FieldPath {
  const { segments } = parseJsonPath(text, 'hurl')
  const steps = segments.flatMap(({ descendants, selectors }) => (descendants || selectors.length > 1 ? [] : selectors))
  if (steps.length > 0 && steps.filter(({ kind }) => kind !== 'slice' && kind !== 'filter').length === segments.length)
    return { text, steps }
  const hint = 'use names, indexes and [*], as in $.cards[*].number'
  throw new Failure({ code: 'invalid-jsonpath', message: 'this path does not name a field', hint })
}

/** A body as JSON. A form counts as an object of its fields, and so does the query where there is no body. */
export function documentOf(message: Message): Json {
  if (message.body.length === 0) return new Map(message.query)
  const json = message.jsonIfAny()
  if (json !== undefined) return json
  if (formatOf(message) === form) return new Map(message.form())
  throw cipherFailure('only JSON and forms have fields', 'encrypt the whole body, or sign in a header')
}

export function withBody(message: Message, body: Buffer, contentType?: string): Message {
  const outdated = contentType ? /^content-(encoding|length|type)$/i : /^content-(encoding|length)$/i
  const type: Pair[] = contentType ? [['Content-Type', contentType]] : []
  return message.with({ body, headers: [...withoutHeaders(message.headers, outdated), ...type] })
}

/** The message with some fields changed. JSON comes out compact, so that both sides sign the same text. */
export function changeFields(message: Message, { steps }: FieldPath, change: Change): Message {
  const before = documentOf(message)
  const after = changeAt(before, steps, change) ?? null
  if (message.jsonIfAny() !== undefined) return withBody(message, Buffer.from(stringifyJson(after)))
  return withPairs(message, before as JsonObject, after as JsonObject)
}

/**
 * Writes changed fields back to the form or the query. Pairs that did not change keep their place and their repeats.
 */
function withPairs(message: Message, old: JsonObject, fields: JsonObject): Message {
  const pairs = (message.body.length === 0 ? message.query : message.form())
    .filter(([name]) => fields.has(name))
    .map(
      ([name, value]): Pair => [name, fields.get(name) === old.get(name) ? value : scalarText(fields.get(name) ?? '')],
    )
  const added = [...fields].filter(([name]) => !old.has(name)).map(([name, value]): Pair => [name, scalarText(value)])
  const text = formatPairs([...pairs, ...added])
  return message.body.length === 0
    ? message.with({ target: message.path + (text && `?${text}`) })
    : withBody(message, Buffer.from(text))
}

function changeAt(node: Json | undefined, [step, ...rest]: Selector[], change: Change): Json | undefined {
  if (!step) return change(node)
  if (Array.isArray(node))
    return node.map((item, at) => (selectsItem(step, at, node.length) ? (changeAt(item, rest, change) ?? null) : item))
  if (!(node instanceof Map)) return node
  const changed = new Map(node)
  for (const key of selectedKeys(step, node)) {
    const value = changeAt(node.get(key), rest, change)
    if (value === undefined) changed.delete(key)
    else changed.set(key, value)
  }
  return changed
}

function selectsItem(step: Selector, at: number, length: number): boolean {
  if (step.kind === 'index') return at === (step.index < 0 ? length + step.index : step.index)
  return step.kind === 'wildcard'
}

function selectedKeys(step: Selector, object: JsonObject): Iterable<string> {
  if (step.kind === 'name') return [step.name]
  return step.kind === 'wildcard' ? object.keys() : []
}
