import { entryOf } from '../../../core/collections.ts'
import { stringifyJson } from '../../../core/json/json.ts'
import { formatJsonPath } from '../../../core/json/pointer.ts'
import { isObject } from '../../../expr/schema/dialect.ts'
import { type Document, listOf, type Node } from '../../../openapi/document.ts'
import { Discriminators, type Family, nameInRef } from './discriminators.ts'
import { type Group, groupsIn, PLAIN_READERS, xmlOf } from './keywords.ts'
import {
  ANYTHING,
  type Choice,
  type Condition,
  type Home,
  NOTHING,
  type Rules,
  remembered,
  Schema,
  valuesFrom,
} from './schema.ts'

/** How the values travel, on which the meaning of a schema depends. */
export interface Reading {
  /** The keyword that marks the fields which are left out. */
  hides?: 'readOnly' | 'writeOnly'
  isXml: boolean
}

const NULL = new Schema({ kinds: ['null'] })
const EXACT_KEYWORDS = ['minimum', 'exclusiveMinimum', 'maximum', 'exclusiveMaximum', 'multipleOf', 'const', 'enum']

export const fieldStep = (name: string): string => formatJsonPath([name]).slice(1)

const below = ({ name, path }: Home, step: string): Home => ({ name, path: path + step })
const isRounded = (value: unknown): boolean => typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER

/** Reads the schemas of one document. */
export class SchemaReader {
  readonly #document: Document
  readonly #reading: Reading
  readonly #discriminators: Discriminators
  readonly #ignoresRefSiblings: boolean
  readonly #schemas = new Map<Node, Schema>()
  readonly #names: Map<Node, string>

  /** `names` has the name of each component. */
  constructor(document: Document, names: Map<Node, string>, reading: Reading) {
    this.#document = document
    this.#names = names
    this.#reading = reading
    this.#discriminators = new Discriminators(document)
    this.#ignoresRefSiblings = !/^3\.[12]/.test(String(document.root.openapi))
  }

  /** `field` is the name of the property that it describes. */
  read(node: unknown, given: Home, field?: string): Schema {
    if (!isObject(node)) return node === false ? NOTHING : ANYTHING
    return entryOf(this.#schemas, node, () => {
      const name = this.#names.get(node)
      const home = name === undefined ? given : { name, path: '', isWhole: true }
      return new Schema(() => this.#rulesOf(node, home, field), home)
    })
  }

  #rulesOf(node: Node, home: Home, field: string | undefined): Rules {
    const { hides, isXml } = this.#reading
    const marks: Rules = hides && node[hides] === true ? { isHidden: true } : {}
    const xml = isXml ? xmlOf(node, field) : undefined
    if (xml) marks.xml = xml
    const target = this.#document.targetOf(node)
    const rules = target !== undefined && this.#ignoresRefSiblings ? {} : this.#writtenRules(node, below(home, ''))
    if (target !== undefined)
      rules.all = [this.read(target, { name: nameInRef(node.$ref), path: '', isWhole: true }), ...(rules.all ?? [])]
    const isNullable = node.nullable === true || node['x-nullable'] === true
    return Object.assign(isNullable ? allowingNull(rules, home) : rules, marks)
  }

  #writtenRules(node: Node, home: Home): Rules {
    const rules: Rules = {}
    // Most schemas have two or three keywords, so only the groups of those are read.
    for (const group of groupsIn(node)) Object.assign(rules, this.#group(group, node, home))
    return rules
  }

  #group(group: Group, node: Node, home: Home): Rules {
    if (group === 'object') return this.#objectRules(node, home)
    if (group === 'array') return this.#arrayRules(node, home)
    if (group === 'combined') return this.#combinedRules(node, home)
    const rules: Rules = PLAIN_READERS[group](node)
    if (group === 'number' || group === 'value') {
      const rounded = EXACT_KEYWORDS.filter(
        (keyword) => isRounded(node[keyword]) || listOf(node[keyword]).some(isRounded),
      )
      const written = rounded.map((keyword) => this.#document.jsonAt(node, keyword) ?? null)
      if (written.length > 0) rules.digits = stringifyJson(written)
    }
    return rules
  }

  #combinedRules(node: Node, home: Home): Rules {
    const rules: Rules = {}
    const all = [
      ...listOf(node.allOf).map((part) => this.read(part, home)),
      ...this.#conditionsOf(node, home).map((condition) => new Schema({ condition })),
      ...this.#dynamicTargets(node, home),
    ]
    if (all.length > 0) rules.all = all
    const choices = this.#choicesOf(node, home)
    if (choices.length > 0) rules.choices = choices
    for (const keyword of ['not', 'contentSchema'] as const)
      if (node[keyword] !== undefined) rules[keyword] = this.read(node[keyword], home)
    return rules
  }

  #objectRules(node: Node, home: Home): Rules {
    const rules: Rules = {}
    if (listOf(node.required).length > 0) rules.required = listOf(node.required).map(String).sort()
    if (isObject(node.properties)) {
      rules.properties = new Map()
      for (const [name, field] of Object.entries(node.properties))
        rules.properties.set(name, this.read(field, below(home, fieldStep(name)), name))
    }
    const others = below(home, '.*')
    if (isObject(node.patternProperties)) {
      const entries = Object.entries(node.patternProperties)
      rules.patternProperties = new Map(entries.map(([pattern, field]) => [pattern, this.read(field, others)]))
    }
    for (const keyword of ['additionalProperties', 'unevaluatedProperties', 'propertyNames'] as const)
      if (node[keyword] !== undefined) rules[keyword] = this.read(node[keyword], others)
    return rules
  }

  #arrayRules(node: Node, home: Home): Rules {
    const rules: Rules = {}
    const item = (schema: unknown): Schema => this.read(schema, below(home, '[*]'))
    const isOldTuple = Array.isArray(node.items)
    const first = listOf(isOldTuple ? node.items : node.prefixItems)
    const rest = isOldTuple ? node.additionalItems : node.items
    if (first.length > 0) rules.prefixItems = first.map((each, index) => this.read(each, below(home, `[${index}]`)))
    if (node.uniqueItems === true) rules.uniqueItems = true
    if (rest !== undefined) rules.items = item(rest)
    if (node.unevaluatedItems !== undefined) rules.unevaluatedItems = item(node.unevaluatedItems)
    if (node.contains !== undefined) {
      const most = node.maxContains === undefined ? undefined : Number(node.maxContains)
      rules.contains = { schema: item(node.contains), least: Number(node.minContains ?? 1), most }
    }
    return rules
  }

  #conditionsOf(node: Node, home: Home): Condition[] {
    const dependencies = [node.dependentRequired, node.dependentSchemas, node.dependencies].filter(isObject)
    const conditions = dependencies.flatMap(Object.entries).map(
      ([trigger, needed]): Condition => ({
        trigger,
        test: new Schema({ kinds: ['object'], required: [trigger] }),
        met: Array.isArray(needed) ? new Schema({ required: needed.map(String) }) : this.read(needed, home),
        unmet: ANYTHING,
      }),
    )
    if (node.if === undefined) return conditions
    return [
      ...conditions,
      { test: this.read(node.if, home), met: this.read(node.then, home), unmet: this.read(node.else, home) },
    ]
  }

  #dynamicTargets({ $dynamicRef: ref }: Node, home: Home): Schema[] {
    if (typeof ref !== 'string') return []
    const anchored = dynamicAnchorsIn(this.#document).filter(({ $dynamicAnchor }) => ref.endsWith(`#${$dynamicAnchor}`))
    const dynamic = anchored.map((node) => this.read(node, home))
    return dynamic.length === 1 ? dynamic : [new Schema({ dynamic })]
  }

  #choicesOf(node: Node, home: Home): Choice[] {
    const family = this.#discriminators.familyOf(node)
    const unions = ['oneOf', 'anyOf'].filter((keyword) => listOf(node[keyword]).length > 0)
    const plain = unions.slice(family ? 1 : 0).map((keyword) => ({
      options: listOf(node[keyword]).map((option) => this.read(option, home)),
      isExclusive: keyword === 'oneOf',
    }))
    return family ? [this.#discriminated(family, home), ...plain] : plain
  }

  #discriminated({ property, members }: Family, home: Home): Choice {
    const options = members.map(({ node, tags }) => {
      const member = this.read(node, home)
      const properties = new Map([[property, new Schema({ values: valuesFrom(tags) })]])
      const tagged = new Schema({ kinds: ['object'], required: [property], properties })
      return new Schema({ all: [member, tagged] }, member.home ?? home)
    })
    const picked = members.flatMap(({ node }) => (node ? this.read(node, home) : []))
    return { options, isExclusive: false, picked }
  }
}

/** `nullable` lets null past whatever else the schema says, as it does when a message is checked. */
function allowingNull(rules: Rules, home: Home): Rules {
  if (rules.all ?? rules.choices) return { choices: [{ options: [new Schema(rules, home), NULL], isExclusive: false }] }
  if (rules.kinds && !rules.kinds.includes('null')) rules.kinds = [...rules.kinds, 'null']
  rules.values?.set('null', null)
  return rules
}

const dynamicAnchorsIn = remembered((document: Document): Node[] => {
  const all = new Set<object>([document.root])
  for (const node of all) {
    for (const child of [...Object.values(node), document.targetOf(node as Node)])
      if (typeof child === 'object' && child !== null) all.add(child)
  }
  return [...all].filter(isObject).filter((node) => '$dynamicAnchor' in node)
})
