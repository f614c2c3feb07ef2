import fc from 'fast-check'
import { expect, test } from 'vitest'
import { JsonNumber } from '../core/json/json.ts'
import { Source } from '../core/source/source.ts'
import { PREDICATES } from '../expr/builtins/predicates.ts'
import { QUERIES } from '../expr/builtins/queries.ts'
import { FILTERS } from '../expr/filters/table.ts'
import { append } from '../expr/parse/template.ts'
import { OPTION_KINDS } from './options.ts'
import { parseHurl } from './parse.ts'
import { printHurl } from './print.ts'

const withoutSpans = (tree) => JSON.parse(JSON.stringify(tree, (key, value) => (key === 'span' ? undefined : value)))
const record = (model) => fc.record(model, { noNullPrototype: true })
const few = (item) => fc.array(item, { maxLength: 3 })
const optional = (item) => fc.option(item, { nil: undefined })
const kind = (name, model) => record({ kind: fc.constant(name), ...model })

const text = fc.string({ minLength: 1, unit: fc.constantFrom(...'ab1 #"`\\{}[]:;,/\n\t\r=é😀\0') })
const simpleCall = (name) => ({ name, args: [] })
const placeholder = record({
  head: fc.constantFrom('a', 'b-c', 'newUuid').map(simpleCall),
  filters: few(fc.constantFrom('count', 'toInt').map(simpleCall)),
  inMock: fc.constant(false),
})
const templateOf = (piece, minLength = 0) =>
  fc.array(fc.oneof(piece, placeholder), { minLength, maxLength: 3 }).map((pieces) => {
    const parts = []
    for (const each of pieces) append(parts, each)
    return { parts }
  })
const [template, filled] = [templateOf(text), templateOf(text, 1)]
const number = (arbitrary) => kind('literal', { value: arbitrary.map((value) => new JsonNumber(String(value))) })

const OPERANDS = {
  literal: number(fc.oneof(fc.bigInt(), fc.constant('1.50'))),
  string: kind('string', { template }),
  backtick: kind('backtick', { template: filled }),
  block: kind('block', {
    language: fc.constantFrom('', 'json', 'xml', 'graphql'),
    template: templateOf(fc.constantFrom('a\n', ' "b" # \\n\n', '{ c }\n')),
  }),
  json: kind('json', {
    template: fc
      .json()
      .filter((json) => !/\{\{|\\ud/.test(json))
      .map((json) => ({ parts: [json] })),
  }),
  regex: kind('regex', { pattern: fc.constantFrom('a/b', '\\d+ #"', '^(x|\\\\)$') }),
  hex: kind('hex', { bytes: fc.uint8Array().map(Buffer.from) }),
  base64: kind('base64', { bytes: fc.uint8Array().map(Buffer.from) }),
  file: kind('file', { name: filled }),
  placeholder: kind('placeholder', { placeholder }),
}
const ARGUMENTS = {
  text: OPERANDS.string,
  pattern: fc.oneof(OPERANDS.string, OPERANDS.regex),
  value: fc.oneof(OPERANDS.string, OPERANDS.placeholder),
  integer: fc.oneof(number(fc.integer()), OPERANDS.placeholder),
}

/** Those that check their argument while parsing would refuse random text. */
const callOf = (table) =>
  fc.oneof(
    ...Object.entries(table)
      .filter(([name, { only }]) => only !== 'request' && !['cookie', 'certificate', 'dateAdd'].includes(name))
      .map(([name, { parameters = [] }]) =>
        record({ name: fc.constant(name), args: fc.tuple(...parameters.map((each) => ARGUMENTS[each])) }),
      ),
  )
const expression = { query: callOf(QUERIES), filters: few(callOf(FILTERS)) }
const predicate = fc.oneof(
  ...Object.entries(PREDICATES).map(([name, { operand }]) =>
    record({
      not: fc.boolean(),
      name: fc.constant(name),
      ...(operand && { operand: fc.oneof(...operand.kinds.map((each) => OPERANDS[each])) }),
    }),
  ),
)

const OPTION_VALUES = {
  boolean: { value: fc.oneof(kind('literal', { value: fc.boolean() }), OPERANDS.placeholder) },
  natural: { value: number(fc.nat()) },
  count: { value: number(fc.integer({ min: -1 })) },
  duration: { value: number(fc.nat()), unit: optional(fc.constantFrom('ms', 's', 'm', 'h')) },
  text: { value: kind('bare', { template }) },
  filename: { value: kind('bare', { template: filled }) },
  verbosity: { value: kind('bare', { template: fc.constant({ parts: ['brief'] }) }) },
  variable: { variable: fc.constant('v'), value: fc.oneof(OPERANDS.literal, OPERANDS.string) },
}
const option = fc.oneof(
  ...Object.entries(OPTION_KINDS).map(([name, type]) => record({ name: fc.constant(name), ...OPTION_VALUES[type] })),
)
const pair = record({ key: filled, value: template })
const body = optional(
  fc.oneof(
    ...['backtick', 'block', 'json', 'hex', 'base64', 'file'].map((each) => OPERANDS[each]),
    kind('xml', { text: fc.constant('<a b=">"><!-- </a> --><c/></a>') }),
  ),
)

const entry = record({
  comments: few(fc.constantFrom(' a comment', '@state x')),
  request: record({
    method: fc.constantFrom('GET', 'PURGE', 'GRPC'),
    url: filled,
    ...Object.fromEntries(['headers', 'query', 'form', 'cookies'].map((name) => [name, few(pair)])),
    multipart: few(fc.oneof(pair, record({ key: filled, file: filled, contentType: optional(filled) }))),
    basicAuth: fc.array(pair, { maxLength: 1 }),
    options: few(option),
    body,
  }),
  response: optional(
    fc
      .tuple(
        fc.constantFrom(['*', '200'], ['1.0', '*'], ['2', '404'], ['STATUS', 'NOT_FOUND']),
        record({
          headers: few(pair),
          captures: few(record({ name: filled, ...expression, redact: fc.boolean() })),
          asserts: few(record({ ...expression, predicate })),
          body,
        }),
      )
      .map(([[version, status], rest]) => ({ version: { text: version }, status: { text: status }, ...rest })),
  ),
})

test('printing and then parsing gives the same tree', () => {
  fc.assert(
    fc.property(few(entry), (entries) => {
      expect(withoutSpans(parseHurl(new Source('t', printHurl(entries))).entries)).toEqual(withoutSpans(entries))
    }),
    { numRuns: 500 },
  )
})

test('a damaged file parses or gets a diagnostic, and nothing else', () => {
  fc.assert(
    fc.property(entry, fc.nat(), fc.nat(20), text, (one, at, length, extra) => {
      const printed = printHurl([one])
      const cut = at % printed.length
      try {
        parseHurl(new Source('t', printed.slice(0, cut) + extra + printed.slice(cut + length)))
      } catch (error) {
        expect(error.diagnostics?.[0].span, error.stack).toBeDefined()
      }
    }),
  )
})
