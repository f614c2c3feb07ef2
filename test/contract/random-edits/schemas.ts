// Makes up schemas and edits them. The numbers, texts and names are few, so that rules meet and clash often.
export const NAMES = ['a', 'b', 'c', 'kind', 'x-a']
export const COMPONENTS = ['One', 'Two']
const TYPES = ['string', 'integer', 'number', 'boolean', 'null', 'object', 'array']
const CONSTANTS = ['a', 'b', 'ab', '', 0, 1, 2, 2.5, true, null]
const PATTERNS = ['^a', '^a+$', '^[ab]+$', '^[a-z]*$', 'b$', '^\\d+$', '^.{2}$', '^(a|ab)$', '^(?!b)']
const NAME_PATTERNS = ['^x-', '^x', '^[ab]$']

const some = (random, items, most = 2) => [
  ...new Set(Array.from({ length: random.integer(1, most) }, () => random.pick(items))),
]
const count = (random) => random.integer(0, 3)
const bound = (random) => random.pick([0, 1, 2, 2.5, 3, 4, 6])
const several = (random, below) => Array.from({ length: random.integer(1, 3) }, below)
const byName = (random, names, make) => Object.fromEntries(some(random, names, 3).map((name) => [name, make()]))

/** For each type, its keywords, and how to make a value for each. `below` makes the schema of a field or item. */
const KEYWORDS = {
  number: {
    minimum: bound,
    maximum: bound,
    exclusiveMinimum: bound,
    exclusiveMaximum: bound,
    multipleOf: (random) => random.pick([0.5, 1, 2, 3, 4]),
    format: (random) => random.pick(['int32', 'int64', 'float', 'double']),
  },
  string: {
    minLength: count,
    maxLength: count,
    pattern: (random) => random.pick(PATTERNS),
    format: (random) => random.pick(['date', 'uri', 'uri-reference']),
  },
  array: {
    items: (_, below) => below(),
    prefixItems: several,
    minItems: count,
    maxItems: count,
    uniqueItems: () => true,
    contains: (_, below) => below(),
    minContains: count,
    maxContains: count,
    unevaluatedItems: (random, below) => (random.integer(0, 1) ? false : below()),
  },
  object: {
    properties: (random, below) => byName(random, NAMES, below),
    required: (random) => some(random, NAMES),
    additionalProperties: (random, below) => (random.integer(0, 1) ? false : below()),
    unevaluatedProperties: (random, below) => (random.integer(0, 2) ? false : below()),
    patternProperties: (random, below) => ({ [random.pick(NAME_PATTERNS)]: below() }),
    propertyNames: (random) =>
      random.pick([{ maxLength: 1 }, { pattern: '^[a-z]+$' }, { enum: some(random, NAMES, 4) }]),
    minProperties: count,
    maxProperties: count,
    dependentRequired: (random) => ({ [random.pick(NAMES)]: some(random, NAMES) }),
    dependentSchemas: (random) => ({ [random.pick(NAMES)]: typed(random, 'object', 1) }),
  },
}
KEYWORDS.integer = KEYWORDS.number

const GENERAL = {
  type: (random) => some(random, TYPES),
  enum: (random) => some(random, CONSTANTS, 4),
  const: (random) => random.pick(CONSTANTS),
}

/** These describe the same value as the schema that has them. `beside` makes such a schema. */
const COMBINATORS = {
  allOf: several,
  anyOf: several,
  oneOf: several,
  not: (_, beside) => beside(),
  if: (_, beside) => beside(),
  ...Object.fromEntries(['then', 'else'].map((keyword) => [keyword, (_, beside) => beside()])),
}

function typed(random, type, depth) {
  const below = () => (random.integer(0, 7) ? randomSchema(random, depth - 1) : reference(random))
  const schema = random.integer(0, 5) ? { type } : {}
  const table = KEYWORDS[type] ?? {}
  const usual = { object: ['properties', 'required'], array: ['items'] }[type] ?? []
  const rare = Object.keys(table).filter(() => random.fraction() < 1 / Object.keys(table).length)
  for (const keyword of [...usual.filter(() => random.integer(0, 3)), ...rare])
    schema[keyword] = table[keyword](random, below)
  if (schema.required && schema.properties && random.integer(0, 3))
    schema.required = some(random, Object.keys(schema.properties))
  return schema
}

const reference = (random) => ({ $ref: `#/components/schemas/${random.pick(COMPONENTS)}` })

function tagged(random, depth) {
  // A tag that may be left out does not keep variants apart.
  const always = random.integer(0, 1) ? ['kind'] : []
  const variantFor = (tag) => {
    const { properties, required = [], ...rest } = typed(random, 'object', depth)
    return {
      ...rest,
      properties: { ...properties, kind: { const: tag } },
      required: [...new Set([...required, ...always])],
    }
  }
  return { [random.pick(['oneOf', 'anyOf'])]: ['a', 'b'].map(variantFor) }
}

export function randomSchema(random, depth, given?) {
  const type = given ?? random.pick(depth > 0 ? [...TYPES, 'object', 'object', 'object', 'array'] : TYPES.slice(0, 5))
  const roll = random.integer(0, 19)
  if (roll < 2 && !given) return { enum: GENERAL.enum(random) }
  if (depth <= 0 || roll > 8) return typed(random, type, depth)
  if (roll <= 3 && type === 'object') return tagged(random, depth)
  const beside = () => randomSchema(random, depth - 1, random.integer(0, 4) ? type : undefined)
  const keywords = random.pick([
    ['allOf'],
    ['anyOf'],
    ['oneOf'],
    ['oneOf'],
    ['not'],
    ['if', 'then'],
    ['if', 'then', 'else'],
  ])
  const own = keywords.length > 1 || random.integer(0, 1) ? typed(random, type, depth - 1) : {}
  return { ...own, ...Object.fromEntries(keywords.map((keyword) => [keyword, COMBINATORS[keyword](random, beside)])) }
}

const SINGLE = /^(items|contains|not|if|then|else|propertyNames|additionalProperties|unevaluated\w+)$/
const MANY = /^(prefixItems|allOf|anyOf|oneOf|properties|patternProperties|dependentSchemas)$/

/** A schema and all those in it. */
export function nodesIn(schema) {
  if (typeof schema !== 'object') return []
  const below = Object.entries(schema).flatMap(([keyword, value]) =>
    MANY.test(keyword) ? Object.values(value) : [value].filter(() => SINGLE.test(keyword)),
  )
  return [schema, ...below.flatMap(nodesIn)]
}

function replace(node, schema) {
  for (const keyword of Object.keys(node)) delete node[keyword]
  Object.assign(node, schema)
}

function setKeyword(random, node, given?) {
  const type = [node.type ?? random.pick(TYPES)].flat()[0]
  const table = { ...GENERAL, ...KEYWORDS[type] }
  const keyword = given ?? random.pick(Object.keys(random.integer(0, 4) ? (KEYWORDS[type] ?? table) : COMBINATORS))
  const make = table[keyword] ?? COMBINATORS[keyword]
  if (make) node[keyword] = make(random, () => randomSchema(random, 1, keyword in COMBINATORS ? type : undefined))
}

/** Adds to a list or a map of a schema, or takes from it. */
function resize(random, node) {
  const keywords = Object.keys(node).filter((each) => MANY.test(each) || Array.isArray(node[each]))
  const keyword = random.pick(keywords)
  if (!keyword) return setKeyword(random, node)
  const before = node[keyword]
  const keys = Object.keys(before)
  const isList = Array.isArray(before)
  if (keys.length > 1 && random.integer(0, 1)) {
    if (isList) before.splice(Number(random.pick(keys)), 1)
    else delete before[random.pick(keys)]
    return
  }
  setKeyword(random, node, keyword)
  node[keyword] = isList ? [...new Set([...before, node[keyword][0]])] : { ...node[keyword], ...before }
}

const NEIGHBOURS = {
  minimum: 'exclusiveMinimum',
  exclusiveMinimum: 'minimum',
  maximum: 'exclusiveMaximum',
  exclusiveMaximum: 'maximum',
}

/** Makes the smallest change to a bound or a pattern, wherever one is. */
function nudge(random, node) {
  const rules = nodesIn(node).flatMap((each) =>
    Object.keys(each)
      .filter((key) => /^(m[ia][nx]|exclusive|pattern$)/.test(key))
      .map((key) => [each, key]),
  )
  const [owner, keyword] = random.pick(rules) ?? []
  if (!owner) setKeyword(random, node)
  else if (keyword === 'pattern') owner.pattern = random.pick(PATTERNS)
  else if (NEIGHBOURS[keyword] && random.integer(0, 2))
    replace(owner, { ...owner, [keyword]: undefined, [NEIGHBOURS[keyword]]: owner[keyword] })
  else owner[keyword] = Math.abs(owner[keyword] + random.pick([-1, 1]))
}

const EDITS = [
  nudge,
  (random, _, schemas) => nudge(random, schemas.Root),
  (random, _, schemas) => nudge(random, schemas.Root),
  setKeyword,
  setKeyword,
  resize,
  resize,
  resize,
  (random, node) => setKeyword(random, node, random.pick(Object.keys(node))),
  (random, node) => setKeyword(random, node, random.pick(Object.keys(node))),
  (random, node) => delete node[random.pick(Object.keys(node))],
  (random, node) => delete node[random.pick(Object.keys(node))],
  (random, node) =>
    replace(node, { [random.pick(['anyOf', 'oneOf', 'allOf'])]: [{ ...node }, randomSchema(random, 1)] }),
  (random, node) => {
    const [from, to] = node.oneOf ? ['oneOf', 'anyOf'] : ['anyOf', 'oneOf']
    if (!node[from]) return setKeyword(random, node)
    node[to] = node[from]
    delete node[from]
  },
]

/** Edits that leave what a schema accepts as it is. */
const REWRITES = [
  (_, node) => replace(node, { allOf: [{ ...node }], description: 'The same' }),
  (_, node) => replace(node, Object.fromEntries(Object.entries(node).reverse())),
  (_, node) => {
    for (const keyword of ['oneOf', 'anyOf', 'allOf', 'enum', 'required']) node[keyword]?.reverse()
  },
  (_, node) => {
    if ('const' in node && !node.enum) replace(node, { ...node, const: undefined, enum: [node.const] })
  },
  (random, node, schemas) => {
    const name = `Moved${random.text(8)}`
    schemas[name] = { ...node }
    replace(node, { $ref: `#/components/schemas/${name}` })
  },
  (_, node) => {
    if (node.required)
      replace(node, { ...node, required: undefined, allOf: [...(node.allOf ?? []), { required: node.required }] })
  },
]

function changed(random, original, changes, count) {
  let schemas = original
  for (let made = 0; made < count; made++) {
    schemas = structuredClone(schemas)
    const text = JSON.stringify(schemas.Root)
    const used = ['Root', ...COMPONENTS.filter((name) => text.includes(`/${name}"`))]
    random.pick(changes)(random, random.pick(used.flatMap((name) => nodesIn(schemas[name]))), schemas)
    schemas = JSON.parse(JSON.stringify(schemas))
  }
  return schemas
}

/** The schemas of a document, by name. `Root` is that of the body. */
export const randomSchemas = (random) => ({
  Root: randomSchema(random, 2),
  ...Object.fromEntries(COMPONENTS.map((name) => [name, typed(random, 'object', 1)])),
})

/** Without the components that nothing refers to, which would only lengthen a report. */
export function reachable(schemas) {
  const names = new Set(['Root'])
  for (const name of names) for (const { $ref } of nodesIn(schemas[name])) if ($ref) names.add($ref.replace(/.*\//, ''))
  return Object.fromEntries([...names].map((name) => [name, schemas[name]]))
}

export const edited = (random, schemas) => changed(random, schemas, EDITS, random.pick([1, 1, 1, 2]))
export const rewritten = (random, schemas) => changed(random, schemas, REWRITES, 4)
