import { attempt, Failure, placed } from '../core/diagnostics/diagnostic.ts'
import { readBytes, readSource } from '../core/fs/files.ts'
import { isJsonNumberText, type Json, JsonNumber, scalarText, stringifyJson } from '../core/json/json.ts'
import { parseJson } from '../core/json/parse.ts'
import { Field } from '../core/source/field.ts'
import type { Span } from '../core/source/source.ts'
import { lookUp } from '../core/text/words.ts'
import { functionNamed } from './builtins/functions.ts'
import { QUERIES, type Query } from './builtins/queries.ts'
import type { Filter } from './filters/definition.ts'
import { FILTERS } from './filters/table.ts'
import { Regex } from './regex.ts'
import type { Scope, Signature } from './scope.ts'
import { type Call, type Expression, isPlaceholder, type Operand, type Placeholder, type Template } from './syntax.ts'
import { describe, PaddedNumber, render, toJson, type Value } from './value.ts'

/** Runs `work`, giving any failure without a place this one. */
export function at<T>(span: Span, work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw placed(error, span)
  }
}

export function evaluateExpression({ query, filters }: Expression, scope: Scope): Value | undefined {
  return applyFilters(runQuery(query, scope), filters, scope)
}

function runQuery(call: Call, scope: Scope): Value | undefined {
  const query = QUERIES[call.name] as Query
  const { message } = scope
  return message && at(call.span, () => query.read(message, argumentsOf(call, query, scope), scope))
}

function applyFilters(input: Value | undefined, filters: readonly Call[], scope: Scope): Value | undefined {
  return filters.reduce((given, call) => {
    const filter = FILTERS[call.name] as Filter
    const value = given === undefined && filter.takesNothing ? null : given
    if (value !== undefined) return at(call.span, () => filter.apply(value, argumentsOf(call, filter, scope), scope))
    throw new Failure({
      code: 'filter-input',
      message: `there is no value for ${call.name} to work on`,
      span: call.span,
    })
  }, input)
}

function argumentsOf(call: Call, { parameters = [] }: Signature, scope: Scope): Value[] {
  return call.args.map((operand, index) => {
    const value = evaluateOperand(operand, scope)
    if (parameters[index] !== 'integer' || (value instanceof JsonNumber && value.isInteger)) return value
    throw wrongValue('an integer', value, operand.span)
  })
}

export const wrongValue = (expected: string, value: Value, span: Span): Failure =>
  new Failure({ code: 'wrong-type', message: 'this value has the wrong type', span, expected, actual: describe(value) })

/** The value that a placeholder begins with: a variable, else a function, else (in mocks) a query on the request. */
function evaluateHead({ head, filters, inMock }: Placeholder, scope: Scope): Value | undefined {
  const variable = head.args.length === 0 ? scope.variables.get(head.name) : undefined
  if (variable !== undefined) return variable
  const builtIn = functionNamed(head.name, inMock)
  if (builtIn) return at(head.span, () => builtIn.call(argumentsOf(head, builtIn, scope), scope))
  const hasFallback = filters[0] && FILTERS[filters[0].name]?.takesNothing
  // The fallback also covers a body that cannot be read.
  if (inMock && lookUp(QUERIES, head.name))
    return hasFallback ? attempt(() => runQuery(head, scope)) : runQuery(head, scope)
  if (hasFallback) return undefined
  throw new Failure({ code: 'undefined-variable', message: `the variable "${head.name}" is not set`, span: head.span })
}

/** Applies filters, and notes what an `encrypt` among them was given, so that guards can read it. */
function applyNotingPlaintext(input: Value | undefined, filters: readonly Call[], scope: Scope): Value | undefined {
  const encryptAt = scope.plaintexts ? filters.findIndex(({ name }) => name === 'encrypt') : -1
  if (encryptAt < 0) return applyFilters(input, filters, scope)
  const plain = applyFilters(input, filters.slice(0, encryptAt), scope)
  const encrypted = applyFilters(plain, filters.slice(encryptAt), scope)
  if (typeof encrypted === 'string' && encrypted !== '')
    scope.plaintexts?.set(encrypted, Buffer.isBuffer(plain) ? plain.toString() : scalarText(toJson(plain ?? null)))
  return encrypted
}

export function evaluatePlaceholder(placeholder: Placeholder, scope: Scope): Value {
  const value = applyNotingPlaintext(evaluateHead(placeholder, scope), placeholder.filters, scope)
  if (value !== undefined) return value
  throw new Failure({ code: 'no-value', message: 'this placeholder finds no value', span: placeholder.span })
}

const renderPlaceholder = (placeholder: Placeholder, scope: Scope): string =>
  at(placeholder.span, () => render(evaluatePlaceholder(placeholder, scope)))

export function renderTemplate({ parts }: Template, scope: Scope): string {
  let text = ''
  for (const part of parts) text += isPlaceholder(part) ? renderPlaceholder(part, scope) : part
  return text
}

/** JSON as it was typed. Outside quotes a placeholder must give a number, a boolean or null. */
function renderJson({ parts }: Template, scope: Scope): string {
  const renderPart = (placeholder: Placeholder): string => {
    const value = at(placeholder.span, () => evaluatePlaceholder(placeholder, scope))
    const text = at(placeholder.span, () => render(value))
    if (placeholder.quoted) return JSON.stringify(text).slice(1, -1)
    if (value instanceof PaddedNumber) return value.text
    if (isJsonNumberText(text) || /^(true|false|null)$/.test(text)) return text
    throw new Failure({
      code: 'invalid-json',
      message: 'this value would make the JSON invalid',
      span: placeholder.span,
      expected: 'a number, a boolean or null',
      actual: describe(text),
      hint: 'put the placeholder in double quotes to send a string',
    })
  }
  return parts.map((part) => (isPlaceholder(part) ? renderPart(part) : part)).join('')
}

function renderBlock(block: Operand & { kind: 'block' }, scope: Scope): string {
  const text = renderTemplate(block.template, scope)
  if (block.language !== 'graphql') return text
  const request = new Map<string, Json>([['query', text.trim()]])
  if (block.variables) request.set('variables', parseJson(renderJson(block.variables, scope)))
  return stringifyJson(request)
}

/** The path of a `file,name;` value. */
export function resolveFile(name: Template, scope: Scope, use?: 'schema'): string {
  return at(name.span, () => {
    if (!scope.resolveFile) throw new Failure({ code: 'file-access', message: 'files cannot be read here' })
    return scope.resolveFile(renderTemplate(name, scope), use)
  })
}

export function evaluateOperand(operand: Operand, scope: Scope): Value {
  switch (operand.kind) {
    case 'literal':
      return operand.value
    case 'string':
    case 'backtick':
      return renderTemplate(operand.template, scope)
    case 'block':
      return renderBlock(operand, scope)
    case 'json':
      return renderJson(operand.template, scope)
    case 'xml':
      return operand.text
    case 'regex':
      return new Regex(operand.pattern)
    case 'hex':
    case 'base64':
      return operand.bytes
    case 'file':
      return at(operand.name.span, () => readBytes(resolveFile(operand.name, scope)))
    case 'placeholder':
      return evaluatePlaceholder(operand.placeholder, scope)
  }
}

/** An operand read as JSON: written in place, held by a variable, or in a JSON or YAML file. */
export function evaluateJsonOperand(operand: Operand, scope: Scope, use?: 'schema'): Value {
  if (operand.kind === 'placeholder') return evaluateOperand(operand, scope)
  return at(operand.span, () =>
    operand.kind === 'file'
      ? Field.parse(readSource(resolveFile(operand.name, scope, use))).value
      : parseJson(evaluateOperand(operand, scope) as string),
  )
}
