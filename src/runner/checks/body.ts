import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { lineOf } from '../../core/source/source.ts'
import { at, evaluateOperand } from '../../expr/evaluate.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Operand } from '../../expr/syntax.ts'
import { describe } from '../../expr/value.ts'

/** Compares a body exactly, as Hurl does. Text of several lines fails at the first line that differs. */
export function checkBody(body: Operand, response: Message, scope: Scope): Diagnostic | undefined {
  const expected = evaluateOperand(body, scope) as string | Buffer
  const actual = at(body.span, () => (typeof expected === 'string' ? response.text() : response.bytes()))
  if (typeof expected === 'string' ? expected === actual : expected.equals(actual as Buffer)) return undefined
  const hint =
    body.kind === 'json'
      ? 'a body is compared as text; to compare structure, assert jsonpath "$" equalsJson {...}'
      : undefined
  const failure = { code: 'body-differs', message: 'the body is not the expected one', span: body.span, hint }
  const isMultiline = typeof expected === 'string' && body.kind !== 'backtick' && expected.includes('\n')
  if (!isMultiline) return { ...failure, expected: describe(expected), actual: describe(actual) }
  const { line, details } = diffLines(expected.split('\n'), (actual as string).split('\n'))
  const { source, end } = body.span
  const [first, last] = body.kind === 'block' ? [1, source.lineAt(end) - 1] : [0, source.lineAt(end)]
  return { ...failure, span: source.lineSpan(Math.min(lineOf(body.span) + first + line, last)), details }
}

/** The lines between the common beginning and the common end, and the expected line to point at. */
function diffLines(expected: string[], actual: string[]): { line: number; details: string[] } {
  const shortest = Math.min(expected.length, actual.length)
  let start = 0
  while (start < shortest && expected[start] === actual[start]) start++
  let tail = 0
  while (start + tail < shortest && expected.at(-1 - tail) === actual.at(-1 - tail)) tail++
  const changed = (lines: string[], others: string[]): string[] => {
    const middle = lines.slice(start, lines.length - tail)
    return lines.length === others.length ? middle.filter((line, index) => line !== others[start + index]) : middle
  }
  const removed = changed(expected, actual).map((line) => `- ${line}`)
  const added = changed(actual, expected).map((line) => `+ ${line}`)
  return { line: removed.length > 0 ? start : Math.max(0, start - 1), details: [...removed, ...added] }
}
