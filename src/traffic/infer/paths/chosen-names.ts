import { entryOf, groupBy } from '../../../core/collections.ts'
import { lazy } from '../../../core/lazy.ts'
import type { Message } from '../../../core/message/message.ts'
import { wordsOf } from '../../../core/text/words.ts'
import { valuesIn } from '../../../formats/values.ts'
import type { Recorded } from '../../recorded.ts'
import { looksLikeId } from '../../values.ts'
import { isReserved, namesIn, prefixKey } from '../outline.ts'

const NAME_WORD = /^(name|id|key|path|slug|bucket|db|database)$/

export const isFileName = (segment: string): boolean => /[^.]\.[a-z][a-z\d]{1,4}$/i.test(segment)

const isStored = ({ request, response }: Recorded): boolean =>
  request.method === 'PUT' && response !== undefined && response.status < 300

/** A path's segments without the empty one that a final slash gives. */
const segmentsOf = ({ segments }: Message): readonly string[] =>
  segments.at(-1) === '' ? segments.slice(0, -1) : segments

/** The names in paths that the client chose, such as those of buckets, keys, databases and documents. They look like any word. */
export class ChosenNames {
  /** The paths that end in such a name, by `prefixKey`. */
  readonly paths = new Set<string>()
  readonly #byPath: Map<string, Recorded[]>
  /** The paths under which something was stored. */
  readonly #parents = new Set<string>()
  /** For each text that an answer gives as a name, the last words of the fields that held it. */
  readonly #listed: () => Map<string, Set<string>>

  constructor(traffic: readonly Recorded[]) {
    this.#byPath = groupBy(traffic, ({ request }) => prefixKey(segmentsOf(request)))
    this.#listed = lazy(() => listedNames(traffic))
    const stored = traffic.filter(isStored).sort((a, b) => segmentsOf(a.request).length - segmentsOf(b.request).length)
    for (const segments of stored.map(({ request }) => segmentsOf(request)))
      for (let length = 1; length < segments.length; length++) this.#parents.add(prefixKey(segments, length))
    // A container comes before what is in it.
    for (const recorded of stored)
      if (this.#endsInName(recorded)) this.paths.add(prefixKey(segmentsOf(recorded.request)))
  }

  /** The index of the segment at which a key with slashes begins, as in /photos/2024/june/a.jpg. */
  keyStart(recorded: Recorded): number | undefined {
    const { segments } = recorded.request
    if (!isStored(recorded) && !isFileName(segments.at(-1) ?? '')) return undefined
    for (let start = 1; start < segments.length - 1; start++) {
      if (isReserved(segments[start] ?? '')) continue
      const fields = this.#listed().get(segments.slice(start).join('/'))
      if (fields?.has('key') || fields?.has('path') || this.#isStoredDeep(recorded, start)) return start
    }
    return undefined
  }

  /** Whether a file was stored in a container, below segments that are nothing by themselves. */
  #isStoredDeep(recorded: Recorded, start: number): boolean {
    const { request, response } = recorded
    const { segments } = request
    if (!isStored(recorded) || !this.paths.has(prefixKey(segments, start))) return false
    const isThing = (segment: string, index: number): boolean =>
      this.#byPath.has(prefixKey(segments, start + index + 1)) || namesIn(response).includes(segment)
    const isFile = isFileName(segments.at(-1) ?? '') || response?.header('etag') !== undefined
    return isFile && !segments.slice(start, -1).some(isThing)
  }

  /** A PUT also serves to change a fixed part, such as /users/1/password, so it takes one more sign. */
  #endsInName({ request, response }: Recorded): boolean {
    const segments = segmentsOf(request)
    const name = segments.at(-1) ?? ''
    if (isReserved(name)) return false
    if (isFileName(name) || this.#listed().has(name)) return true
    const parent = segments.at(-2)
    if (this.paths.has(prefixKey(segments, segments.length - 1)))
      return response?.status === 201 || response?.header('etag') !== undefined
    if (parent !== undefined && looksLikeId(parent)) return false
    const hasNoData = request.jsonIfAny() === undefined
    const isCreated = response?.status === 201 || response?.header('location') !== undefined
    const isContainer = hasNoData && this.#parents.has(prefixKey(segments))
    if (parent === undefined) return isContainer || (isCreated && hasNoData)
    return isCreated || isContainer || (parent.endsWith('s') && this.#comesAndGoes(segments))
  }

  #comesAndGoes(segments: readonly string[]): boolean {
    const exchanges = this.#byPath.get(prefixKey(segments)) ?? []
    return exchanges.some(({ request, response }) => request.method === 'DELETE' || response?.status === 404)
  }
}

function listedNames(traffic: readonly Recorded[]): Map<string, Set<string>> {
  const listed = new Map<string, Set<string>>()
  const values = traffic.flatMap(({ response }) => (response ? valuesIn(response, { nested: false }) : []))
  for (const [value, { part, name, path }] of values) {
    if (typeof value !== 'string' || (part !== 'json' && part !== 'xml')) continue
    const word = wordsOf(name).at(-1) ?? ''
    const isInBareList = path.length === 1 && typeof path[0] === 'number'
    if (isInBareList || NAME_WORD.test(word)) entryOf(listed, value, () => new Set()).add(word)
  }
  return listed
}
