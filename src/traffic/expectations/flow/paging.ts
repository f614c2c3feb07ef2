// Whether a list shows all that there is. On another instance, other rows may push the flow's own off a page.
import type { List } from '../answer/scopes.ts'
import { spoken } from '../answer/scopes.ts'
import type { Exchange } from './exchange.ts'
import { namesakeOf } from './matching.ts'
import { namesLimit, namesMore, namesNextPage, namesPaging, namesPosition, namesTotal } from './names.ts'
import { isVariable, type Sent } from './sent.ts'

export interface Page {
  /** The most items that the request asked for. */
  limit: number | undefined
  /** The request says where to begin or to end. */
  hasPosition: boolean
  /** It passes over a number of items, or goes on where another page ended. */
  isLater: boolean
  /** With more rows, it might leave some out. */
  mayBeCut: boolean
  /** It may have left some out as it is. */
  isCut: boolean
}

/** A list of just this length was probably cut off. */
const USUAL_LIMITS = [10, 15, 20, 25, 30, 50, 100, 200, 250, 500, 1000]

const isLimit = ({ part, names, text }: Sent): boolean =>
  part !== 'path' && namesLimit(names[0]) && /^[1-9]\d*$/.test(text)
const isPosition = ({ part, names }: Sent): boolean => part !== 'path' && namesPosition(names[0])
const isFirstPage = ({ names, text }: Sent): boolean => text === '0' || (text === '1' && /\bpage\b/.test(names[0]))

/** A key to begin or to end at lets the same items through whatever others there are. */
const isBound = (sent: Sent): boolean =>
  /\b(start|startkey|end|endkey|from|until)\b/.test(sent.names[0]) && !isVariable(sent) && !/^\d+$/.test(sent.text)

/** The values of a request that say which items it wants, and not how many or in what order. */
export const filtersOf = ({ sent }: Exchange): Sent[] =>
  sent.values.filter(
    (value) =>
      value.part !== 'header' &&
      !isLimit(value) &&
      !isPosition(value) &&
      !/^(sort|order|select|fields|embed|expand|include)\b/.test(value.names[0]),
  )

export function pageOf({ sent, top, request, response }: Exchange, list: List): Page {
  const limit = sent.values.find(isLimit)
  const positions = sent.values.filter(isPosition)
  const isLaterByAddress = /\/page\/(?!1\b)\d+/.test(request.path) || /=[1-9]/.test(request.header('range') ?? '')
  const isLater = isLaterByAddress || !positions.every((position) => isFirstPage(position) || isBound(position))
  const { length } = list.items
  const saysMore = top.fields.some(({ name, text }) => namesMore(name) && text === 'true')
  const leadsOn = top.fields.some(
    ({ name, parents, text }) => [...parents, name].some(namesNextPage) && !/^(|null|false)$/.test(text),
  )
  const saysNoMore = top.fields.some(({ name, text }) => namesMore(name) && text === 'false')
  const link = response.header('link') ?? ''
  const isFull = limit ? length >= Number(limit.text) : USUAL_LIMITS.includes(length)
  const isCut = isLater || saysMore || /rel="?next/.test(link) || (!saysNoMore && (leadsOn || isFull))
  const showsPaging =
    /^(edges|nodes|hits)$/.test(list.name) ||
    request.segments.includes('page') ||
    top.fields.some(({ name, parents }) => [...parents, name].some(namesPaging)) ||
    response.headers.some(([name]) => namesTotal(spoken(name)) || /^(link|content-range)$/i.test(name))
  const mayBeCut = isCut || limit !== undefined || positions.length > 0 || showsPaging
  // A name such as "size" may be that of a field, by which the request filters.
  const isFilter = limit && namesakeOf(limit, list.items[0]?.fields ?? []) !== undefined
  return {
    limit: limit && !isFilter ? Number(limit.text) : undefined,
    hasPosition: positions.length > 0,
    isLater,
    mayBeCut,
    isCut,
  }
}
