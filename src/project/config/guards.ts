import { Decimal } from '../../core/json/decimal.ts'
import { isToken } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import type { Span } from '../../core/source/source.ts'
import { checkNames } from '../../expr/names.ts'
import { parseAssertion, parseExpression } from '../../expr/parse/expression.ts'
import { Reader } from '../../expr/parse/reader.ts'
import type { Assertion, Expression } from '../../expr/syntax.ts'

/** What the requests of a run must keep to. Each part counts only for requests that satisfy all of `when`. */
export interface Guard {
  name?: string
  when: Assertion[]
  methods?: string[]
  hosts?: string[]
  require: Assertion[]
  total?: { of: Expression; max: Decimal }
  maxRequests?: number
  span: Span
}

const GUARD_KEYS = ['name', 'when', 'methods', 'hosts', 'require', 'total', 'maxRequests'] as const

export function readGuard(field: Field, variables: readonly string[]): Guard {
  const { name, when, ...limits } = field.renamed('a guard').members(GUARD_KEYS)
  if (Object.keys(limits).length === 0)
    throw field.error('this guard forbids nothing', 'give it methods, hosts, require, total or maxRequests')
  const assertions = (list: Field | undefined): Assertion[] =>
    list?.oneOrMany().map((line) => readLine(line, parseAssertion, variables)) ?? []
  return {
    name: name?.text(),
    when: assertions(when),
    methods: limits.methods?.oneOrMany().map((method) => {
      if (!isToken(method.text())) throw method.wrongType('one HTTP method')
      return method.text().toUpperCase()
    }),
    hosts: limits.hosts?.oneOrMany().map((host) => {
      if (/[/\s]/.test(host.text())) throw host.wrongType('a host, host:port or *.domain')
      return host.text().toLowerCase()
    }),
    require: assertions(limits.require),
    total: limits.total && readTotal(limits.total, variables),
    maxRequests: limits.maxRequests?.integer(0),
    span: field.span,
  }
}

function readTotal(field: Field, variables: readonly string[]): Guard['total'] {
  const { of, max } = field.members(['of', 'max'])
  if (!of || !max) throw field.error('"total" needs "of" and "max"', `as in { of: 'jsonpath "$.amount"', max: 500 }`)
  const most = Decimal.parse(max.text())
  if (!most) throw max.wrongType('a number')
  return { of: readLine(of, parseExpression, variables), max: most }
}

function readLine<T>(field: Field, parse: (reader: Reader) => T, variables: readonly string[]): T {
  const reader = Reader.ofMock(field.text().trim(), field.span)
  const parsed = parse(reader)
  if (!reader.done) throw reader.error('expected the end of the line', 'write each assert as an item of its own')
  checkNames(parsed, variables)
  return parsed
}
