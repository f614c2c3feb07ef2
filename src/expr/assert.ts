import { collecting, type Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { Decimal } from '../core/json/decimal.ts'
import { ExactNumber, JsonNumber, scalarText } from '../core/json/json.ts'
import { PREDICATES, type PredicateDefinition } from './builtins/predicates.ts'
import { at, evaluateExpression, evaluateJsonOperand, evaluateOperand } from './evaluate.ts'
import { printOperand } from './print.ts'
import type { Scope } from './scope.ts'
import type { Assertion, Predicate } from './syntax.ts'
import { describe, type Value } from './value.ts'

/** Why an assertion fails, or undefined if it holds. Asserts in cases and conditions in mocks both come here. */
export function checkAssertion(assertion: Assertion, scope: Scope): Diagnostic | undefined {
  const problems: Diagnostic[] = []
  return collecting(problems, () => judge(assertion, scope)) ?? problems[0]
}

function expectedValue({ name, operand }: Predicate, definition: PredicateDefinition, scope: Scope): Value {
  if (!operand) return null
  if (!definition.operand?.json) return evaluateOperand(operand, scope)
  return evaluateJsonOperand(operand, scope, name === 'matchesSchema' ? 'schema' : undefined)
}

function showOperand({ name, operand }: Predicate, definition: PredicateDefinition, expected: Value): string {
  // A schema written in place would only repeat what the details say.
  if (!operand || (name === 'matchesSchema' && operand.kind !== 'file')) return ''
  return definition.operand?.json ? printOperand(operand).replace(/(?<!\s)[^\S\n]*\n\s*/g, ' ') : describe(expected)
}

function judge(assertion: Assertion, scope: Scope): Diagnostic | undefined {
  const { predicate } = assertion
  const { not, name, operand, span } = predicate
  const definition = PREDICATES[name] as PredicateDefinition
  const found = evaluateExpression(assertion, scope)
  const expected = expectedValue(predicate, definition, scope)
  const actual = expected instanceof JsonNumber ? (numberIn(found, scope) ?? found) : found
  const verdict = actual === undefined ? false : at(span, () => definition.test(actual, expected, scope, operand))
  const holds = Array.isArray(verdict) ? verdict.length === 0 : verdict
  // A verdict of 'wrong-type' equals neither boolean, so it fails with and without "not".
  if (holds === !not) return undefined
  return {
    code: 'assert-failed',
    message: verdict === 'wrong-type' ? `assert failed: ${name} does not apply to these types` : 'assert failed',
    span,
    expected: [not && 'not', definition.expects, showOperand(predicate, definition, expected)]
      .filter(Boolean)
      .join(' '),
    actual: describe(actual),
    details: Array.isArray(verdict) ? verdict : undefined,
  }
}

function numberIn(value: Value | undefined, { message, readsNumerals }: Scope): JsonNumber | undefined {
  if (readsNumerals && (value instanceof JsonNumber || typeof value === 'string'))
    return Decimal.parse(scalarText(value)) && new ExactNumber(scalarText(value))
  // Protobuf JSON writes 64-bit integers as strings, and they are numbers all the same.
  const isLong = message?.protocol === 'grpc' && typeof value === 'string' && /^(0|-?[1-9]\d*)$/.test(value)
  return isLong ? new JsonNumber(value) : undefined
}

/** Whether a failure means that the assertion itself is wrong, and not that the message fails to satisfy it. */
export const isMistake = ({ code }: Diagnostic): boolean =>
  /^(undefined-variable|invalid-(jsonpath|jsonpointer|xpath|regex)|cipher-setup|file-\w+)$/.test(code)
