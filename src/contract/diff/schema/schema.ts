import { entryOf } from '../../../core/collections.ts'

export const KINDS = ['object', 'array', 'string', 'number', 'boolean', 'null'] as const
/** A type of JSON. An integer is a number with one more rule. */
export type Kind = (typeof KINDS)[number]

/** Where a schema is written: in which component, if any, and for which part of that component's value. */
export interface Home {
  name?: string
  path: string
  /** Whether the schema is the component itself, and not a branch or part of it. */
  isWhole?: boolean
}

export interface Choice {
  options: Schema[]
  /** As in `oneOf`: a value that fits two options is refused. */
  isExclusive: boolean
  /** With a discriminator: the schemas that its tags pick. */
  picked?: Schema[]
}

/** `if`, `then` and `else`, or one of the `dependent` keywords. */
export interface Condition {
  test: Schema
  met: Schema
  unmet: Schema
  /** The field whose presence is the test, if that is all of it. */
  trigger?: string
}

/** The keywords that speak of a value directly, in one spelling for every version of OpenAPI. */
export interface OwnRules {
  kinds?: Kind[]
  isInteger?: true
  /** By their `keyOf`. */
  values?: Map<string, unknown>
  minimum?: number
  exclusiveMinimum?: number
  maximum?: number
  exclusiveMaximum?: number
  multipleOf?: number
  minLength?: number
  maxLength?: number
  pattern?: string
  format?: string
  contentEncoding?: string
  contentMediaType?: string
  contentSchema?: Schema
  minItems?: number
  maxItems?: number
  uniqueItems?: true
  prefixItems?: Schema[]
  items?: Schema
  contains?: { schema: Schema; least: number; most?: number }
  minProperties?: number
  maxProperties?: number
  required?: string[]
  properties?: Map<string, Schema>
  patternProperties?: Map<string, Schema>
  additionalProperties?: Schema
  propertyNames?: Schema
  /** Always the only rule of its schema. */
  condition?: Condition
  /** A schema that only some values must fit. It refuses nothing here, but a sender may use the fields that it names. */
  aside?: Schema
  /** What a `$dynamicRef` may mean, where that depends on the way to it. */
  dynamic?: Schema[]
  /** `readOnly` in a request, or `writeOnly` in a response. */
  isHidden?: true
  default?: string
  /** The values of an `x-extensible-enum`, to which a service may add without notice. */
  known?: string[]
  xml?: Record<string, string>
  /** The digits of those of its numbers that a double does not hold exactly. */
  digits?: string
}

export interface Rules extends OwnRules {
  all?: Schema[]
  choices?: Choice[]
  not?: Schema
  unevaluatedProperties?: Schema
  unevaluatedItems?: Schema
}

let count = 0

/** A schema whose references are links. Its rules are read when first needed, so that no chain is followed by recursion. */
export class Schema {
  readonly id: number = count++
  readonly home: Home | undefined
  #rules: Rules | (() => Rules)
  #own: Schema | null | undefined
  #members: Schema[] | undefined
  #joined: Map<string, Schema> | undefined

  constructor(rules: Rules | (() => Rules), home?: Home) {
    this.#rules = rules
    this.home = home
  }

  get rules(): Rules {
    if (typeof this.#rules === 'function') this.#rules = this.#rules()
    return this.#rules
  }

  /** This schema without its combinators, unless nothing is then left. */
  get own(): Schema | undefined {
    if (this.#own === undefined) {
      const { all, choices, not, unevaluatedProperties, unevaluatedItems, ...own } = this.rules
      const isCombined = all ?? choices ?? not ?? unevaluatedProperties ?? unevaluatedItems
      if (Object.keys(own).length === 0) this.#own = null
      else this.#own = isCombined ? new Schema(own, this.home) : this
    }
    return this.#own ?? undefined
  }

  /** What it stands for, if it is only a reference. */
  get resolved(): Schema {
    let schema: Schema = this
    for (let steps = 0; steps < MOST_ALIASES; steps++) {
      const { all } = schema.rules
      if (all?.length !== 1 || Object.keys(schema.rules).length > 1) break
      schema = all[0] as Schema
    }
    return schema
  }

  /** Itself, and all that a value must fit with it by `$ref` and `allOf`. */
  get closure(): Schema[] {
    return this.rules.all ? reachedFrom([this], ({ all }) => all ?? []) : [this]
  }

  /** The schema that is all of these. The same schemas give the same object, which is how a recursion is seen to end. */
  static allOf(schemas: readonly Schema[]): Schema {
    const members = new Set(schemas.flatMap((schema) => schema.#members ?? schema))
    members.delete(ANYTHING)
    if (members.has(NOTHING)) return NOTHING
    const sorted = [...members].sort((a, b) => a.id - b.id)
    const newest = sorted.at(-1) ?? ANYTHING
    if (sorted.length <= 1) return newest
    newest.#joined ??= new Map()
    return entryOf(newest.#joined, sorted.map(({ id }) => id).join(), () => {
      const joined = new Schema({ all: sorted })
      joined.#members = sorted
      return joined
    })
  }
}

const MOST_ALIASES = 100

export const ANYTHING: Schema = new Schema({})
export const NOTHING: Schema = new Schema({ kinds: [] })

export function reachedFrom(schemas: readonly Schema[], next: (rules: Rules) => readonly Schema[]): Schema[] {
  const reached = new Set(schemas)
  for (const schema of reached) for (const other of next(schema.rules)) reached.add(other)
  return [...reached]
}

/** Remembers what is worked out from an object for as long as that lives. */
export function remembered<Key extends object, Result>(work: (key: Key) => Result): (key: Key) => Result {
  const results = new WeakMap<Key, Result>()
  return (key) => entryOf(results, key, () => work(key))
}

export function anyOf(options: Schema[]): Schema {
  if (options.length <= 1) return options[0] ?? NOTHING
  return new Schema({ choices: [{ options, isExclusive: false }] })
}

export const not: (schema: Schema) => Schema = remembered((schema) => new Schema({ not: schema }))
export const aside: (schema: Schema) => Schema = remembered((schema) => new Schema({ aside: schema }))

/** The schemas that may describe the same value as one with these rules. */
export function besideOf({ all = [], choices = [], condition, aside }: Rules): Schema[] {
  const branches = condition ? [condition.test, condition.met, condition.unmet] : []
  return [...all, ...choices.flatMap(({ options }) => options), ...branches, ...(aside ? [aside] : [])]
}

export function kindOf(value: unknown): Kind {
  if (value === null) return 'null'
  return Array.isArray(value) ? 'array' : (typeof value as Kind)
}

/** A value as JSON with its keys in order, so that equal values have equal keys. */
export function keyOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(keyOf).join(',')}]`
  if (kindOf(value) !== 'object') return JSON.stringify(value)
  const members = Object.entries(value as object).map(([name, item]) => `${JSON.stringify(name)}:${keyOf(item)}`)
  return `{${members.sort().join(',')}}`
}

export const valuesFrom = (values: readonly unknown[]): Map<string, unknown> =>
  new Map(values.map((value) => [keyOf(value), value]))
