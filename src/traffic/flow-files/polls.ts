// A client that polls waits for a state, however many reads that takes. A case must do the same.
import { type JsonPath, type JsonScalar, scalarText, stringifyJson } from '../../core/json/json.ts'
import { formatJsonPath, valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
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

const ENDED = /^(true|succeeded|success(ful)?|done|completed?|finished|ready|processed|published|failed|error(ed)?)$/i

/** The poll that some repeats of a read are, if the last has a state that none before it had. */
export function pollOf(reads: readonly Step[]): Poll | undefined {
  const tries = reads.slice(0, -1)
  const last = reads.at(-1)
  const final = last?.recorded.response
  if (!final || tries.some(({ captures }) => captures.length > 0)) return undefined
  if (tries.length === 0) return pollEndedAtOnce(last, final)
  const earlier = tries.map(({ recorded }) => recorded.response)
  if (earlier.every((response) => response?.status !== final.status)) return { tries, asserts: [] }
  const isNew = ({ path, value }: State): boolean =>
    earlier.every((response) => stringifyJson(valueAt(response?.jsonIfAny(), path) ?? null) !== stringifyJson(value))
  const state = statesIn(final).find(isNew)
  return state && { tries, asserts: [assertOf(state)] }
}

/** Work that was only accepted may have ended before the client first asked. Another time it takes longer. */
function pollEndedAtOnce({ needs }: Step, final: Message): Poll | undefined {
  const asksAfterAccepted = [...needs].some(({ recorded }) => recorded.response?.status === 202)
  const state = asksAfterAccepted ? statesIn(final).find(hasEnded) : undefined
  return state && { tries: [], asserts: [assertOf(state)] }
}

interface State {
  path: JsonPath
  value: JsonScalar
}

const statesIn = (response: Message): State[] =>
  valuesIn(response, { nested: false }).flatMap(([value, { part, name, path }]) =>
    part === 'json' && /^[\w -]+$/.test(scalarText(value)) && STATE_NAME.test(wordsOf(name).at(-1) ?? '')
      ? { path, value }
      : [],
  )

/** The state of an item in a list is not that of the work itself. */
const hasEnded = ({ path, value }: State): boolean =>
  ENDED.test(scalarText(value)) && path.every((step) => typeof step === 'string')

const assertOf = ({ path, value }: State): string =>
  `jsonpath ${JSON.stringify(formatJsonPath(path))} == ${stringifyJson(value)}`

/** Half a minute in all, and enough tries to get through the mock's sequence. */
export const retryOptions = ({ tries }: Poll): string[] => [
  `retry: ${Math.max(150, tries.length)}`,
  'retry-interval: 200ms',
]
