import { fromPlain, type Json, type JsonObject, type JsonPath, jsonEquals, jsonType } from '../../core/json/json.ts'
import type { Field } from '../../core/source/field.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { lookUp } from '../../core/text/words.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { entriesAt, itemsAt, textAt } from '../source.ts'

export interface Matcher {
  match: string
  regex?: string
  value?: string
  min?: number
  max?: number
  field: Field
}

export interface Rule {
  /** `*` is any key or index. */
  path: string[]
  matchers: Matcher[]
  isAnyOf: boolean
}

/** The matching rules of a request or response. A header's or parameter's path is its name. */
export type Rules = Record<'body' | 'header' | 'query' | 'path' | 'status', Rule[]>

const stepsOf = (path: string): string[] =>
  Array.from(
    path.replace(/^\$/, '').matchAll(/\['((?:[^'\\]|\\.)*)'\]|\[([^\]]*)\]|\.?([^.[]+)/g),
    ([, quoted, index, name]) => quoted ?? index ?? name ?? '',
  )

function matcherOf(field: Field): Matcher {
  const [min, max] = ['min', 'max'].map((key) =>
    textAt(field, key) === undefined ? undefined : field.get(key)?.integer(0),
  )
  const implied = ['regex', 'timestamp', 'date', 'time'].find((key) => field.get(key)) ?? 'type'
  return {
    match: textAt(field, 'match') ?? implied,
    regex: textAt(field, 'regex'),
    value: textAt(field, 'value') ?? textAt(field, 'status'),
    min,
    max,
    field,
  }
}

const ruleOf = (path: string[], field: Field): Rule => ({
  path,
  matchers: (field.get('matchers') ? itemsAt(field, 'matchers') : [field]).map(matcherOf),
  isAnyOf: textAt(field, 'combine') === 'OR',
})

/** Version 2 keys rules by one long path, and later versions by category. */
export function readRules(message: Field | undefined): Rules {
  const rules: Rules = { body: [], header: [], query: [], path: [], status: [] }
  for (const [key, field] of entriesAt(message, 'matchingRules')) {
    const [category = '', ...path] = stepsOf(key)
    const list = rules[category.replace(/^headers$/, 'header').replace(/^content$/, 'body') as keyof Rules]
    if (key.startsWith('$') || field.get('matchers')) list?.push(ruleOf(path, field))
    else if (field.value instanceof Map)
      list?.push(
        ...field
          .entries()
          .map(([name, rule]) => ruleOf(category === 'body' ? stepsOf(name) : [name.replace(/\[\d+\]$/, '')], rule)),
      )
  }
  return rules
}

/** The rule for a value: of those whose path fits it or something above it, the longest and then the most exact. */
function ruleAt(rules: Rule[], path: JsonPath): { rule: Rule; isOwn: boolean } | undefined {
  const fitting = rules.filter(
    (rule) =>
      rule.path.length <= path.length && rule.path.every((step, index) => step === '*' || step === String(path[index])),
  )
  const weight = (rule: Rule): number => rule.path.length * 100 + rule.path.filter((step) => step !== '*').length
  const [rule] = fitting.sort((a, b) => weight(b) - weight(a))
  return rule && { rule, isOwn: rule.path.length === path.length }
}

export const wholeMatch = (regex: string): string => `^(?:${regex})$`

const SCHEMAS: Record<string, object> = {
  integer: { type: 'integer' },
  decimal: { type: 'number' },
  real: { type: 'number' },
  number: { type: 'number' },
  boolean: { enum: [true, false, 'true', 'false'] },
  null: { type: 'null' },
  semver: { type: 'string', pattern: '^\\d+\\.\\d+\\.\\d+([-+].+)?$' },
}

/** Turns an example and its rules into the JSON Schema that says the same. */
export class SchemaBuilder {
  /** Matchers that are checked only by type. */
  readonly approximated = new Set<Matcher>()
  readonly #rules: Rule[]
  readonly #isClosed: boolean

  /** Pact allows no extra keys in a request, and any in a response. */
  constructor(rules: Rule[], isClosed: boolean) {
    this.#rules = rules
    this.#isClosed = isClosed
  }

  build(example: Json, path: JsonPath = []): Json {
    const { rule, isOwn = false } = ruleAt(this.#rules, path) ?? {}
    const matchers = rule?.matchers ?? []
    // A rule also reaches the values below its path, but some matchers hold only for the value at the path itself.
    const own = isOwn ? matchers : []
    if (example instanceof Map) return fromPlain(this.#object(example, path, own))
    if (Array.isArray(example)) return fromPlain(this.#array(example, path, own, matchers))
    // A redacted value says nothing about the real one, so any string passes.
    if (typeof example === 'string' && holdsStandIn(example)) return fromPlain({ type: 'string' })
    const schemas = matchers.map((matcher) => this.#scalar(example, matcher))
    if (schemas.length > 1) return fromPlain({ [rule?.isAnyOf ? 'anyOf' : 'allOf']: schemas })
    return fromPlain(schemas[0] ?? { const: example })
  }

  #object(example: JsonObject, path: JsonPath, own: Matcher[]): object {
    for (const matcher of own) if (matcher.match === 'eachKey') this.approximated.add(matcher)
    const [first] = example
    const takesAnyKey = own.some(({ match }) => ['values', 'eachValue', 'eachKey'].includes(match))
    if (takesAnyKey && first) {
      const [key, item] = first
      return { type: 'object', additionalProperties: this.build(item, [...path, key]) }
    }
    return {
      type: 'object',
      required: example.size > 0 ? [...example.keys()] : undefined,
      properties: new Map(Array.from(example, ([key, item]) => [key, this.build(item, [...path, key])])),
      additionalProperties: this.#isClosed ? false : undefined,
    }
  }

  #array(example: Json[], path: JsonPath, own: Matcher[], matchers: Matcher[]): object {
    const contains = own.find(({ match }) => match === 'arrayContains')
    if (contains) {
      const variants = itemsAt(contains.field, 'variants')
      return { type: 'array', allOf: variants.map((variant) => ({ contains: this.#variant(example, variant) })) }
    }
    const items = example.map((item, index) => this.build(item, [...path, index]))
    const takesAnyLength = matchers.some(({ match }) => /^(type|notEmpty|eachValue|values|min|max)/.test(match))
    if (!takesAnyLength) {
      const prefixItems = items.length > 0 ? items : undefined
      return { type: 'array', prefixItems, minItems: items.length, maxItems: items.length }
    }
    const bound = (key: 'min' | 'max'): number | undefined => own.find((matcher) => matcher[key] !== undefined)?.[key]
    const areAlike = items.every((item) => jsonEquals(item, items[0]))
    return {
      type: 'array',
      prefixItems: areAlike ? undefined : items,
      items: items[0],
      minItems: bound('min') ?? (own.some(({ match }) => match === 'notEmpty') ? 1 : undefined),
      maxItems: bound('max'),
    }
  }

  #variant(example: Json[], variant: Field): Json {
    const rules = entriesAt(variant, 'rules').map(([name, rule]) => ruleOf(stepsOf(name), rule))
    return new SchemaBuilder(rules, false).build(example[Number(textAt(variant, 'index'))] ?? null)
  }

  #scalar(example: Json, matcher: Matcher): object {
    const { match, regex = '', value = '' } = matcher
    const type = jsonType(example)
    if (match === 'equality') return { const: example }
    if (match === 'regex')
      return type === 'string'
        ? { type, pattern: wholeMatch(regex) }
        : { type: [type, 'string'], pattern: wholeMatch(regex) }
    if (match === 'include') return { type: 'string', pattern: escapeRegExp(value) }
    if (match === 'notEmpty') return { type, minLength: type === 'string' ? 1 : undefined }
    if (!lookUp(SCHEMAS, match) && !/^(type|values|eachValue|min|max)/.test(match)) this.approximated.add(matcher)
    return lookUp(SCHEMAS, match) ?? { type }
  }
}
