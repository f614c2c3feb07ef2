import { diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { compileJsonPath } from '../jsonpath/query.ts'
import type { Comparison } from '../jsonpath/syntax.ts'
import { parsePlaceholder } from '../parse/expression.ts'
import { parseJsonTemplate, seesJson } from '../parse/json.ts'
import type { Reader } from '../parse/reader.ts'
import { append, seesPlaceholder } from '../parse/template.ts'
import { literalText, type Rule, type RuleSide, type Template } from '../syntax.ts'

/** A line of `[Rules]`, or undefined if this line is something else. */
export function parseRule(reader: Reader): Rule | undefined {
  if (!reader.sees('$')) return undefined
  const start = reader.at
  const left = parseSide(reader)
  reader.spaces()
  const operator = reader.match(/(?:[=!]=|[<>]=?)(?![=<>])/y) as Comparison | undefined
  if (!operator) throw reader.error('expected a comparison', 'use ==, !=, >, >=, < or <=')
  reader.spaces()
  return { left, operator, right: parseSide(reader), span: reader.spanFrom(start) }
}

function parseSide(reader: Reader): RuleSide {
  const start = reader.at
  if (reader.sees('$')) return { kind: 'path', template: parsePath(reader), span: reader.spanFrom(start) }
  if (reader.sees('{{'))
    return { kind: 'placeholder', placeholder: parsePlaceholder(reader), span: reader.spanFrom(start) }
  if (seesJson(reader)) return { kind: 'json', template: parseJsonTemplate(reader), span: reader.spanFrom(start) }
  throw reader.error('expected a path or a list', 'as in $.total, [0] or ["paid"]')
}

/** Follows the brackets and quotes of a path, a token at a time. */
class Nesting {
  depth = 0
  quote = ''

  pass(token: string): void {
    if (this.quote) {
      if (token === this.quote) this.quote = ''
    } else if (token === '[') this.depth++
    else if (token === ']') this.depth--
    else if (this.depth > 0 && (token === '"' || token === "'")) this.quote = token
  }
}

/** A path ends at the first space or comparison that is outside its brackets. */
function parsePath(reader: Reader): Template {
  const start = reader.at
  const parts: Template['parts'] = []
  const nesting = new Nesting()
  while (reader.peek(nesting.depth > 0 ? /[^\r\n]/y : /[^\s=!<>#]/y)) {
    if (seesPlaceholder(reader)) {
      append(parts, { ...parsePlaceholder(reader), quoted: nesting.quote !== '' })
      continue
    }
    const token = reader.match(/\\.|./sy) ?? ''
    nesting.pass(token)
    append(parts, token)
  }
  const template = { parts, span: reader.spanFrom(start) }
  try {
    compileJsonPath(literalText(template) ?? '$')
  } catch (error) {
    const [problem] = diagnosticsOf(error)
    throw reader.error(problem?.message ?? '', problem?.hint, start)
  }
  return template
}
