import { isJsonNumberText, JsonNumber, scalarText } from '../../core/json/json.ts'
import { wordsOf } from '../../core/text/words.ts'
import { isIdName, namesOneThing } from '../values.ts'
import type { Argument } from './items.ts'

/** How often something was in traffic, and at which exchange last. */
export interface Sighting {
  count: number
  last: number
}

/** What traffic has shown of one parameter. */
export interface ParameterProfile {
  count: number
  types: string[]
  /** Of its numbers. */
  range?: [min: number, max: number]
  values: Map<string, Sighting>
  /** Why its values are no longer kept. */
  closed?: 'secret' | 'varied'
  /** Every value so far is an id or a time, by its name or its looks. */
  identifies: boolean
}

export const newParameter = (): ParameterProfile => ({ count: 0, types: [], values: new Map(), identifies: true })

/** Longer text, or text of several lines, is no choice among a few. */
export const isFreeText = (text: string): boolean => text.length > 200 || /\p{Cc}/u.test(text)

export function noteType(parameter: ParameterProfile, { value, place }: Argument): void {
  const text = scalarText(value)
  const isText = place.part !== 'json'
  const isNumber = value instanceof JsonNumber || (isText && isJsonNumberText(text))
  const other = value === null ? 'null' : isText && /^(true|false)$/.test(text) ? 'boolean' : typeof value
  const type = isNumber ? (/^-?\d+$/.test(text) ? 'integer' : 'number') : other
  if (!parameter.types.includes(type)) parameter.types.push(type)
  if (isNumber && parameter.closed !== 'secret') widenRange(parameter, [Number(text)])
}

function widenRange(parameter: ParameterProfile, numbers: number[]): void {
  const all = [...(parameter.range ?? []), ...numbers.filter(Number.isFinite)]
  if (all.length > 0) parameter.range = [Math.min(...all), Math.max(...all)]
}

export function identifies({ value, place: { name } }: Argument): boolean {
  return (
    isIdName(name) ||
    /^(at|date|time|timestamp|ts|nonce|cursor)$/.test(wordsOf(name).at(-1) ?? '') ||
    namesOneThing(scalarText(value))
  )
}

export function close(parameter: ParameterProfile, why: 'secret' | 'varied'): void {
  parameter.values.clear()
  if (parameter.closed !== 'secret') parameter.closed = why
  if (why === 'secret') parameter.range = undefined
}

/** `offset` is the number of exchanges that came before those of `other`. */
export function merge(parameter: ParameterProfile, other: ParameterProfile, offset: number): void {
  parameter.count += other.count
  parameter.types = [...new Set([...parameter.types, ...other.types])]
  parameter.identifies &&= other.identifies
  widenRange(parameter, other.range ?? [])
  for (const [value, { count, last }] of other.values)
    parameter.values.set(value, { count: count + (parameter.values.get(value)?.count ?? 0), last: last + offset })
  for (const why of [parameter.closed, other.closed]) if (why) close(parameter, why)
}
