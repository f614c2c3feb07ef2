import { fromPlain, type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { Random } from '../../core/random.ts'
import { FAKERS } from '../../expr/builtins/fake.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import type { OpenApi } from '../api.ts'
import { schemasUnder, typesIn } from '../bodies/alternatives.ts'
import { holdsJson } from '../bodies/events.ts'
import { listOf, type Node } from '../document.ts'
import type { Described } from '../operation.ts'
import type { Direction } from '../schemas.ts'
import { sampleNumber, sampleString } from './scalars.ts'

/** Below this depth, and past this many values, only what is required is made up. */
const FULL_DEPTH = 5
const FULL_SIZE = 400
const MAX_DEPTH = 30
const ATTEMPTS = 12

/** A value for a body or parameter: its first example that the schema accepts, or else one made up from `seed`. */
export function sampleOf(
  api: OpenApi,
  { schema, examples }: Described,
  direction: Direction,
  seed: string,
  name = '',
): Json {
  if (!schema) return examples[0]?.[1] ?? (name ? 'value' : new Map())
  const example = examples.find(([, value]) => api.schemas.check(schema, direction, value).length === 0)
  if (example) return example[1]
  const faults = (value: Json): number => api.schemas.check(schema, direction, value).length
  return madeUpValue(api, [schema], direction, seed, name, faults)
}

/** A value for all of these schemas at once: of several attempts, the one with the fewest faults. */
export function madeUpValue(
  api: OpenApi,
  schemas: Node[],
  direction: Direction,
  seed: string,
  name: string,
  faults: (value: Json) => number,
): Json {
  let best: { value: Json; faults: number } | undefined
  for (let attempt = 0; attempt < ATTEMPTS && best?.faults !== 0; attempt++) {
    const value = new Sampler(api, direction, new Random(`${seed} ${attempt}`), attempt).value(schemas, name, [])
    const count = faults(value)
    if (!best || count < best.faults) best = { value, faults: count }
  }
  return best?.value ?? null
}

/**
 * The first attempt uses the schema's own examples. Later ones ignore them, try other branches, and leave out what is
 * optional.
 */
class Sampler {
  readonly #api: OpenApi
  readonly #direction: Direction
  readonly #random: Random
  readonly #attempt: number
  #size = 0

  constructor(api: OpenApi, direction: Direction, random: Random, attempt: number) {
    this.#api = api
    this.#direction = direction
    this.#random = random
    this.#attempt = attempt
  }

  /** `above` holds the schemas of the values that this one is inside. */
  value(schemas: Node[], name: string, above: Node[][]): Json {
    this.#size++
    const parts = this.#chooseParts(schemas)
    const given = this.#attempt === 0 ? this.#exampleIn(parts) : undefined
    if (given !== undefined) return given
    const rules: Node = Object.assign({}, ...parts.toReversed())
    if ('const' in rules) return fromPlain(rules.const)
    const allowed = listOf(rules.enum).filter((value) => value !== null)
    if (allowed.length > 0) return fromPlain(this.#attempt < 2 ? allowed[0] : this.#random.pick(allowed))
    if (above.length > MAX_DEPTH) return null
    if (holdsJson(parts))
      return stringifyJson(this.value(schemasUnder(parts, 'contentSchema'), name, [...above, parts]))
    return this.#ofType(parts, rules, name, above)
  }

  #ofType(parts: Node[], rules: Node, name: string, above: Node[][]): Json {
    const type =
      typesIn(parts.filter((node) => node.type)).find((each) => each !== 'null') ?? rules.type ?? impliedType(rules)
    if (type === 'object') return this.#object(parts, rules, [...above, parts])
    if (type === 'array') return this.#list(parts, rules, name, [...above, parts])
    if (type === 'integer' || type === 'number') return sampleNumber(rules, type === 'integer', this.#random)
    if (type === 'boolean') return true
    return String(type) === 'null' ? null : sampleString(rules, name, this.#random)
  }

  /** The schemas that the value must satisfy, with one branch of each union. */
  #chooseParts(schemas: Node[]): Node[] {
    const { document, schemas: all } = this.#api
    const parts = new Set(schemas)
    for (const node of parts) {
      const union = all.variantsOf(node)
      const branches = listOf(node.oneOf ?? node.anyOf).filter(isObject)
      const real = branches.filter((branch) => branch.type !== 'null')
      const chosen =
        branches.find((branch) => parts.has(document.follow(branch))) ??
        (this.#attempt < 2 ? real[0] : this.#random.pick(branches))
      const tag = union?.variants.find(([, branch]) => branch === chosen)?.[0]
      const tagged = union && { required: [union.property], properties: { [union.property]: { const: tag } } }
      for (const other of [
        document.targetOf(node),
        tagged,
        ...listOf(node.allOf),
        chosen,
        ...this.#chooseKind(node, parts),
      ])
        if (isObject(other)) parts.add(other)
    }
    return [...parts]
  }

  /** The `if` and `then` of one of the conditions under `allOf`: the one that the value is to meet anyway, if any. */
  #chooseKind(node: Node, parts: Set<Node>): unknown[] {
    const rules = listOf(node.allOf)
      .filter(isObject)
      .filter((rule) => isObject(rule.if) && rule.then)
    if (rules.length === 0) return []
    const conditionOf = ({ required, properties, not }: Node): string => JSON.stringify([required, properties, not])
    const given = new Set(Array.from(parts, conditionOf))
    const chosen = rules.find((rule) => given.has(conditionOf(rule.if as Node))) ?? this.#random.pick(rules)
    return [chosen.if, chosen.then]
  }

  #exampleIn(parts: Node[]): Json | undefined {
    if (parts.some((node) => 'const' in node)) return undefined
    const { document } = this.#api
    for (const node of parts) {
      const examples = document.jsonAt(node, 'examples')
      const found =
        document.jsonAt(node, 'example') ??
        (Array.isArray(examples) ? examples[0] : undefined) ??
        document.jsonAt(node, 'default')
      if (found !== undefined && found !== null) return found
    }
    return undefined
  }

  /** Whether an optional value may be added. It must not be too deep, nor repeat a schema that encloses it. */
  #hasRoomFor(schemas: Node[], above: Node[][]): boolean {
    const isMinimal = this.#attempt >= 2 && this.#attempt % 2 === 0
    if (isMinimal || above.length > FULL_DEPTH || this.#size > FULL_SIZE) return false
    return !schemas.some((schema) => above.some((parts) => parts.includes(this.#api.document.follow(schema))))
  }

  #object(parts: Node[], rules: Node, above: Node[][]): JsonObject {
    const required = new Set(parts.flatMap((node) => listOf(node.required)).map(String))
    const declared = parts.flatMap((node) => (isObject(node.properties) ? Object.entries(node.properties) : []))
    const extra = isObject(rules.additionalProperties) ? [rules.additionalProperties] : []
    const object: JsonObject = new Map()
    const least = Number(rules.minProperties ?? 0)
    for (const name of new Set([...declared.map(([key]) => key), ...required])) {
      const schemas = declared.flatMap(([key, schema]) => (key === name && isObject(schema) ? [schema] : []))
      if (schemas.some((schema) => this.#api.schemas.isHidden(schema, this.#direction))) continue
      if (required.has(name) || object.size < least || this.#hasRoomFor(schemas, above))
        object.set(name, this.value(schemas.length > 0 ? schemas : extra, name, above))
    }
    const wanted = Math.max(least, declared.length === 0 && extra.length > 0 && this.#hasRoomFor(extra, above) ? 1 : 0)
    while (object.size < wanted)
      object.set(`${FAKERS.word(this.#random)}${object.size || ''}`, this.value(extra, '', above))
    return object
  }

  #list(parts: Node[], rules: Node, name: string, above: Node[][]): Json[] {
    const fixed = listOf(rules.prefixItems ?? rules.items).filter(isObject)
    const items = parts.flatMap((node) => [node.items, node.contains]).filter(isObject)
    const usual = this.#hasRoomFor(items, above) && fixed.length === 0 ? 1 : 0
    const count = Math.min(
      Number(rules.maxItems ?? Number.POSITIVE_INFINITY),
      Math.max(Number(rules.minItems ?? 0), fixed.length, usual),
    )
    return Array.from({ length: count }, (_, index) =>
      this.value(index < fixed.length ? fixed.slice(index, index + 1) : items, name.replace(/s$/, ''), above),
    )
  }
}

function impliedType(rules: Node): string {
  if (rules.properties || rules.additionalProperties || Array.isArray(rules.required)) return 'object'
  if (rules.items || rules.prefixItems) return 'array'
  return 'minimum' in rules || 'maximum' in rules || /^int/.test(String(rules.format)) ? 'integer' : 'string'
}
