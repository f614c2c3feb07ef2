import type { JsonPath } from '../../core/json/json.ts'
import { stepsToEveryItem } from '../../core/json/pointer.ts'

/** `$.items[*].id` */
export const fieldName = (path: JsonPath): string => `$${stepsToEveryItem(path)}`

/** `/User/name`, from local names. An attribute's step is `@id`. */
export const xmlFieldName = (steps: readonly string[]): string => `/${steps.join('/')}`

export const headerFieldName = (name: string): string => `header ${name.toLowerCase()}`

/** Whether a field is `outer`, or lies inside it. */
export function isWithin(field: string, outer: string): boolean {
  if (!field.startsWith(outer)) return false
  const next = field.charAt(outer.length)
  if (next === '') return true
  return outer.startsWith('$') ? next === '.' || next === '[' : outer.startsWith('/') && next === '/'
}
