import { type JsonScalar, scalarsOf, scalarText } from '../../core/json/json.ts'
import { fieldNameOf, formatPointer } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { matchPath, type Segment } from '../../core/url/path-template.ts'
import { type Pair, splitOnce } from '../../core/url/url.ts'
import { form } from '../../formats/form.ts'
import { formatOf } from '../../formats/table.ts'
import type { Place } from '../../formats/values.ts'
import { protocolOf } from '../../protocols/table.ts'
import { isMapKey } from '../values.ts'

/** One value of one parameter, as a text that can be a key. */
export type Item = string

export const itemOf = (name: string, value: string): Item => `${name}\0${value}`

export const pairOf = (item: Item): Pair => splitOnce(item, '\0') as Pair

export const nameOf = (item: Item): string => item.slice(0, item.indexOf('\0'))

/** Several items as one text. They must be in order. */
export const joined = (items: readonly Item[]): string => items.join('\x01')

export const itemsIn = (combination: string): Item[] => (combination ? combination.split('\x01') : [])

/** Every two items that are of different parameters. */
export function pairsIn(items: readonly Item[]): string[] {
  return items.flatMap((first, index) =>
    items.slice(index + 1).flatMap((second) => (nameOf(first) === nameOf(second) ? [] : joined([first, second]))),
  )
}

export const describeItems = (items: readonly Item[]): string => items.map((item) => pairOf(item).join('=')).join(', ')

export interface Argument {
  /** `path.id`, `query.type`, `header.x-tenant`, `form.kind` or `body./filter/type` */
  name: string
  value: JsonScalar
  place: Place
}

/** The values of a request's parameters. `path` is its operation's template, and `headers` those that count. */
export function argumentsOf(request: Message, path: readonly Segment[], headers: readonly string[]): Argument[] {
  const of = (part: Place['part'], pairs: Iterable<readonly [string, string]>): Argument[] =>
    Array.from(pairs, ([name, value]) => ({ name: `${part}.${name}`, value, place: { part, name, path: [] } }))
  // A base path may stand before the template.
  const variables = matchPath(path, request.segments) ?? matchPath(path, request.segments.slice(-path.length))
  const isForm = request.body.length > 0 && formatOf(request) === form
  const json = isForm ? undefined : request.jsonIfAny()
  const inBody = Array.from(json === undefined ? [] : scalarsOf(json), ([value, steps]): Argument => {
    const pointer = formatPointer(steps.map((step) => (typeof step === 'number' || isMapKey(step) ? '*' : step)))
    return { name: `body.${pointer}`, value, place: { part: 'json', name: fieldNameOf(steps), path: steps } }
  })
  // The id of a call says nothing of what is asked.
  const idMember = protocolOf(request).callId
  const callId = idMember && `body./${idMember}`
  return [
    ...of('path', variables ?? []),
    ...of('query', request.query),
    ...of(
      'header',
      headers.flatMap((name) => request.headerValues(name).map((value): Pair => [name, value])),
    ),
    ...of('form', isForm ? request.form() : []),
    ...inBody.filter(({ name }) => name !== callId),
  ]
}

export const itemsOf = (given: readonly Argument[]): Item[] =>
  [...new Set(given.map(({ name, value }) => itemOf(name, scalarText(value))))].sort()
