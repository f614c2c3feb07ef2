import { type Diagnostic, diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { type GrpcStatusName, grpcCode, httpStatusOf } from '../../core/message/grpc-status.ts'
import type { Message } from '../../core/message/message.ts'
import type { Span } from '../../core/source/source.ts'
import { checkAssertion, isMistake } from '../../expr/assert.ts'
import { evaluateExpression, renderTemplate } from '../../expr/evaluate.ts'
import { checkRule } from '../../expr/rules/check.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Assertion } from '../../expr/syntax.ts'
import { describe } from '../../expr/value.ts'
import type { Assert, KeyValue, Response } from '../../hurl/syntax.ts'
import { carrierOf } from '../../protocols/table.ts'
import type { Check } from '../result.ts'
import { checkBody } from './body.ts'
import { asLearntFailure } from './learnt.ts'

export function checkStatusLine({ version, status }: Response, response: Message): Check[] {
  if (version.text === 'STATUS') return [checkNamedStatus(status, response)]
  const httpStatus = carrierOf(response).httpStatus(response.status)
  return [compare('HTTP version', version, response.version), compare('status code', status, String(httpStatus))]
}

function checkNamedStatus(status: Response['status'], response: Message): Check {
  const name = carrierOf(response).statusName(response.status)
  if (typeof name === 'string') {
    const check = compare('status', status, name)
    if (check.failure) check.failure.details = response.reason?.split('\n')
    return check
  }
  // One case may reach a service over gRPC in one environment, and through its HTTP gateway in another.
  const isSameOverHttp =
    httpStatusOf(grpcCode(status.text as GrpcStatusName)) === (response.status < 300 ? 200 : response.status)
  return compare('status', status, isSameOverHttp ? status.text : `HTTP ${response.status}`)
}

function compare(what: string, { text, span }: Response['status'], actual: string): Check {
  if (text === '*' || text === actual) return { span }
  return { span, failure: { code: 'status-differs', message: `wrong ${what}`, span, expected: text, actual } }
}

/** The headers, the body, the `[Asserts]` and the `[Rules]`. An error while checking one of them is its failure. */
export function checkContent(
  { headers, body, asserts, rules = [] }: Response,
  response: Message,
  scope: Scope,
): Check[] {
  return [
    ...headers.map((header) => checkAt(header.key.span, () => checkHeader(header, response, scope))),
    ...(body ? [checkAt(body.span, () => checkBody(body, response, scope))] : []),
    ...asserts.map((assertion) => ({ span: assertion.span, failure: checkWithAdvice(assertion, scope) })),
    ...rules.map((rule) => checkAt(rule.span, () => checkRule(rule, scope))),
  ]
}

/** The first line of `[FailIf]` that holds. One that is wrong, or meets a value of another type, could never hold, and fails too. */
export function checkFailIf({ failIf = [] }: Response, scope: Scope): Check | undefined {
  for (const assertion of failIf) {
    const { span } = assertion
    const failure = checkAssertion(assertion, scope)
    const isUntellable =
      failure?.code === 'cipher' || (failure?.message.includes('these types') && failure.actual !== 'null')
    if (failure && (isMistake(failure) || isUntellable)) return { span, failure: { ...failure, code: 'fail-if' } }
    if (failure) continue
    const actual = describe(evaluateExpression(assertion, scope))
    return { span, failure: { code: 'fail-if', message: 'failed: this condition of [FailIf] holds', span, actual } }
  }
  return undefined
}

function checkAt(span: Span, check: () => Diagnostic | undefined): Check {
  try {
    return { span, failure: check() }
  } catch (error) {
    return { span, failure: diagnosticsOf(error)[0] }
  }
}

function checkHeader({ key, value }: KeyValue, response: Message, scope: Scope): Diagnostic | undefined {
  const name = renderTemplate(key, scope)
  const expected = renderTemplate(value, scope)
  const values = response.headerValues(name)
  if (values.includes(expected)) return undefined
  if (values.length === 0)
    return { code: 'header-differs', message: `the response has no header ${name}`, span: key.span, expected }
  return {
    code: 'header-differs',
    message: `wrong value of the header ${name}`,
    span: value.span,
    expected,
    actual: values.join(' and '),
  }
}

export const COMPAT_HINT = 'Hurl 7 gave a list here even for one match or none; --compat 7 brings that back'

export const usesJsonPath = ({ query, filters }: Pick<Assertion, 'query' | 'filters'>): boolean =>
  [query, ...filters].some((call) => call.name === 'jsonpath')

function checkWithAdvice(assertion: Assert, scope: Scope): Diagnostic | undefined {
  const failure = checkAssertion(assertion, scope)
  if (failure && assertion.learnt !== undefined) return asLearntFailure(failure, assertion.learnt)
  const isCuredByLists =
    failure &&
    !scope.jsonPathLists &&
    usesJsonPath(assertion) &&
    !checkAssertion(assertion, { ...scope, jsonPathLists: true })
  return isCuredByLists ? { ...failure, hint: COMPAT_HINT } : failure
}
