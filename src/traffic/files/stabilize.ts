import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type JsonObject, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { type Change, mapValues, type Place } from '../../formats/values.ts'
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
  const aliases = new Aliases()
  const counts = new Map<unknown, number>()
  return traffic.map((recorded) => {
    const request = aliases.isEmpty ? recorded.request : mapValues(recorded.request, aliases.apply, { nested: false })
    const mock = mocks.mockFor(requestKeyOf({ ...recorded, request }), request)
    const count = counts.get(mock) ?? 0
    counts.set(mock, count + 1)
    const answers = mock?.responses ?? []
    const earlier = answers[count] ?? answers.at(-1)
    if (!recorded.response || (!earlier && aliases.isEmpty)) return { ...recorded, request }
    const change = puttingBack(earlier, count >= answers.length, aliases)
    return { ...recorded, request, response: mapValues(recorded.response, change, { nested: false }) }
  })
}

/** For each id that the service made up this time, the one that the contract has. */
class Aliases {
  readonly #olds = new Map<string, JsonScalar>()

  get isEmpty(): boolean {
    return this.#olds.size === 0
  }

  has(value: JsonScalar): boolean {
    return this.#olds.has(scalarText(value))
  }

  add(fresh: JsonScalar, old: JsonScalar): void {
    const oldWords = scalarText(old).match(WORDS) ?? []
    for (const [index, word] of (scalarText(fresh).match(WORDS) ?? []).entries())
      if (!this.#olds.has(word)) this.#olds.set(word, oldWords[index] ?? word)
    this.#olds.set(scalarText(fresh), old)
  }

  readonly apply = (value: JsonScalar): JsonScalar | undefined => {
    const whole = this.#olds.get(scalarText(value)) ?? undefined
    if (whole !== undefined || typeof value !== 'string') return whole
    return value.replace(WORDS, (word) => scalarText(this.#olds.get(word) ?? word))
  }
}

/** Gives back the values of an earlier answer. An answer beyond the recorded sequence has ids of its own. */
function puttingBack(earlier: JsonObject | undefined, isBeyondSequence: boolean, aliases: Aliases): Change {
  const earlierAt = valuesOfAnswer(earlier)
  return (value, place) => {
    const old = earlierAt(place)
    const kind = freshKindOf(value, place)
    if (old === undefined || !kind || kind !== freshKindOf(old, place)) return aliases.apply(value)
    const isId = kind.startsWith('id') || /^etag$/i.test(place.name)
    if (isId && (isBeyondSequence || aliases.has(value))) return aliases.apply(value)
    if (isId) aliases.add(value, old)
    return old
  }
}

/** Looks up what a mock's response has in a place, unless that is a template. */
function valuesOfAnswer(answer: JsonObject | undefined): (place: Place) => JsonScalar | undefined {
  const text = answer?.get('text')
  const body =
    answer?.get('json') ??
    answer?.get('messages') ??
    (typeof text === 'string' ? attempt(() => parseJson(text)) : undefined)
  return ({ part, name, path }) => {
    if (part !== 'json' && part !== 'header') return undefined
    const found = part === 'json' ? valueAt(body, path) : valueAt(answer, ['headers', name])
    if (found === undefined || found instanceof Map || Array.isArray(found)) return undefined
    return scalarText(found).includes('{{') ? undefined : found
  }
}
