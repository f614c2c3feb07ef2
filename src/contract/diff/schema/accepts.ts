import { fitsKeyword } from '../patterns/fits.ts'
import { type Choice, keyOf, kindOf, type OwnRules, type Rules, type Schema } from './schema.ts'
import { fieldSchemasIn, itemSchemaIn } from './shape.ts'

/** Undefined where it cannot be told. */
type Answer = boolean | undefined

const MOST_DEPTH = 200

function every(answers: Iterable<Answer>): Answer {
  let result: Answer = true
  for (const answer of answers) {
    if (answer === false) return false
    if (answer === undefined) result = undefined
  }
  return result
}

const negated = (answer: Answer): Answer => (answer === undefined ? undefined : !answer)
const isWithin = (count: number, least = 0, most: number = Infinity): boolean => least <= count && count <= most

function countIsWithin(answers: Answer[], least: number, most: number = Infinity): Answer {
  const sure = answers.filter((answer) => answer === true).length
  const possible = answers.filter((answer) => answer !== false).length
  if (possible < least || sure > most) return false
  return sure >= least && possible <= most ? true : undefined
}

/** Allows for the error of dividing decimals as doubles. */
export function isMultiple(value: number, step: number): boolean {
  const quotient = value / step
  const whole = Math.round(quotient)
  return Math.abs(quotient - whole) <= Math.abs(whole) * 4 * Number.EPSILON
}

/** Whether a schema accepts one value, such as a member of an `enum`. */
export const accepts = (schema: Schema, value: unknown): Answer => new Trial(value, 0).fits(schema)

class Trial {
  readonly #value: unknown
  readonly #key: string
  readonly #answers = new Map<Schema, Answer>()
  #depth: number

  constructor(value: unknown, depth: number) {
    this.#value = value
    this.#key = keyOf(value)
    this.#depth = depth
  }

  fits(schema: Schema): Answer {
    if (this.#answers.has(schema) || this.#depth > MOST_DEPTH) return this.#answers.get(schema)
    this.#answers.set(schema, undefined)
    this.#depth++
    const answer = every(this.#checks(schema.rules))
    this.#depth--
    this.#answers.set(schema, answer)
    return answer
  }

  *#checks(rules: Rules): Iterable<Answer> {
    yield rules.kinds?.includes(kindOf(this.#value)) ?? true
    yield rules.values?.has(this.#key) ?? true
    yield* this.#checksByKind(rules)
    for (const part of rules.all ?? []) yield this.fits(part)
    for (const choice of rules.choices ?? []) yield this.#fitsChoice(choice)
    if (rules.dynamic) yield undefined
    if (rules.not) yield negated(this.fits(rules.not))
    if (rules.condition) {
      const { test, met, unmet } = rules.condition
      const isMet = this.fits(test)
      yield isMet === undefined ? undefined : this.fits(isMet ? met : unmet)
    }
  }

  #fitsChoice({ options, isExclusive }: Choice): Answer {
    const answers = options.map((option) => this.fits(option))
    return countIsWithin(answers, 1, isExclusive ? 1 : undefined)
  }

  #checksByKind(rules: Rules): Iterable<Answer> {
    const value = this.#value
    if (typeof value === 'number') return numberChecks(rules, value)
    if (typeof value === 'string') return textChecks(rules, value)
    if (Array.isArray(value)) return this.#listChecks(rules, value)
    return kindOf(value) === 'object' ? this.#objectChecks(rules, value as object) : []
  }

  #inner(schema: Schema, value: unknown): Answer {
    return new Trial(value, this.#depth).fits(schema)
  }

  *#listChecks(rules: Rules, items: unknown[]): Iterable<Answer> {
    yield isWithin(items.length, rules.minItems, rules.maxItems)
    if (rules.uniqueItems) yield new Set(items.map(keyOf)).size === items.length
    for (const [index, item] of items.entries()) yield this.#inner(itemSchemaIn(rules, index), item)
    if (rules.contains) {
      const { schema, least, most } = rules.contains
      const answers = items.map((item) => this.#inner(schema, item))
      yield countIsWithin(answers, least, most)
    }
    if (rules.unevaluatedItems && items.length > 0) yield undefined
  }

  *#objectChecks(rules: Rules, object: object): Iterable<Answer> {
    const fields = Object.entries(object)
    yield isWithin(fields.length, rules.minProperties, rules.maxProperties)
    for (const name of rules.required ?? []) yield Object.hasOwn(object, name)
    for (const [name, value] of fields) {
      if (rules.propertyNames) yield this.#inner(rules.propertyNames, name)
      for (const schema of fieldSchemasIn(rules, name)) yield this.#inner(schema, value)
    }
    if (rules.unevaluatedProperties && fields.length > 0) yield undefined
  }
}

function* numberChecks(rules: OwnRules, value: number): Iterable<Answer> {
  yield !rules.isInteger || Number.isInteger(value)
  yield isWithin(value, rules.minimum ?? -Infinity, rules.maximum)
  yield value > (rules.exclusiveMinimum ?? -Infinity) && value < (rules.exclusiveMaximum ?? Infinity)
  if (rules.multipleOf) yield isMultiple(value, rules.multipleOf)
  if (rules.format) yield fitsKeyword('format', rules.format, value)
}

function* textChecks(rules: OwnRules, text: string): Iterable<Answer> {
  yield isWithin([...text].length, rules.minLength, rules.maxLength)
  if (rules.pattern !== undefined) yield fitsKeyword('pattern', rules.pattern, text)
  if (rules.format) yield fitsKeyword('format', rules.format, text)
  if (rules.contentSchema) yield undefined
}
