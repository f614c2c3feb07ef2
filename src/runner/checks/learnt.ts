import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'

const LEARNT_FAILURE = 'expectation-failed'

/** Whether a failure is that of an assert which was learnt from traffic, and which nobody wrote by hand. */
export const isLearntFailure = ({ code }: Pick<Diagnostic, 'code'>): boolean => code === LEARNT_FAILURE

/** The failure of a learnt assert says so in its message, which is all that some reports show. */
export function asLearntFailure(failure: Diagnostic, evidence: string): Diagnostic {
  const cause = failure.message === 'assert failed' ? [] : [failure.message]
  return {
    ...failure,
    code: LEARNT_FAILURE,
    message: `expectation failed (learnt: ${evidence})`,
    details: [...cause, ...(failure.details ?? [])],
    hint: 'if the service is right, delete this line of the case; it stays deleted when you record again',
  }
}
