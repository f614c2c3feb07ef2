// How an assert reaches a place in the format of one answer.
import { stepsToEveryItem } from '../../../../core/json/pointer.ts'
import type { Message } from '../../../../core/message/message.ts'
import type { Body } from '../../answer/body.ts'
import { OWN_TEXT } from '../../answer/xml-tree.ts'
import { queryText } from '../../expectation.ts'
import type { Place } from '../place.ts'
import { type Conditions, inJsonPath, inXPath } from './conditions.ts'

export interface Speller {
  conditions: Conditions
  /** Its values have no types, so that a query gives them as texts. */
  isTextual: boolean
  /** The path of a place in the item at hand, or else in the item at `index` of its list. */
  at(place: Place, index?: number): string
  /** The query that gives the value of a place that is in no list. */
  query(place: Place): string | undefined
  /** The query that gives the number of items of a list that is in no other. */
  count(items: Place): string
  /** The assert that no item meets a condition. For a scope that is the whole answer, that the answer does not. */
  none(scope: Place, condition: string): string | undefined
  /** The assert that some item meets a condition, if the list has `length` items or more. */
  some(scope: Place, condition: string, length: number): string | undefined
}

/** The keys that lead to a place, with undefined for the items of a list. */
function keysTo(place: Place): (string | undefined)[] {
  const keys = place.parent ? keysTo(place.parent) : []
  return place.parent ? [...keys, place.scope === place ? undefined : place.name] : keys
}

const jsonSteps = (keys: readonly (string | undefined)[]): string => stepsToEveryItem(keys.map((key) => key ?? 0))

/** `before` makes a JSON text of a body that is none. */
function inJson(before = ''): Speller {
  const query = (path: string): string => before + queryText('jsonpath', path)
  const pathOf = (place: Place | undefined): string => `$${place ? jsonSteps(keysTo(place)) : ''}`
  return {
    conditions: inJsonPath,
    isTextual: false,
    at(place, index) {
      if (place.isSingle) return pathOf(place)
      return (index === undefined ? '@' : `${pathOf(place.scope.parent)}[${index}]`) + jsonSteps(place.steps)
    },
    query: (place) => query(pathOf(place)),
    count: (items) => `${query(pathOf(items.parent))} count`,
    none: (scope, condition) => `${query(`${pathOf(scope.parent)}[?${condition}]`)} not exists`,
    // Asked of one item only, since a filter within a filter on the whole list would take its length squared.
    some(scope, condition, length) {
      const list = pathOf(scope.parent)
      return `${query(`${list}[${length - 1}][?!${list}[?${condition}]]`)} not exists`
    },
  }
}

function inXml(steps: (path: string[]) => string): Speller {
  const pathOf = (place: Place): string => steps(keysTo(place).filter((key) => key !== undefined)) || '/*'
  const relative = (place: Place): string => steps(place.steps.filter((step) => step !== OWN_TEXT))
  return {
    conditions: inXPath,
    isTextual: true,
    at(place, index) {
      if (place.isSingle) return pathOf(place)
      if (index === undefined) return relative(place).slice(1) || '.'
      return `${pathOf(place.scope)}[${index < 0 ? 'last()' : index + 1}]${relative(place)}`
    },
    query: (place) => queryText('xpath', `string(${pathOf(place)})`),
    count: (items) => queryText('xpath', `count(${pathOf(items)})`),
    none: (scope, condition) => `${queryText('xpath', `${pathOf(scope)}[${condition}]`)} not exists`,
    some: (scope, condition, length) =>
      `${queryText('xpath', `${pathOf(scope)}[${length}][not(${pathOf(scope)}[${condition}])]`)} not exists`,
  }
}

/** A form has no lists to speak of. */
const inForm = (body: Body): Speller => ({
  ...inJson(),
  isTextual: true,
  query: (place) => (place.steps.length === 1 ? body.queryOf(place.steps) : undefined),
  count: () => '',
  none: () => undefined,
  some: () => undefined,
})

/** Joins the objects of a stream into one JSON list. */
const AS_LIST = 'replaceRegex /\\}\\s*\\n\\s*\\{/ "},{" replaceRegex /^/ "[" replaceRegex /$/ "]"'

export function spellerFor(body: Body, { mediaType }: Message): Speller {
  if (body.kind === 'xml') return inXml(body.steps)
  if (body.kind === 'form') return inForm(body)
  if (body.kind === 'events') return inJson(`${body.queryOf([0, 'data'])} `)
  if (body.kind === 'json') return inJson()
  return inJson(`body ${mediaType.endsWith('json-seq') ? 'replace "\\u{1e}" "" ' : ''}${AS_LIST} `)
}
