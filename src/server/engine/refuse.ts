import { type Diagnostic, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import { replyWith } from '../../mock/response/reply.ts'
import type { Outcome } from '../../mock/sessions/journal.ts'
import { redactorFor } from '../../secrets/credentials.ts'
import { type Handling, SETTLED } from './handling.ts'

export interface Refusal {
  /** An HTTP status. Each protocol has its own way to say it. */
  status: number
  problem: Diagnostic
  /** `refused`, if absent. */
  outcome?: Outcome
  /** More members for a body that can hold them. */
  members?: Record<string, unknown>
}

/** Replaces whatever was decided with an answer of our own, which explains the problem. */
export function refuse(handling: Handling, { status, problem, outcome = 'refused', members }: Refusal): typeof SETTLED {
  handling.outcome = outcome
  handling.problem = problem
  handling.callbacks = []
  handling.reply = replyWith(handling.protocol.refusal(handling.request, status, problem, members))
  return SETTLED
}

/** Turns a Failure of the mock's own, such as a template that finds no value, into the answer. A bug is thrown on. */
export function refuseForMock(handling: Handling, error: unknown): void {
  const cause = firstDiagnosticOf(error)
  const mock = handling.match?.mock
  const redact = redactorFor([handling.request])
  const fallbackHint = cause.code === 'no-value' ? 'give it a fallback with the filter: default "text"' : undefined
  const problem: Diagnostic = {
    ...cause,
    message: redact(mock ? `the mock "${mock.name}" cannot answer: ${cause.message}` : cause.message),
    actual: cause.actual && redact(cause.actual),
    span: cause.span ?? mock?.span,
    blame: 'mock',
    hint: cause.hint ?? fallbackHint,
  }
  refuse(handling, { outcome: 'failed', status: 500, problem })
}
