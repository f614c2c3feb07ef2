import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { Decimal } from '../../core/json/decimal.ts'
import { type Json, JsonNumber, jsonEquals, scalarText, stringifyJson } from '../../core/json/json.ts'
import { textOf } from '../../core/source/source.ts'
import { compareText } from '../../core/text/text.ts'
import { plural } from '../../core/text/words.ts'
import { isRfc3339, parseDate } from '../date/parse.ts'
import { at } from '../evaluate.ts'
import type { Comparison } from '../jsonpath/syntax.ts'
import type { Scope } from '../scope.ts'
import type { Rule, RuleSide } from '../syntax.ts'
import { evaluateSide, type Items } from './sides.ts'

const ORDERINGS: Partial<Record<Comparison, (order: number) => boolean>> = {
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
}

/** 1,000.00 and 31/01/2024, whose order is not that of their text. */
const MISLEADING = /^[\d.,]+$|^\d\d?[/.-]\d\d?[/.-]\d{2,4}\b/

/** Why a rule does not hold, with both its sides, or undefined if it does. */
export function checkRule(rule: Rule, scope: Scope): Diagnostic | undefined {
  const root = at(rule.span, () => scope.message?.json() ?? null)
  const left = evaluateSide(rule.left, root, scope)
  const right = evaluateSide(rule.right, root, scope)
  const a = counted(left, right)
  const b = counted(right, left)
  // A search that finds nothing may be counted, or be said to equal [].
  const isVoid = ({ isMissing, foundNothing }: Items, compared: Json[], other: Items): boolean =>
    isMissing || (foundNothing && compared.length === 0 && (other.isPath || other.items.length > 0))
  const cause = isVoid(left, a, right) || isVoid(right, b, left) ? 'a path selects nothing' : judge(rule.operator, a, b)
  if (cause === undefined) return undefined
  const show = (side: RuleSide, { items, isMissing, isPath }: Items, compared: Json[]): string => {
    const count = compared === items ? '' : `${plural(items.length, 'object')}: `
    return `${isPath ? `${textOf(side.span)} = ` : ''}${isMissing ? 'nothing' : count + stringifyJson(items)}`
  }
  return {
    code: 'rule-failed',
    message: `rule failed${cause && `: ${cause}`}`,
    span: rule.span,
    details: [`left:  ${show(rule.left, left, a)}`, `right: ${show(rule.right, right, b)}`],
  }
}

/** When a path that selects objects, or nothing, is compared with a number, the count of its items is compared. */
function counted({ items, isPath }: Items, other: Items): Json[] {
  const meetsNumber = other.items.length === 1 && other.items[0] instanceof JsonNumber
  return isPath && meetsNumber && items.every((item) => item instanceof Map) ? [JsonNumber.of(items.length)] : items
}

/** Undefined if the comparison holds. Otherwise the reason, which is empty when the two sides say it all. */
function judge(operator: Comparison, left: Json[], right: Json[]): string | undefined {
  const holds = ORDERINGS[operator]
  if (holds) return judgeOrder(operator, holds, left, right)
  const areEqual = left.length === right.length && left.every((item, index) => isSame(item, right[index] ?? null))
  return areEqual === (operator === '==') ? undefined : ''
}

/** Items are compared in pairs. A single item is compared with each item of the other side. */
function judgeOrder(
  operator: Comparison,
  holds: (order: number) => boolean,
  left: Json[],
  right: Json[],
): string | undefined {
  if (left.length === 0 || right.length === 0) return 'there is nothing to compare'
  if (left.length !== right.length && left.length > 1 && right.length > 1)
    return `${left.length} items cannot be paired with ${right.length}`
  const count = Math.max(left.length, right.length)
  for (let index = 0; index < count; index++) {
    const a = left[index % left.length] ?? null
    const b = right[index % right.length] ?? null
    const order = orderOf(a, b)
    const place = count > 1 ? `at index ${index}, ` : ''
    if (order === undefined) return `${place}${stringifyJson(a)} and ${stringifyJson(b)} have no order`
    if (!holds(order)) return place && `${place}${stringifyJson(a)} is not ${operator} ${stringifyJson(b)}`
  }
  return undefined
}

const isSame = (a: Json, b: Json): boolean =>
  a instanceof JsonNumber && b instanceof JsonNumber ? orderOf(a, b) === 0 : jsonEquals(a, b)

/** Numbers by value, also where a service writes them as text; RFC 3339 times by moment; other text by code point. */
function orderOf(a: Json, b: Json): number | undefined {
  const [x, y] = [a, b].map((item) => (item instanceof Map ? undefined : Decimal.parse(scalarText(item))))
  if (x && y) return x.compare(y)
  if (x || y || typeof a !== 'string' || typeof b !== 'string' || MISLEADING.test(a) || MISLEADING.test(b))
    return undefined
  const [from, to] = [a, b].map((text) => (isRfc3339(text) ? parseDate(text, '%+') : undefined))
  return from && to ? Number(from.nanoseconds - to.nanoseconds) : compareText(a, b)
}
