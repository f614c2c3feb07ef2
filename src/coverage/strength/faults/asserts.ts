// Asserts that may catch a fault in a body. Each is tried before it is shown, so one that does not fit does no harm.
import { isJsonNumberText, type Json, JsonNumber, jsonType } from '../../../core/json/json.ts'
import { escapeRegExp } from '../../../core/text/text.ts'
import type { BodyNode } from '../../../formats/tree/node.ts'
import { bodyOf } from '../../../traffic/expectations/answer/body.ts'
import { operandText, queryText } from '../../../traffic/expectations/expectation.ts'
import type { BodyPlace } from './places.ts'

export type BodyFaultKind = 'dropped' | 'retyped' | 'blanked' | 'emptied'

/** The most general first. `node` is one that the fault changes. */
export function assertsAgainst(kind: BodyFaultKind, place: BodyPlace, node: BodyNode): string[] {
  const body = bodyOf(place.response)
  if (body?.kind === 'xml') return xmlAsserts(kind, body.steps(node.path), String(node.value))
  const query = body?.queryOf(node.path)
  return [
    ...(body?.kind === 'json' ? listAsserts(kind, place.name, node) : []),
    ...(query ? predicatesAgainst(kind, node.value).map((predicate) => `${query} ${predicate}`) : []),
    ...textPatterns(kind, place, node).map((pattern) => `body matches /${pattern.replaceAll('/', '\\/')}/`),
  ]
}

/** The query that gives a node's value, if Hurl has one. */
export function queryOf({ response }: BodyPlace, { path }: BodyNode): string | undefined {
  return bodyOf(response)?.queryOf(path)
}

const TYPE_PREDICATES = {
  null: '== null',
  boolean: 'isBoolean',
  string: 'isString',
  number: 'isNumber',
  array: 'isList',
  object: 'isObject',
}

/** `exists` does not see that a gRPC field was dropped, since it then reads as its zero value. */
function predicatesAgainst(kind: BodyFaultKind, value: Json | undefined = null): string[] {
  const ofType = TYPE_PREDICATES[jsonType(value)]
  if (kind === 'retyped') return [ofType]
  const notBlank = notBlankPredicates(value)
  return kind === 'dropped' ? ['exists', ...notBlank] : [ofType, ...notBlank]
}

function notBlankPredicates(value: Json): string[] {
  if (value instanceof JsonNumber) return ['> 0', '!= 0']
  if (typeof value === 'string') return ['!= ""', '!= "0"', `== ${operandText(value)}`]
  return typeof value === 'boolean' ? [`== ${value}`] : ['not isEmpty']
}

/** Asserts on a field of all the items of a list, which hold whatever their order and number. */
function listAsserts(kind: BodyFaultKind, name: string, { value }: BodyNode): string[] {
  const [, list, inside] = /^(.*)\[\*\](.*)$/s.exec(name) ?? []
  if (list === undefined) return []
  const items = (test: string): string => queryText('jsonpath', `${list}[?${test}]`)
  const field = `@${inside}`
  if (kind === 'dropped') return [`${items(`!${field}`)} not exists`, `${queryText('jsonpath', name)} exists`]
  if (kind === 'emptied') return [`${queryText('jsonpath', `${name}[*]`)} exists`]
  if (kind === 'retyped') return []
  const blank = blankLiteralOf(value)
  return [`${items(`${field} == ${blank}`)} not exists`, `${items(`${field} && ${field} != ${blank}`)} exists`]
}

function blankLiteralOf(value: Json | undefined): string {
  if (typeof value === 'string') return "''"
  return value instanceof JsonNumber ? '0' : 'null'
}

function xmlAsserts(kind: BodyFaultKind, steps: string, text: string): string[] {
  const exists = (test: string): string => `${queryText('xpath', steps + test)} exists`
  if (kind === 'dropped') return [exists('')]
  if (kind === 'blanked') return [exists(isJsonNumberText(text) ? '[. != 0]' : "[normalize-space() != '']")]
  const pattern = /^[tf]/.test(text) ? '^(true|false)$' : '^-?\\d'
  return [`${queryText('xpath', `normalize-space(${steps})`)} matches /${pattern}/`]
}

/** How a value that is not blank begins, as JSON. */
const BEGINNINGS = {
  null: 'null',
  boolean: '[tf]',
  string: '"[^"]',
  number: '-?[0.]*[1-9]',
  array: '\\[\\s*[^\\s\\]]',
  object: '\\{\\s*"',
}

/** For what no query reaches: a field of an event, a part of a multipart body, JSON that is spread over lines. */
function textPatterns(
  kind: BodyFaultKind,
  { tree, response }: BodyPlace,
  { path, value, isTyped }: BodyNode,
): string[] {
  const name = escapeRegExp(String(path.at(-1) ?? ''))
  const content = kind === 'dropped' ? '' : '[^\\s0]'
  if (response.mediaType.startsWith('multipart/'))
    return [`name="?${name}\\b[^\\r]*(\\r\\n[^\\r]+)*\\r\\n\\r\\n${content}`]
  const beginning = kind === 'dropped' ? '' : `(\\s|data:)*${BEGINNINGS[jsonType(value ?? null)]}`
  if (tree.format.hasEvents && path.length === 2) return [`(?m)^${name}: ?${isTyped ? beginning : content}`]
  return isTyped ? [`"${name}"\\s*:${beginning}`] : []
}
