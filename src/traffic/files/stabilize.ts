import { collecting } from '../../core/diagnostic.ts'
import { type Json, type JsonObject, type JsonScalar, scalarText } from '../../core/json.ts'
import { parseJson } from '../../core/json-parse.ts'
import { valueAt } from '../../core/json-pointer.ts'
import { mapValues, type Place } from '../../core/message-values.ts'
import type { Recorded } from '../recorded.ts'
import { freshKindOf } from '../values.ts'
import { fingerprintOf, patternOf, relaxed } from './mock-request.ts'

/**
 * Puts back the ids and times that the contract already has, where a service has only made up new ones for the same
 * answer. So the same traffic gives the same files. `answersTo` gives a request's recorded responses by its fingerprint.
 */
export function stabilize(traffic: readonly Recorded[], answersTo: (key: string) => JsonObject[]): Recorded[] {
  const aliases = new Map<string, JsonScalar>()
  const counts = new Map<string, number>()
  const known = (value: JsonScalar): JsonScalar | undefined => {
    const text = scalarText(value)
    const tail = text.replace(/.*\//, '')
    return (
      aliases.get(text) ??
      (aliases.has(tail) ? text.slice(0, -tail.length) + scalarText(aliases.get(tail) ?? '') : undefined)
    )
  }
  return traffic.map((recorded) => {
    const request = aliases.size > 0 ? mapValues(recorded.request, known) : recorded.request
    const key = fingerprintOf(patternOf(relaxed({ ...recorded, request })))
    const count = counts.get(key) ?? 0
    counts.set(key, count + 1)
    const answers = answersTo(key)
    const earlier = answers[count] ?? answers.at(-1)
    if (!recorded.response || (!earlier && aliases.size === 0)) return { ...recorded, request }
    const text = earlier?.get('text')
    const body =
      earlier?.get('json') ??
      earlier?.get('messages') ??
      (typeof text === 'string' ? collecting([], () => parseJson(text)) : undefined)
    const earlierAt = ({ part, name, path }: Place): Json | undefined =>
      part === 'json' ? valueAt(body, path) : part === 'header' ? valueAt(earlier, ['headers', name]) : undefined
    const response = mapValues(recorded.response, (value, place) => {
      const [old, kind] = [earlierAt(place), freshKindOf(value, place)]
      if (
        old === undefined ||
        old instanceof Map ||
        Array.isArray(old) ||
        !kind ||
        kind !== freshKindOf(old, place) ||
        scalarText(old).includes('{{')
      )
        return known(value)
      // An answer beyond the recorded sequence has ids of its own.
      if (kind.startsWith('id') && (count >= answers.length || aliases.has(scalarText(value)))) return known(value)
      if (kind.startsWith('id') || /^etag$/i.test(place.name)) aliases.set(scalarText(value), old)
      return old
    })
    return { ...recorded, request, response }
  })
}
