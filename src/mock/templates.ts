import { invalid } from '../core/diagnostic.ts'
import type { Field } from '../core/field.ts'
import type { Json } from '../core/json.ts'
import type { Span } from '../core/source.ts'
import { closest, lookUp } from '../core/words.ts'
import { Instant } from '../expr/date/instant.ts'
import { evaluatePlaceholder, renderTemplate } from '../expr/evaluate.ts'
import { FUNCTIONS } from '../expr/functions.ts'
import { Reader } from '../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../expr/parse/template.ts'
import { QUERIES } from '../expr/queries.ts'
import type { Scope, Signature } from '../expr/scope.ts'
import { placeholdersIn, solePlaceholder, type Template } from '../expr/syntax.ts'
import { render, toJson } from '../expr/value.ts'

/** A value that is known when the mock is read, or one that each request has to work out. */
export type Dynamic<T> = T | ((scope: Scope) => T)

export const isFixed = <T>(value: Dynamic<T>): value is T => typeof value !== 'function'

export const resolve = <T>(value: Dynamic<T>, scope: Scope): T => (isFixed(value) ? value : value(scope))

/** The path variables that templates may use, or `false` where `{{` is plain text. */
export type Names = readonly string[] | false

/** A name that could never have a value is a mistake in the file, so it is refused before any request. */
export function checkNames(node: unknown, variables: readonly string[]): void {
  for (const { head } of placeholdersIn(node)) {
    const { name, args, span } = head
    if (args.length === 0 && variables.includes(name)) continue
    const query = lookUp(QUERIES, name)
    const signature: Signature | undefined = lookUp(FUNCTIONS, name) ?? (query?.only === 'response' ? undefined : query)
    if (signature && args.length >= (signature.required ?? signature.parameters?.length ?? 0)) continue
    if (signature)
      throw invalid({
        code: 'syntax',
        message: `${name} needs ${signature.parameters?.length === 1 ? 'an argument' : 'arguments'}`,
        span,
      })
    const near = closest(name, [...variables, ...Object.keys(FUNCTIONS), ...Object.keys(QUERIES)])
    const hint =
      near && near !== name
        ? `did you mean "${near}"?`
        : `add {${name}} to the path, or put "template: false" on the response to keep {{ as text`
    throw invalid({
      code: 'undefined-variable',
      message: `"${name}" is no path variable, function or query`,
      span,
      hint,
    })
  }
}

function templateOf(text: string, span: Span, names: Names): Template | undefined {
  if (names === false || !text.includes('{{')) return undefined
  const template = parseTemplate(Reader.ofMock(text, span), TEXT.whole)
  checkNames(template, names)
  return template
}

export function compileText(text: string, span: Span, names: Names): Dynamic<string> {
  const template = templateOf(text, span, names)
  return template ? (scope) => renderTemplate(template, scope) : text
}

export const readText = (field: Field, names: Names): Dynamic<string> => compileText(field.text(), field.span, names)

const hasPlaceholder = (value: Json): boolean =>
  typeof value === 'string'
    ? value.includes('{{')
    : (value instanceof Map || Array.isArray(value)) &&
      [...value.entries()].some(([key, item]) => String(key).includes('{{') || hasPlaceholder(item))

/** JSON whose strings are templates. A placeholder that stands alone keeps the type of its value. */
export function readJson(field: Field, names: Names): Dynamic<Json> {
  const { value } = field
  if (names === false || !hasPlaceholder(value)) return value
  if (Array.isArray(value)) {
    const items = field.items().map((item) => readJson(item, names))
    return (scope) => items.map((item) => resolve(item, scope))
  }
  if (value instanceof Map) {
    const members = field
      .entries()
      .map(([key, item]) => [compileText(key, item.keySpan, names), readJson(item, names)] as const)
    return (scope) => new Map(members.map(([key, item]) => [resolve(key, scope), resolve(item, scope)]))
  }
  const template = templateOf(field.text(), field.span, names) as Template
  const placeholder = solePlaceholder(template)
  if (!placeholder) return (scope) => renderTemplate(template, scope)
  return (scope) => {
    const result = evaluatePlaceholder(placeholder, scope)
    return result instanceof Instant ? render(result) : toJson(result)
  }
}
