import { attempt, diagnosticsOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { isReservedName } from '../../expr/builtins/functions.ts'
import { evaluateExpression, renderTemplate, wrongValue } from '../../expr/evaluate.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Value } from '../../expr/value.ts'
import type { Capture } from '../../hurl/syntax.ts'
import { COMPAT_HINT, usesJsonPath } from './checks.ts'

export function evaluateCapture(capture: Capture, scope: Scope): [name: string, value: Value] {
  try {
    return evaluate(capture, scope)
  } catch (error) {
    const isCuredByLists = usesJsonPath(capture) && attempt(() => evaluate(capture, { ...scope, jsonPathLists: true }))
    if (isCuredByLists) for (const diagnostic of diagnosticsOf(error)) diagnostic.hint = COMPAT_HINT
    throw error
  }
}

function evaluate(capture: Capture, scope: Scope): [string, Value] {
  const name = renderTemplate(capture.name, scope)
  if (isReservedName(name)) {
    throw new Failure({
      code: 'reserved-name',
      message: `"${name}" is a function`,
      span: capture.name.span,
      hint: 'choose another name',
    })
  }
  const value = evaluateExpression(capture, scope)
  if (value === undefined)
    throw new Failure({
      code: 'no-value',
      message: `there is nothing to capture as "${name}"`,
      span: capture.query.span,
    })
  if (capture.redact && typeof value !== 'string')
    throw wrongValue('a string, as every secret is', value, capture.name.span)
  return [name, value]
}
