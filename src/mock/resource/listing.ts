import { groupBy } from '../../core/collections.ts'
import { isJsonNumberText, type Json, JsonNumber, type JsonObject, scalarText } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { problemResponse } from '../../core/message/problem.ts'
import { compareText } from '../../core/text/text.ts'
import { formatPairs, type Pair } from '../../core/url/url.ts'

const CONTROLS = /^_?(limit|offset|page|sort)$/
const DEFAULT_PAGE_SIZE = 10

function compare(value: Json, text: string): number {
  return value instanceof JsonNumber && isJsonNumberText(text)
    ? value.compare(new JsonNumber(text))
    : compareText(scalarText(value), text)
}

const OPERATORS: Record<string, (value: Json, text: string) => boolean> = {
  '': (value, text) => compare(value, text) === 0,
  _ne: (value, text) => compare(value, text) !== 0,
  _gt: (value, text) => compare(value, text) > 0,
  _gte: (value, text) => compare(value, text) >= 0,
  _lt: (value, text) => compare(value, text) < 0,
  _lte: (value, text) => compare(value, text) <= 0,
  _like: (value, text) => scalarText(value).toLowerCase().includes(text.toLowerCase()),
}

const fieldOf = (item: JsonObject, name: string): Json | undefined => valueAt(item, name.split('.'))

function filtered(items: JsonObject[], query: readonly Pair[]): JsonObject[] {
  let kept = items
  for (const [parameter, pairs] of groupBy(query, ([name]) => name)) {
    const [, name = '', suffix = ''] = /^(.*?)(_ne|_gte?|_lte?|_like)?$/s.exec(parameter) ?? []
    // A parameter that is no item's field, such as an API key, is no filter.
    if (CONTROLS.test(parameter) || items.every((item) => fieldOf(item, name) === undefined)) continue
    const holds = OPERATORS[suffix] as (typeof OPERATORS)[string]
    const passes = (value: Json): boolean =>
      (value !== null || !/^_(g|l)/.test(suffix)) &&
      pairs[suffix === '_ne' ? 'every' : 'some'](([, text]) => holds(value, text))
    kept = kept.filter((item) => [fieldOf(item, name) ?? null].flat().some(passes))
  }
  return kept
}

function sorted(items: JsonObject[], order: string | undefined): JsonObject[] {
  const by = (a: JsonObject, b: JsonObject, key: string): number => {
    const name = key.replace(/^-/, '')
    return compare(fieldOf(a, name) ?? '', scalarText(fieldOf(b, name) ?? '')) * (key === name ? 1 : -1)
  }
  return order ? items.toSorted((a, b) => order.split(',').reduce((found, key) => found || by(a, b, key), 0)) : items
}

/** The page of a collection that a request's query asks for, or the answer to a query that makes no sense. */
export function listItems(items: JsonObject[], request: Message): { page: JsonObject[]; headers: Pair[] } | Message {
  const control = (name: string): string | undefined =>
    request.query.find(([key]) => CONTROLS.exec(key)?.[1] === name)?.[1]
  const wrong = ['limit', 'offset', 'page'].find(
    (name) => !(name === 'page' ? /^[1-9]\d*$/ : /^\d+$/).test(control(name) ?? '1'),
  )
  if (wrong)
    return problemResponse(
      400,
      'invalid-query',
      `"${wrong}" must be a whole number${wrong === 'page' ? ' from 1' : ''}`,
    )
  const all = sorted(filtered(items, request.query), control('sort'))
  const limit = Number(control('limit') ?? (control('page') ? DEFAULT_PAGE_SIZE : all.length))
  const offset = Number(control('offset') ?? (Number(control('page') ?? 1) - 1) * limit)
  const link = (relation: string, start: number): string => {
    const others = request.query.filter(([key]) => !/^_?(limit|offset|page)$/.test(key))
    return `<?${formatPairs([...others, ['limit', String(limit)], ['offset', String(start)]])}>; rel="${relation}"`
  }
  const links = [
    offset > 0 && link('prev', Math.max(0, offset - limit)),
    limit > 0 && offset + limit < all.length && link('next', offset + limit),
  ].filter(Boolean)
  const headers: Pair[] = [
    ['X-Total-Count', String(all.length)],
    ...(links.length > 0 ? [['Link', links.join(', ')] as Pair] : []),
  ]
  return { page: all.slice(offset, offset + limit), headers }
}
