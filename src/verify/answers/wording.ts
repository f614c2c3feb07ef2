// Says what a protocol has found, and what to do about it.
import { fieldName } from '../../contract/uses/fields.ts'
import { groupBy } from '../../core/collections.ts'
import type { Diagnostic, Party } from '../../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Exchange } from '../../core/message/message.ts'
import { placeOf, type Span } from '../../core/source/source.ts'
import type { JudgedFlaw } from '../../protocols/answers/judge.ts'
import type { Protocol } from '../../protocols/protocol.ts'
import { protocolOf } from '../../protocols/table.ts'
import { redactorFor } from '../../secrets/credentials.ts'
import { OPTIONAL_ERRORS } from './case-choices.ts'

interface Setting {
  exchange: Exchange
  responder: Party
  /** The line of the case that the flaws are shown at. */
  span: Span
  recordedAt: Span | undefined
}

export const placeIn = ({ path }: JudgedFlaw): string => (path ? `body ${formatJsonPath(path)}` : 'body')

/** The same flaw in every item of a list is told once, and so is all that cannot be told. */
export function describeFlaws(flaws: JudgedFlaw[], { exchange, responder, span, recordedAt }: Setting): Diagnostic[] {
  if (flaws.length === 0) return []
  const protocol = protocolOf(exchange.request)
  const redact = redactorFor([exchange.request, exchange.response])
  const subject = `response of ${protocol.operation(exchange.request)}`
  const certain = flaws.filter(({ isUncertain }) => !isUncertain)
  const alike = groupBy(certain, ({ path = [], problem }) => `${fieldName(path)} ${problem}`)
  const violations = Array.from(alike.values(), ([first, ...others]): Diagnostic => {
    const flaw = first as JudgedFlaw
    const more = others.length > 0 ? ` (and so in ${others.length} more)` : ''
    return {
      code: 'contract-violation',
      message: `${subject}: ${placeIn(flaw)} ${flaw.problem}${more}`,
      span,
      blame: responder,
      path: placeIn(flaw),
      expected: flaw.expected && redact(flaw.expected),
      actual: flaw.actual && redact(flaw.actual),
      details: flaw.isByRecording && recordedAt ? [`the recorded answer is at ${placeOf(recordedAt)}`] : undefined,
      hint: hintFor(flaw, protocol),
    }
  })
  const uncertain = flaws.filter(({ isUncertain }) => isUncertain)
  return uncertain.length > 0 ? [...violations, cannotTell(subject, uncertain)] : violations
}

function cannotTell(subject: string, flaws: JudgedFlaw[]): Diagnostic {
  const places = flaws.map(({ path = [] }) => (path.length > 0 ? fieldName(path) : 'the stream')).join(', ')
  return {
    code: 'cannot-tell',
    severity: 'notice',
    message: `${subject}: cannot tell whether other data or a change has left empty what the recording had: ${places}`,
    hint: 'assert on what the consumer needs',
  }
}

function hintFor({ isOfErrors, isByRecording, path }: JudgedFlaw, { name, errors }: Protocol): string {
  const again = 'if this is right, record it again'
  const directive = (what: string): string => `"# @optional ${what}" above the entry`
  if (isOfErrors && isByRecording) return `${again}; ${directive(OPTIONAL_ERRORS)} allows either`
  if (isOfErrors) return `if the error is meant, assert on it, as in: ${errors?.example}`
  if (!isByRecording) return `${name} clients rely on this, so the service has to be put right`
  return path ? `${again}, or write ${directive(fieldName(path))}` : again
}
