// What an entry says for itself, and so is not ours to judge.
import { fieldName, isWithin } from '../../contract/uses/fields.ts'
import type { JsonPath } from '../../core/json/json.ts'
import { textOf } from '../../core/source/source.ts'
import { type Expression, literalText, type Operand } from '../../expr/syntax.ts'
import type { Entry, HurlFile, Response } from '../../hurl/syntax.ts'
import type { AnswerError, ErrorStyle } from '../../protocols/answers/error.ts'
import { labelsOf } from '../flows/directives.ts'

export const OPTIONAL_ERRORS = 'errors'

/** What `# @optional` lists above an entry: `errors`, and fields such as `$.data.user`. */
export const optionalIn = (file: HurlFile, entry: Entry): string[] => labelsOf(file, entry, 'optional')

export const canBeOptional = (label: string): boolean =>
  label === OPTIONAL_ERRORS || /^\$(\.[A-Za-z_]\w*|\[(\*|\d+|'[^']*')\])*$/.test(label)

export const isOptional = (optional: readonly string[], path: JsonPath): boolean =>
  optional.some((outer) => isWithin(fieldName(path), outer.replace(/\[\d+\]/g, '[*]')))

function textIn(operand: Operand | undefined): string {
  if (!operand) return ''
  return (operand.kind === 'string' && literalText(operand.template)) || textOf(operand.span)
}

/** The JSONPaths and XPaths of an expression. */
const pathsIn = ({ query, filters }: Expression): string[] =>
  [query, ...filters].filter(({ name }) => name.endsWith('path')).map(({ args }) => textIn(args[0]))

/** Whether an entry asserts on the errors of the answer at `root`: by a path to them, by their words, or by the whole body. */
export function assertsOnErrors(
  { asserts, captures, rules = [], body }: Response,
  style: ErrorStyle,
  root: JsonPath,
  errors: readonly AnswerError[],
): boolean {
  const inRules = rules.flatMap(({ left, right }) => [left, right]).map(({ span }) => textOf(span))
  const paths = [...[...asserts, ...captures].flatMap(pathsIn), ...inRules]
  const isOfThisCall = (path: string): boolean =>
    (/^\$\[(\d+)\]/.exec(path)?.[1] ?? String(root[0])) === String(root[0])
  if (body || paths.some((path) => style.query.test(path) && isOfThisCall(path))) return true
  return asserts.some(({ query, predicate }) => {
    if (predicate.not || !['body', 'regex'].includes(query.name)) return false
    const words = textIn(query.args[0] ?? predicate.operand).replace(/^\/|\/$/g, '')
    return errors.some((error) => isAbout(error, words))
  })
}

function isAbout({ code, message }: AnswerError, words: string): boolean {
  const isQuoted = [code, message].some((part) => part && (part.includes(words) || words.includes(part)))
  return words !== '' && (isQuoted || /error|fault/i.test(words))
}
