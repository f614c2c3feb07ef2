import { diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { closest, lookUp, suggest } from '../../core/text/words.ts'
import { functionNamed } from '../builtins/functions.ts'
import { OLDER_PREDICATE_NAMES, PREDICATES, type PredicateDefinition } from '../builtins/predicates.ts'
import { QUERIES } from '../builtins/queries.ts'
import { FILTERS, OLDER_FILTER_NAMES } from '../filters/table.ts'
import type { Parameter, Signature } from '../scope.ts'
import {
  type Assertion,
  type Call,
  type Expression,
  literalText,
  type Operand,
  type Placeholder,
  type Predicate,
} from '../syntax.ts'
import { parseJsonTemplate, seesJson } from './json.ts'
import { parseOperand } from './operand.ts'
import type { Reader } from './reader.ts'

const WORD = /[A-Za-z][A-Za-z\d]*/y
export const VARIABLE_NAME = /[\p{L}\p{N}_-]+/uy

const ARGUMENTS: Record<Parameter, { opener: RegExp; words: string }> = {
  text: { opener: /[ \t]*(?=")/y, words: 'a string in double quotes' },
  pattern: { opener: /[ \t]*(?=["/])/y, words: 'a string in double quotes or a /regex/' },
  value: { opener: /[ \t]*(?="|\{\{)/y, words: 'a string in double quotes or a {{placeholder}}' },
  integer: { opener: /[ \t]+(?=-?\d+(?![.\d])|\{\{)/y, words: 'an integer' },
}

/** The arguments of a query, filter or function whose name has been read. */
function parseCall(reader: Reader, name: string, start: number, signature: Signature): Call {
  const { parameters = [], required = parameters.length } = signature
  const args: Operand[] = []
  for (const parameter of parameters) {
    if (reader.match(ARGUMENTS[parameter].opener) !== undefined) args.push(parseOperand(reader) as Operand)
    else if (args.length >= required) break
    else {
      reader.spaces()
      throw reader.error(`${name} needs ${ARGUMENTS[parameter].words}`)
    }
  }
  try {
    const first = args[0]?.kind === 'string' ? literalText(args[0].template) : undefined
    signature.prepare?.(first, reader.dialect === 'mock')
  } catch (error) {
    const [problem] = diagnosticsOf(error)
    throw reader.error(problem?.message ?? '', problem?.hint, start)
  }
  return { name, args, span: reader.spanFrom(start) }
}

function parseFilters(reader: Reader): Call[] {
  const filters: Call[] = []
  for (;;) {
    const before = reader.at
    const start = reader.spaces() ? reader.at : undefined
    const word = reader.match(WORD) ?? ''
    const name = lookUp(OLDER_FILTER_NAMES, word) ?? word
    const filter = lookUp(FILTERS, name)
    if (start === undefined || !filter) {
      reader.at = before
      return filters
    }
    filters.push(parseCall(reader, name, start, filter))
  }
}

export function parsePlaceholder(reader: Reader): Placeholder {
  const start = reader.at
  reader.expect('{{')
  reader.spaces()
  const nameStart = reader.at
  const name = reader.match(VARIABLE_NAME)
  const inMock = reader.dialect === 'mock'
  const hint = inMock ? 'with "template: false" on the response, {{ is plain text' : undefined
  if (!name) throw reader.error('expected a variable name after {{', hint)
  const signature = functionNamed(name, inMock) ?? (inMock ? lookUp(QUERIES, name) : undefined)
  // Without arguments the name may be a variable's, which comes first.
  const head = parseCall(reader, name, nameStart, reader.peek(/[ \t]+["/\d{-]/y) ? (signature ?? {}) : {})
  const filters = parseFilters(reader)
  reader.spaces()
  const word = reader.peek(WORD) ?? ''
  const filter = closest(word, Object.keys(FILTERS))
  if (word && (filter || inMock))
    throw reader.error(`unknown filter "${word}"`, filter ? `did you mean "${filter}"?` : hint)
  const ignored = inMock ? undefined : reader.match(/[^{}\n]+(?=\}\})/y)
  if (!reader.eat('}}')) throw reader.error('expected }} to close the placeholder', hint)
  return { head, filters, inMock, ...(ignored && { ignored }), span: reader.spanFrom(start) }
}

/** A query and its filters. */
export function parseExpression(reader: Reader): Expression {
  const start = reader.at
  const side = reader.subject
  const name = reader.match(WORD) ?? ''
  const query = lookUp(QUERIES, name)
  if (query && (query.only ?? side) === side)
    return { query: parseCall(reader, name, start, query), filters: parseFilters(reader) }
  if (query) throw reader.error(`the query "${name}" does not apply to a ${side}`, undefined, start)
  const known = Object.keys(QUERIES).filter((each) => (QUERIES[each]?.only ?? side) === side)
  throw reader.error(name ? `unknown query "${name}"` : 'expected a query', suggest(name, known), start)
}

export function parseAssertion(reader: Reader): Assertion {
  const start = reader.at
  const { query, filters } = parseExpression(reader)
  reader.spaces()
  // Hurl 1 had countEquals for "count ==".
  const count = reader.at
  if (reader.match(/count(?=Equals\b)/y)) filters.push({ name: 'count', args: [], span: reader.spanFrom(count) })
  return { query, filters, predicate: parsePredicate(reader, reader.at > count), span: reader.spanFrom(start) }
}

function parsePredicate(reader: Reader, afterCount: boolean): Predicate {
  const start = reader.at
  const not = reader.match(/not[ \t]+/y) !== undefined
  const nameStart = reader.at
  const word = reader.match(/[=!<>]+/y) ?? reader.match(WORD) ?? ''
  const name = afterCount ? '==' : (lookUp(OLDER_PREDICATE_NAMES, word) ?? word)
  const definition = lookUp(PREDICATES, name)
  if (!definition) {
    const near = closest(word, [...Object.keys(PREDICATES), ...Object.keys(FILTERS)])
    const hint =
      word && near ? `did you mean "${near}"?` : 'an assert ends with a predicate, such as == "text" or exists'
    throw reader.error(word ? `unknown filter or predicate "${word}"` : 'expected a predicate', hint, nameStart)
  }
  if (!definition.operand) return { not, name, span: reader.spanFrom(start) }
  reader.spaces()
  return { not, name, operand: parsePredicateOperand(reader, name, definition.operand), span: reader.spanFrom(start) }
}

function parsePredicateOperand(
  reader: Reader,
  name: string,
  { kinds, words, json }: NonNullable<PredicateDefinition['operand']>,
): Operand {
  const operandStart = reader.at
  const operand: Operand | undefined =
    json && seesJson(reader) && !reader.sees('{{')
      ? { kind: 'json', template: parseJsonTemplate(reader), span: reader.spanFrom(operandStart) }
      : parseOperand(reader)
  const isUnordered = /^[<>]/.test(name) && operand?.kind === 'literal' && !(operand.value instanceof JsonNumber)
  if (!operand || !kinds.includes(operand.kind) || isUnordered) {
    const hint = reader.peek(/[[{]/y)
      ? 'compare lists and objects with equalsJson or matchesJson'
      : 'text goes in double quotes'
    throw reader.error(`${name} needs ${words}`, hint, operandStart)
  }
  return operand
}
