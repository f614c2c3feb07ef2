import type { Json, JsonPath } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { describeJson } from '../../expr/schema/describe.ts'

/** One way in which an answer departs from what its protocol, its request or its recording promises. */
export interface Flaw {
  /** Within the body. Absent where it is about the body as a whole. */
  path?: JsonPath
  /** Completes a sentence that begins with the place. */
  problem: string
  expected?: string
  actual?: string
  /** Only the recording shows that this is wrong. */
  isByRecording?: boolean
  /** The place is empty, unlike in the recording, as it could also be in a healthy service with other data. */
  isUncertain?: boolean
}

/** What a contract's mocks show of a call. */
export interface Recording {
  /** Where there are several, any may be the one for this point of the case. */
  answers: readonly Message[]
  /** The call was recorded with these answers. Otherwise they are only those of the mocks that match it. */
  isOwn: boolean
  /** The answers of all the contract's mocks. It is the same list each time. */
  ofContract(): readonly { operation: string | undefined; answer: Message }[]
}

export const ownAnswers = ({ answers, isOwn }: Recording): readonly Message[] => (isOwn ? answers : [])

/** A null at the top of an answer is what other protocols say with a 404. `recorded` are the values that stood there. */
export function turnedNull(path: JsonPath, value: Json | undefined, recorded: readonly (Json | undefined)[]): Flaw[] {
  const hadValue = recorded.length > 0 && recorded.every((each) => each !== null && each !== undefined)
  if (value !== null || !hadValue) return []
  const expected = `a value, such as ${describeJson(recorded[0])}`
  return [{ path, problem: 'is null, where the recording had a value', expected, actual: 'null', isByRecording: true }]
}

/** The words of an error may change, but clients show them. `path` leads to the error. */
export function lostMessage(path: JsonPath, error: Json | undefined, recorded: readonly (Json | undefined)[]): Flaw[] {
  const hasMessage = (each: Json | undefined): boolean => {
    const message = valueAt(each, ['message'])
    return typeof message === 'string' && message !== ''
  }
  if (hasMessage(error) || recorded.length === 0 || !recorded.every(hasMessage)) return []
  const actual = describeJson(valueAt(error, ['message']))
  const problem = 'says nothing, unlike in the recording'
  return [{ path: [...path, 'message'], problem, expected: 'a text', actual, isByRecording: true }]
}
