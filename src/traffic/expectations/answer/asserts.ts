// How Hurl says a thing about a body, in each format. A function gives nothing where Hurl cannot say it.
import { JsonNumber, type JsonPath } from '../../../core/json/json.ts'
import { formatJsonPath, quoteForJsonPath, stepsToEveryItem } from '../../../core/json/pointer.ts'
import { hasMarker, MARKER } from '../../../hurl/build.ts'
import { operandText, queryText } from '../expectation.ts'
import type { Body } from './body.ts'
import { type Field, isNested, type List, type Scope } from './scopes.ts'

/** A value as a case knows it. */
export interface Wanted {
  /** Its text, with a marker for each variable. */
  template: string
  /** It is one variable, which holds a number. */
  holdsNumber?: boolean
}

/** What a field of an item is to be. */
export interface Condition extends Wanted {
  field: Field
  item: Scope
}

const isSearchable = ({ kind }: Body): boolean => kind === 'json' || kind === 'xml'

export function fieldEquals(body: Body, field: Field, { template, holdsNumber }: Wanted): string | undefined {
  const query = body.queryOf(field.path)
  if (query === undefined) return undefined
  if (!hasMarker(template)) return `${query} == ${operandText(field.value)}`
  if (!(field.value instanceof JsonNumber)) return `${query} == ${operandText(template)}`
  return holdsNumber
    ? `${query} == ${template.replace(MARKER, '{{$1}}')}`
    : `${query} toString == ${operandText(template)}`
}

/** `comparison` is such as `> 0`. A number that is written as text is read first. */
export function numberIs(body: Body, { path, value }: Field, comparison: string): string | undefined {
  const query = body.queryOf(path)
  return query && `${query}${value instanceof JsonNumber ? '' : ' toInt'} ${comparison}`
}

/** The query for the nodes at a path, in any item on the way. */
function nodesQuery(body: Body, path: JsonPath, rest = ''): string {
  if (body.kind === 'xml') return queryText('xpath', body.steps(path.filter((step) => typeof step === 'string')) + rest)
  return queryText('jsonpath', `$${stepsToEveryItem(path)}${rest}`)
}

/** `predicate` is such as `exists`. In XML it is asked of the elements, and not of their text. */
export function placeIs(body: Body, path: JsonPath, predicate: string): string | undefined {
  const query = body.kind === 'xml' ? nodesQuery(body, path) : body.queryOf(path)
  return query && `${query} ${predicate}`
}

export function isFilled(body: Body, list: List): string {
  if (!isSearchable(body)) return 'body matches /\\S/'
  if (body.kind === 'json' && !isNested(list)) return `${nodesQuery(body, list.path)} not isEmpty`
  return `${nodesQuery(body, list.path, body.kind === 'json' ? '[*]' : '')} exists`
}

export function hasAtMost(body: Body, list: List, count: number): string | undefined {
  const isCountable = body.kind === 'xml' || typeof list.items[0]?.path.at(-1) === 'number'
  return isSearchable(body) && isCountable && !isNested(list)
    ? `${nodesQuery(body, list.path)} count <= ${count}`
    : undefined
}

function jsonTest({ field, item, template }: Condition, operator: string): string {
  const place = formatJsonPath(field.path.slice(item.path.length)).replace('$', '@')
  return `${place} ${operator} ${typeof field.value === 'string' ? quoteForJsonPath(template) : template}`
}

function xmlTest(body: Body & { kind: 'xml' }, { field, item, template }: Condition): string {
  const place = body.steps(field.path.slice(item.path.length)).slice(1) || '.'
  return `${place} = ${quoteForXPath(template)}`
}

/** XPath has no escapes. */
export function quoteForXPath(text: string): string {
  const pieces = text.split("'").map((piece) => `'${piece}'`)
  return pieces.length === 1 ? `'${text}'` : `concat(${pieces.join(`, "'", `)})`
}

/** The items that meet all of `like`, and fail at least one of `unlike`. */
function itemsQuery(body: Body, list: List, like: readonly Condition[], unlike: readonly Condition[] = []): string {
  if (body.kind === 'xml') {
    const tests = like.map((condition) => xmlTest(body, condition))
    if (unlike.length > 0) tests.push(`not(${unlike.map((condition) => xmlTest(body, condition)).join(' and ')})`)
    return nodesQuery(body, list.path, `[${tests.join(' and ')}]`)
  }
  const tests = like.map((condition) => jsonTest(condition, '=='))
  const differs = unlike.map((condition) => jsonTest(condition, '!=')).join(' || ')
  if (differs) tests.push(unlike.length > 1 && like.length > 0 ? `(${differs})` : differs)
  return nodesQuery(body, list.path, `[?${tests.join(' && ')}]`)
}

/** Hurl reads no stream as a list, so its text is searched for a telling value that is written without escapes. */
function streamSearch(conditions: readonly Condition[], predicate: string): string | undefined {
  const telling = conditions.find(({ field }) => typeof field.value === 'string' && /^[\w .,:@-]{4,}$/.test(field.text))
  return telling && `body ${predicate} ${operandText(telling.template)}`
}

export function hasItem(body: Body, list: List, conditions: readonly Condition[]): string | undefined {
  if (!isSearchable(body)) return body.kind === 'form' ? undefined : streamSearch(conditions, 'contains')
  const [first] = conditions
  const isPlainList =
    first?.field.path.length === first?.item.path.length && typeof first?.item.path.at(-1) === 'number'
  if (body.kind === 'json' && isPlainList && !isNested(list) && typeof first?.field.value === 'string')
    return `${nodesQuery(body, list.path)} contains ${operandText(first.template)}`
  return `${itemsQuery(body, list, conditions)} exists`
}

export function lacksItem(body: Body, list: List, conditions: readonly Condition[]): string | undefined {
  if (isSearchable(body)) return `${itemsQuery(body, list, conditions)} not exists`
  const unique = conditions.filter(({ field, template }) => hasMarker(template) && field.text.length >= 8)
  return streamSearch(unique, 'not contains')
}

/** Each item that meets `picks`, if there is any, meets `conditions` too. Without `picks` that is every item. */
export function itemsAre(
  body: Body,
  list: List,
  picks: readonly Condition[],
  conditions: readonly Condition[],
): string | undefined {
  const canBeSaid = isSearchable(body) && conditions.length > 0
  return canBeSaid ? `${itemsQuery(body, list, picks, conditions)} not exists` : undefined
}
