// A client that polls waits for a state, however many reads that takes. A case must do the same.
import { scalarText, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import { wordsOf } from '../../core/text/words.ts'
import { valuesIn } from '../../formats/values.ts'
import type { Step } from '../flows/flows.ts'

export interface Poll {
  /** The reads before the one that found the state. A case sends only that one. */
  tries: Step[]
  /** As lines of Hurl. None are needed where the status shows the state. */
  asserts: string[]
}

const STATE_NAME = /^(status|state|phase|stage|done|ready|finished|complete|completed)$/

/** The poll that some repeats of a read are, if the last has a state that none before it had. */
export function pollOf(reads: readonly Step[]): Poll | undefined {
  const tries = reads.slice(0, -1)
  const final = reads.at(-1)?.recorded.response
  if (!final || tries.length === 0 || tries.some(({ captures }) => captures.length > 0)) return undefined
  const earlier = tries.map(({ recorded }) => recorded.response)
  if (earlier.every((response) => response?.status !== final.status)) return { tries, asserts: [] }
  const [value, place] =
    valuesIn(final, { nested: false }).find(
      ([state, { part, name, path }]) =>
        part === 'json' &&
        /^[\w -]+$/.test(scalarText(state)) &&
        STATE_NAME.test(wordsOf(name).at(-1) ?? '') &&
        earlier.every(
          (response) => stringifyJson(valueAt(response?.jsonIfAny(), path) ?? null) !== stringifyJson(state),
        ),
    ) ?? []
  if (value === undefined || !place) return undefined
  return { tries, asserts: [`jsonpath ${JSON.stringify(formatJsonPath(place.path))} == ${stringifyJson(value)}`] }
}

/** Half a minute in all, and enough tries to get through the mock's sequence. */
export const retryOptions = ({ tries }: Poll): string[] => [
  `retry: ${Math.max(150, tries.length)}`,
  'retry-interval: 200ms',
]
