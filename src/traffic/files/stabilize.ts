import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type Json, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { mapValues, type Place } from '../../formats/values.ts'
import type { Recorded } from '../recorded.ts'
import { freshKindOf } from '../values.ts'
import { requestKeyOf } from './mock-request.ts'
import type { MocksFile } from './mocks-file.ts'

/** What may be an id inside a link or a sentence. */
const WORDS = /[\w-]{8,}/g

/**
 * Puts back the ids and times that the contract already has, where a service has only made up new ones for the same
 * answer. So the same traffic gives the same files.
 */
export function stabilize(traffic: readonly Recorded[], mocks: MocksFile): Recorded[] {
  const aliases = new Map<string, JsonScalar>()
  const counts = new Map<unknown, number>()
  const known = (value: JsonScalar): JsonScalar | undefined => {
    const text = scalarText(value)
    const changed =
      typeof value === 'string' ? text.replace(WORDS, (word) => scalarText(aliases.get(word) ?? word)) : text
    return aliases.get(text) ?? (changed === text ? undefined : changed)
  }
  const alias = (fresh: JsonScalar, old: JsonScalar): void => {
    const olds = scalarText(old).match(WORDS) ?? []
    for (const [index, word] of (scalarText(fresh).match(WORDS) ?? []).entries())
      if (!aliases.has(word)) aliases.set(word, olds[index] ?? word)
    aliases.set(scalarText(fresh), old)
  }
  return traffic.map((recorded) => {
    const request = aliases.size > 0 ? mapValues(recorded.request, known, { nested: false }) : recorded.request
    const mock = mocks.mockFor(requestKeyOf({ ...recorded, request }), request)
    const count = counts.get(mock) ?? 0
    counts.set(mock, count + 1)
    const answers = mock?.responses ?? []
    const earlier = answers[count] ?? answers.at(-1)
    if (!recorded.response || (!earlier && aliases.size === 0)) return { ...recorded, request }
    const text = earlier?.get('text')
    const body =
      earlier?.get('json') ??
      earlier?.get('messages') ??
      (typeof text === 'string' ? attempt(() => parseJson(text)) : undefined)
    const earlierAt = ({ part, name, path }: Place): Json | undefined =>
      part === 'json' ? valueAt(body, path) : part === 'header' ? valueAt(earlier, ['headers', name]) : undefined
    const response = mapValues(
      recorded.response,
      (value, place) => {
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
        const isId = kind.startsWith('id') || /^etag$/i.test(place.name)
        if (isId && (count >= answers.length || aliases.has(scalarText(value)))) return known(value)
        if (isId) alias(value, old)
        return old
      },
      { nested: false },
    )
    return { ...recorded, request, response }
  })
}
