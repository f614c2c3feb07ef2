import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { type JsonObject, type JsonScalar, scalarText } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { type Change, mapValues, type Place } from '../../formats/values.ts'
import { textOf, wordsIn } from '../flows/words.ts'
import type { Recorded } from '../recorded.ts'
import { mapTokens } from '../replayable/tokens.ts'
import { freshKindOf } from '../values.ts'
import { requestKeyOf } from './mock-request.ts'
import type { MocksFile } from './mocks-file.ts'

/** What may be an id inside a link or a sentence. */
const WORDS = /[\w-]{8,}/g

/** What the contract has answered a request with. */
export interface EarlierAnswer {
  answer: JsonObject
  /** The request came more often than it did then, so its ids are not the earlier ones. */
  isBeyondSequence: boolean
}

/** Gives the earlier answer to each request in turn, whose ids have been put back by then. */
type EarlierAnswers = (recorded: Recorded, position: number) => EarlierAnswer | undefined

/**
 * Puts back the ids and times that the contract already has, where a service has only made up new ones for the same
 * answer. So the same traffic gives the same files. A text that echoes a value of the client's stays.
 */
export function stabilize(
  traffic: readonly Recorded[],
  earlierFor: EarlierAnswers,
  holdsClientValue: (text: string) => boolean = () => false,
): Recorded[] {
  const said = traffic.flatMap(({ request, response }) => (response ? [request, response] : [request]))
  const aliases = new Aliases(new Set(said.flatMap((message) => wordsIn(textOf(message)))))
  return traffic.map((recorded, position) => {
    const request = aliases.isEmpty ? recorded.request : mapValues(recorded.request, aliases.apply, { nested: false })
    const earlier = earlierFor({ ...recorded, request }, position)
    if (!recorded.response || (!earlier && aliases.isEmpty)) return { ...recorded, request }
    const changeTo = (answer: EarlierAnswer | undefined): Change => {
      const putBack = puttingBack(answer, aliases)
      return (value, place) => (holdsClientValue(scalarText(value)) ? aliases.apply(value) : putBack(value, place))
    }
    const response = mapValues(recorded.response, changeTo(earlier), { nested: false })
    const tokens = recorded.tokens && mapTokens(recorded.tokens, changeTo(earlier && tokensAsBody(earlier)))
    return { ...recorded, request, response, tokens }
  })
}

const tokensAsBody = ({ answer, isBeyondSequence }: EarlierAnswer): EarlierAnswer => ({
  answer: new Map([['json', answer.get('tokens') ?? null]]),
  isBeyondSequence,
})

/** The answers of the mocks that are in no flow. Each goes through its sequence as its request repeats. */
export function unflowedAnswers(mocks: MocksFile): EarlierAnswers {
  const counts = new Map<unknown, number>()
  return (recorded) => {
    const mock = mocks.mockFor(requestKeyOf(recorded), recorded.request)
    const count = counts.get(mock) ?? 0
    counts.set(mock, count + 1)
    const answers = mock?.responses ?? []
    const answer = answers[count] ?? answers.at(-1)
    return answer && { answer, isBeyondSequence: count >= answers.length }
  }
}

/** For each id that the service made up this time, the one that the contract has. */
class Aliases {
  readonly #olds = new Map<string, JsonScalar>()

  readonly #inTraffic: ReadonlySet<string>

  /** `inTraffic` are the words of the new traffic. */
  constructor(inTraffic: ReadonlySet<string>) {
    this.#inTraffic = inTraffic
  }

  /** An old id that the traffic has too names something else there, and cannot stand for a new one. */
  isTaken(old: JsonScalar): boolean {
    return this.#inTraffic.has(scalarText(old))
  }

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
function puttingBack(earlier: EarlierAnswer | undefined, aliases: Aliases): Change {
  const earlierAt = valuesOfAnswer(earlier?.answer)
  return (value, place) => {
    const old = earlierAt(place)
    const kind = freshKindOf(value, place)
    if (old === undefined || !kind || kind !== freshKindOf(old, place)) return aliases.apply(value)
    const isId = kind.startsWith('id') || /^etag$/i.test(place.name)
    if (isId && (earlier?.isBeyondSequence || aliases.has(value) || aliases.isTaken(old))) return aliases.apply(value)
    if (isId) aliases.add(value, old)
    return old
  }
}

/** Looks up what a mock's response has in a place, unless that is a template. */
export function valuesOfAnswer(answer: JsonObject | undefined): (place: Place) => JsonScalar | undefined {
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
