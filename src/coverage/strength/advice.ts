import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { lineOf, Source } from '../../core/source/source.ts'
import { percentEncode } from '../../core/url/url.ts'
import { checkAssertion } from '../../expr/assert.ts'
import { parseAssertion } from '../../expr/parse/expression.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { type Assertion, placeholdersIn } from '../../expr/syntax.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { Advice } from '../../report/strength.ts'
import { operandText } from '../../traffic/expectations/expectation.ts'
import type { Step, TriedCase } from './cases.ts'

/**
 * An assert that fails with a fault and passes without it, and where it goes. `answersTo` gives every try of an entry,
 * since one that runs for each row of a table must pass for them all.
 */
export function adviceOn(
  key: string,
  cases: readonly TriedCase[],
  answersTo: (entry: Entry) => readonly Step[],
): Advice | undefined {
  for (const { job, steps } of cases) {
    for (const step of steps.filter(({ faults }) => faults.has(key))) {
      const { entry } = step.result
      const assert = catchingAssert(key, step, answersTo(entry))
      if (!assert) continue
      const { name: file } = job.file.source
      return file.endsWith('.hurl') ? { assert, file, ...roomForAsserts(job.file, entry) } : { assert, heading: [] }
    }
  }
  return undefined
}

function catchingAssert(key: string, step: Step, tries: readonly Step[]): string | undefined {
  const fault = step.faults.get(key)
  const planted = fault?.plant()
  return fault
    ?.asserts((sent) => spellingsOf(sent, step))
    .find((text) => {
      const assertion = attempt(() => parseAssertion(Reader.ofHurl(new Source('', text))))
      if (!assertion || holds(assertion, step, planted)) return false
      return tries.every((each) => holds(assertion, each, each.exchange?.response))
    })
}

function holds(assertion: Assertion, { context }: Step, message: Message | undefined): boolean {
  return checkAssertion(assertion, { ...context.scope, variables: context.variables, message }) === undefined
}

/** A value that comes from a variable is named by it. One that a function makes up will be another next time. */
function spellingsOf(sent: JsonScalar, { result, context }: Step): string[] {
  const text = scalarText(sent)
  const { request } = result.entry
  const names = Array.from(placeholdersIn(request), ({ head }) => head.name)
  const holdsIt = (name: string): boolean => {
    const value = context.variables.get(name)
    return (typeof value === 'string' || value instanceof JsonNumber) && scalarText(value) === text
  }
  const byVariable = names.filter(holdsIt).flatMap((name) => [`"{{${name}}}"`, `{{${name}}}`])
  const isWritten = [text, percentEncode(text)].some((each) => request.span.source.text.includes(each))
  const mayBeMadeUp = !isWritten && names.some((name) => !context.variables.has(name))
  return mayBeMadeUp ? byVariable : [...byVariable, operandText(sent)]
}

/** The line that a new assert is to become, and the lines that must stand before it. */
function roomForAsserts(file: HurlFile, entry: Entry): Pick<Advice, 'line' | 'heading'> {
  const { response, request } = entry
  const lines = linesOf(file, entry)
  const afterEntry = lineOf(request.span) + lines.length
  if (!response) return { line: afterEntry, heading: [kindOf(request) === 'grpc' ? 'STATUS *' : 'HTTP *', '[Asserts]'] }
  const statusLine = lineOf(response.status.span)
  const below = lines.slice(statusLine - lineOf(request.span))
  const beforeBody = response.body ? below.slice(0, lineOf(response.body.span) - statusLine) : below
  const section = beforeBody.findIndex((line) => /^\s*\[Asserts\]/.test(line))
  // At the top of its section, an assert is not taken for one of those that were learnt.
  if (section >= 0) return { line: statusLine + section + 1, heading: [] }
  return { line: response.body ? lineOf(response.body.span) : afterEntry, heading: ['[Asserts]'] }
}

/** From the entry's request to its last line, without the comments and blank lines that lead to the next. */
function linesOf({ source, entries }: HurlFile, entry: Entry): string[] {
  const next = entries[entries.indexOf(entry) + 1]
  const lines = source.text.slice(entry.request.span.start, next?.request.span.start).split('\n')
  return lines.slice(0, lines.findLastIndex((line) => !/^\s*(#|$)/.test(line)) + 1)
}
