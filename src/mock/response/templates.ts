import type { Json, JsonObject } from '../../core/json/json.ts'
import type { Field } from '../../core/source/field.ts'
import type { Span } from '../../core/source/source.ts'
import { Instant } from '../../expr/date/instant.ts'
import { evaluatePlaceholder, renderTemplate } from '../../expr/evaluate.ts'
import { checkNames } from '../../expr/names.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../../expr/parse/template.ts'
import type { Scope } from '../../expr/scope.ts'
import { solePlaceholder, type Template } from '../../expr/syntax.ts'
import { render, toJson } from '../../expr/value.ts'

/** A value that is known when the mock is read, or one that each request has to work out. */
export type Dynamic<T> = T | ((scope: Scope) => T)

export const isFixed = <T>(value: Dynamic<T>): value is T => typeof value !== 'function'

export const resolve = <T>(value: Dynamic<T>, scope: Scope): T => (isFixed(value) ? value : value(scope))

/** The path variables that templates may use, or `false` where `{{` is plain text. */
export type Names = readonly string[] | false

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
    return (scope) => {
      const object: JsonObject = new Map()
      for (const [key, item] of members) object.set(resolve(key, scope), resolve(item, scope))
      return object
    }
  }
  const template = templateOf(field.text(), field.span, names) as Template
  const placeholder = solePlaceholder(template)
  if (!placeholder) return (scope) => renderTemplate(template, scope)
  return (scope) => {
    const result = evaluatePlaceholder(placeholder, scope)
    return result instanceof Instant ? render(result) : toJson(result)
  }
}
