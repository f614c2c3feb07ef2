// Compares the errors in an answer with those that were recorded.
import type { Message } from '../../core/message/message.ts'
import { either } from '../../core/text/words.ts'
import { type AnswerError, type ErrorStyle, isDemanded } from './error.ts'
import type { Flaw, Recording } from './flaw.ts'

/** A message is for people, and often holds ids, so it is not compared. */
function isLike(recorded: AnswerError, error: AnswerError): boolean {
  if (recorded.code === undefined) return recorded.field === error.field
  const isAtOtherField = recorded.field !== undefined && error.field !== undefined && recorded.field !== error.field
  return recorded.code === error.code && !isAtOtherField
}

const nameOf = ({ code, field }: AnswerError): string => `${code ?? 'an error'}${field ? ` at ${field}` : ''}`

export const describeError = (error: AnswerError): string =>
  error.message ? `${nameOf(error)}: ${error.message}` : nameOf(error)

export function unexpectedErrors(style: ErrorStyle, answer: Message, { answers, isOwn }: Recording): Flaw[] {
  const errors = style.in(answer)
  const choices = answers.map((each) => style.in(each).filter(({ whyUntried }) => !whyUntried))
  // Mocks that merely match excuse an error only if they know no success.
  const recorded = isOwn || choices.every((choice) => choice.length > 0) ? choices.flat() : []
  const fresh = errors.filter((error) => !recorded.some((each) => isLike(each, error)))
  const [first] = fresh
  if (!first) return isOwn ? vanishedErrors(style, errors, choices) : []
  const more = fresh.length > 1 ? ` (and ${fresh.length - 1} more)` : ''
  const found = { path: first.path?.slice(0, 1), actual: describeError(first) + more, isByRecording: isOwn }
  if (isOwn && recorded.length > 0) {
    const expected = either([...new Set(recorded.map(nameOf))])
    return [{ ...found, problem: `holds another ${style.noun} than the recording`, expected }]
  }
  const contrast = isOwn ? 'where the recording had none' : 'which the case does not assert'
  return [{ ...found, problem: `holds a ${style.noun}, ${contrast}`, expected: 'no error' }]
}

function vanishedErrors({ noun }: ErrorStyle, errors: AnswerError[], choices: AnswerError[][]): Flaw[] {
  const isAbsent = (recorded: AnswerError): boolean => !errors.some((error) => isLike(recorded, error))
  const absences = choices.map((choice) => choice.filter(isDemanded).find(isAbsent))
  const [absent] = absences
  if (!absent || absences.includes(undefined)) return []
  const actual = errors.length > 0 ? errors.map(nameOf).join(', ') : 'no error'
  const problem = `lacks the ${noun} that the recording had`
  return [{ problem, expected: describeError(absent), actual, isByRecording: true }]
}
