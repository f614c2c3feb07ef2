// Makes values for a schema, as a sender who knows only that schema would. This is the one convention of the test:
// a field is sent only under a name that the chosen variant mentions, that its additionalProperties,
// unevaluatedProperties or patternProperties give a type or values, or that no schema has at all.
import { NAMES } from './schemas.ts'

/** On, just below and just above every bound that a schema can have, and beyond 32 bits. */
const NUMBERS = [
  -1,
  -0.5,
  0,
  0.25,
  0.5,
  1,
  1.5,
  2,
  2.25,
  2.5,
  2.75,
  3,
  3.5,
  4,
  4.5,
  5,
  6,
  6.5,
  7,
  8,
  9,
  12,
  2 ** 31,
  3 * 2 ** 32,
]
const TEXTS = [
  '',
  'a',
  'b',
  'c',
  '1',
  '\n',
  '😀',
  'aa',
  'ab',
  'ba',
  '12',
  'a b',
  'aaa',
  'abb',
  'aaaa',
  'abab',
  '1234',
  '/a',
  'a:b',
  '2024-02-29',
]
const UNKNOWN_NAMES = ['z', 'zz', 'x-z', 'xz', 'Z9']
const TYPES = ['string', 'number', 'boolean', 'null', 'object', 'array']
const HINTS = {
  object: /ropert|required|^dependent/,
  array: /tems|ontains/,
  string: /Length|pattern$/,
  number: /imum|multiple/,
}

const isSchema = (value) => typeof value === 'object'
const isTelling = (schema) => isSchema(schema) && Boolean(schema.type ?? schema.enum)

export class Sampler {
  /** For the last value: each branch that was chosen, with the part of the value that was made for it. */
  chosen = []

  constructor(random, schemas) {
    this.random = random
    this.schemas = schemas
  }

  next() {
    this.chosen = []
    return this.#value([this.schemas.Root], 0)
  }

  #value(given, depth) {
    const { random } = this
    const branches = []
    const nodes = new Set(given.filter(isSchema))
    for (const node of nodes) {
      const picked = [node.anyOf, node.oneOf].filter(Boolean).map((union) => random.pick(union))
      const conditional = node.if ? random.pick([[node.if, node.then], [node.else]]) : []
      const dependent = Object.values(node.dependentSchemas ?? {}).filter(() => random.integer(0, 1))
      const target = this.schemas[node.$ref?.replace(/.*\//, '')]
      branches.push(...picked)
      for (const other of [target, ...(node.allOf ?? []), ...picked, ...conditional, ...dependent].filter(isSchema))
        nodes.add(other)
    }
    const value = this.#plain([...nodes], depth)
    for (const branch of branches) this.chosen.push([branch, value])
    return value
  }

  #plain(nodes, depth) {
    const { random } = this
    const listed = nodes.flatMap((node) => ('const' in node ? [node.const] : (node.enum ?? [])))
    if (listed.length > 0 && random.integer(0, 9)) return random.pick(listed)
    const type = this.#typeFor(nodes)
    if (type === 'object') return depth > 4 ? {} : this.#object(nodes, depth)
    if (type === 'array') return depth > 4 ? [] : this.#array(nodes, depth)
    const all = { string: TEXTS, number: NUMBERS, boolean: [true, false], null: [null] }[type]
    const likely = all.filter((value) => nodes.every((node) => seemsToFit(node, value)))
    // The ends of what fits are where two versions differ.
    return likely.length > 0
      ? random.pick([likely[0], likely.at(-1), random.pick(likely), random.pick(likely)])
      : random.pick(all)
  }

  #typeFor(nodes) {
    const allows = (node, type) => [node.type ?? type].flat().some((own) => own.replace('integer', 'number') === type)
    const allowed = TYPES.filter((type) => nodes.every((node) => allows(node, type)))
    const hinted = allowed.filter((type) =>
      nodes.some((node) => Object.keys(node).some((key) => HINTS[type]?.test(key))),
    )
    return this.random.pick(hinted.length > 0 && this.random.integer(0, 2) ? hinted : allowed) ?? 'null'
  }

  #object(nodes, depth) {
    const { random } = this
    const required = nodes.flatMap((node) => node.required ?? [])
    const mentioned = nodes.flatMap((node) => [
      ...Object.keys(node.properties ?? {}),
      ...Object.entries(node.dependentRequired ?? {}).flat(2),
    ])
    const schemasFor = (name) =>
      nodes.flatMap((node) => {
        const patterns = Object.entries(node.patternProperties ?? {}).filter(([pattern]) =>
          new RegExp(pattern).test(name),
        )
        const own = [node.properties?.[name] ?? [], ...patterns.map(([, schema]) => schema)].flat()
        return own.length > 0 ? own : (node.additionalProperties ?? [])
      })
    const leftovers = nodes.flatMap((node) => node.unevaluatedProperties ?? [])
    const describing = (name) => (schemasFor(name).length > 0 ? schemasFor(name) : leftovers)
    const others = [...UNKNOWN_NAMES, ...NAMES.filter((name) => describing(name).some(isTelling))]
    const share = random.pick([0, 0.5, 0.5, 1])
    const extra = Array.from({ length: random.pick([0, 0, 0, 1, 1, 2, 4]) }, () => random.pick(others))
    const names = new Set([...required, ...mentioned.filter(() => random.fraction() < share), ...extra])
    return Object.fromEntries([...names].map((name) => [name, this.#value(describing(name), depth + 1)]))
  }

  #array(nodes, depth) {
    const { random } = this
    const items = Array.from(
      { length: random.pick(depth > 1 ? [0, 1, 1, 2, 3] : [0, 1, 1, 2, 2, 3, 4]) },
      (_, index) => {
        const schemas = nodes.flatMap((node) => [
          node.prefixItems?.[index] ?? node.items ?? node.unevaluatedItems,
          random.integer(0, 1) ? node.contains : undefined,
        ])
        return this.#value(schemas, depth + 1)
      },
    )
    return items.length > 1 && !random.integer(0, 4) ? items.with(1, items[0]) : items
  }
}

/** Only steers the choice. Whether a value fits is for ajv to say. */
function seemsToFit(node, value) {
  if (typeof value === 'string') {
    const { length } = [...value]
    return !(length < node.minLength || length > node.maxLength) && new RegExp(node.pattern ?? '', 'u').test(value)
  }
  if (typeof value !== 'number') return true
  const isOutside =
    value < node.minimum || value > node.maximum || value <= node.exclusiveMinimum || value >= node.exclusiveMaximum
  return !isOutside && !(value % (node.multipleOf ?? (node.type === 'integer' ? 1 : 0.25)))
}
