import { type Diagnostic, diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { type GrpcStatusName, grpcCode, grpcStatusName, httpStatusOf } from '../../core/message/grpc-status.ts'
import type { Message } from '../../core/message/message.ts'
import type { Span } from '../../core/source/source.ts'
import { checkAssertion, isMistake } from '../../expr/assert.ts'
import { evaluateExpression, renderTemplate } from '../../expr/evaluate.ts'
import { checkRule } from '../../expr/rules/check.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Assertion } from '../../expr/syntax.ts'
import { describe } from '../../expr/value.ts'
import type { KeyValue, Response } from '../../hurl/syntax.ts'
import type { Check } from '../result.ts'
import { checkBody } from './body.ts'

export function checkStatusLine({ version, status }: Response, response: Message): Check[] {
  const compare = (what: string, { text, span }: Response['status'], actual: string): Check => ({
    span,
    failure:
      text === '*' || text === actual
        ? undefined
        : { code: 'status-differs', message: `wrong ${what}`, span, expected: text, actual },
  })
  const isRpc = response.protocol === 'grpc'
  if (version.text !== 'STATUS') {
    return [
      compare('HTTP version', version, response.version),
      compare('status code', status, String(isRpc ? httpStatusOf(response.status) : response.status)),
    ]
  }
  // One case may reach a service over gRPC in one environment, and through its HTTP gateway in another.
  const sameOverHttp =
    httpStatusOf(grpcCode(status.text as GrpcStatusName)) === (response.status < 300 ? 200 : response.status)
  const check = compare(
    'status',
    status,
    isRpc ? grpcStatusName(response.status) : sameOverHttp ? status.text : `HTTP ${response.status}`,
  )
  if (check.failure && isRpc) check.failure.details = response.reason?.split('\n')
  return [check]
}

/** The headers, the body, the `[Asserts]` and the `[Rules]`. An error while checking one of them is its failure. */
export function checkContent(
  { headers, body, asserts, rules = [] }: Response,
  response: Message,
  scope: Scope,
): Check[] {
  return [
    ...headers.map((header) => attempt(header.key.span, () => checkHeader(header, response, scope))),
    ...(body ? [attempt(body.span, () => checkBody(body, response, scope))] : []),
    ...asserts.map((assertion) => ({ span: assertion.span, failure: checkWithAdvice(assertion, scope) })),
    ...rules.map((rule) => attempt(rule.span, () => checkRule(rule, scope))),
  ]
}

/** The first line of `[FailIf]` that holds. One that is wrong, or meets a value of another type, could never hold, and fails too. */
export function checkFailIf({ failIf = [] }: Response, scope: Scope): Check | undefined {
  for (const assertion of failIf) {
    const [{ span }, failure] = [assertion, checkAssertion(assertion, scope)]
    const isUntellable =
      failure?.code === 'cipher' || (failure?.message.includes('these types') && failure.actual !== 'null')
    if (failure && (isMistake(failure) || isUntellable)) return { span, failure: { ...failure, code: 'fail-if' } }
    if (failure) continue
    const actual = describe(evaluateExpression(assertion, scope))
    return { span, failure: { code: 'fail-if', message: 'failed: this condition of [FailIf] holds', span, actual } }
  }
  return undefined
}

function attempt(span: Span, check: () => Diagnostic | undefined): Check {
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

function checkWithAdvice(assertion: Assertion, scope: Scope): Diagnostic | undefined {
  const failure = checkAssertion(assertion, scope)
  const isCuredByLists =
    failure &&
    !scope.jsonPathLists &&
    usesJsonPath(assertion) &&
    !checkAssertion(assertion, { ...scope, jsonPathLists: true })
  return isCuredByLists ? { ...failure, hint: COMPAT_HINT } : failure
}
