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

/** Notes the exchange at which a value was seen last. Says whether it is one of the values that are kept. */
export function noteSighting(parameter: ParameterProfile, text: string, position: number): boolean {
  const sighting = parameter.values.get(text)
  if (sighting) sighting.last = position
  return sighting !== undefined
}

/** Counts a value that the service accepted, with its type and size. */
export function countArgument(parameter: ParameterProfile, argument: Argument, times: number): void {
  const text = scalarText(argument.value)
  const sighting = parameter.values.get(text)
  if (sighting) sighting.count += times
  parameter.count += times
  const type = typeOfArgument(argument, text)
  if (!parameter.types.includes(type)) parameter.types.push(type)
  if ((type === 'integer' || type === 'number') && parameter.closed !== 'secret') widenRange(parameter, [Number(text)])
}

/** Outside JSON every value is a text, and has the type that it reads as. */
function typeOfArgument({ value, place }: Argument, text: string): string {
  const isText = place.part !== 'json'
  if (value instanceof JsonNumber || (isText && isJsonNumberText(text)))
    return /^-?\d+$/.test(text) ? 'integer' : 'number'
  if (value === null) return 'null'
  return isText && /^(true|false)$/.test(text) ? 'boolean' : typeof value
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
