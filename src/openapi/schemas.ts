import { uniqueBy } from '../core/collections.ts'
import { attempt, placed } from '../core/diagnostics/diagnostic.ts'
import type { Json, JsonPath } from '../core/json/json.ts'
import type { Limits } from '../core/limits.ts'
import type { Span } from '../core/source/source.ts'
import { lookUp } from '../core/text/words.ts'
import type { SchemaViolation } from '../expr/schema/describe.ts'
import { isObject, mapSubschemas, modernize, type Schema } from '../expr/schema/dialect.ts'
import { Validator } from '../expr/schema/validator.ts'
import { type Document, listOf, type Node } from './document.ts'

export type Direction = 'request' | 'response'

interface PlacedViolation extends SchemaViolation {
  /** The keyword that was broken, in the document. */
  span: Span | undefined
}

/** Keywords that would make ajv register or look for a schema by itself, or that it has no need of. */
const DROPPED = [
  '$id',
  '$anchor',
  '$defs',
  'definitions',
  '$dynamicRef',
  '$dynamicAnchor',
  'discriminator',
  'example',
  'examples',
  'default',
  'xml',
  '$async',
]

/** The schemas of a document. Each is compiled when first needed, so a large document starts quickly. */
export class Schemas {
  readonly #document: Document
  readonly #ids = { request: new WeakMap<Node, string>(), response: new WeakMap<Node, string>() }
  readonly #originals = new WeakMap<object, Node>()
  readonly #facets = new WeakMap<Node, Node[]>()
  readonly #ignoresRefSiblings: boolean
  #validator: Validator | undefined
  #count = 0

  constructor(document: Document) {
    this.#document = document
    this.#ignoresRefSiblings = !/^3\.[12]/.test(String(document.root.openapi))
  }

  check(schema: Node, direction: Direction, value: Json, limits?: Limits): PlacedViolation[] {
    try {
      const id = this.#register(schema, direction)
      return (this.#validator as Validator).check(id, value, limits).map((violation) => {
        const original = this.#originals.get(violation.schema as object) ?? schema
        return { ...violation, span: this.#document.spanOf(original, violation.keyword) }
      })
    } catch (error) {
      const span = this.#document.spanOf(this.#document.follow(schema))
      throw span ? placed(error, span) : error
    }
  }

  /** A schema and all that may describe the same value: what it refers to, and the branches of its combinators. */
  facetsOf(schema: Node): Node[] {
    let facets = this.#facets.get(schema)
    if (facets) return facets
    const found = new Set([schema])
    for (const node of found) {
      const others = [
        this.#document.targetOf(node),
        node.then,
        node.else,
        ...['allOf', 'anyOf', 'oneOf'].flatMap((keyword) => listOf(node[keyword])),
      ]
      for (const other of others) if (isObject(other)) found.add(other)
    }
    facets = [...found]
    this.#facets.set(schema, facets)
    return facets
  }

  /** The types that a schema names anywhere. None means any. */
  typesOf(schemas: readonly Node[]): string[] {
    const typesIn = (node: Node): unknown => node.type ?? impliedTypes(node)
    return [...new Set(this.#allFacets(schemas).flatMap(typesIn))].map(String)
  }

  /** The schemas that may describe a field of an object, or an item of a list. */
  below(schemas: readonly Node[], step: string | number): Node[] {
    return this.#allFacets(schemas)
      .map((node) =>
        typeof step === 'number'
          ? (listOf(node.prefixItems)[step] ?? node.items)
          : (lookUp(this.#document.follow(node.properties), step) ?? node.additionalProperties),
      )
      .filter(isObject)
  }

  propertyNames(schemas: readonly Node[]): string[] {
    return this.#allFacets(schemas).flatMap((node) => (isObject(node.properties) ? Object.keys(node.properties) : []))
  }

  /** Fields that a schema which lists its fields does not list, and yet allows. */
  *addedFields(
    schemas: readonly Node[],
    value: Json,
    path: JsonPath = [],
  ): Generator<{ path: JsonPath; value: Json; span: Span | undefined }> {
    if (schemas.length === 0 || !(value instanceof Map || Array.isArray(value))) return
    const facets = this.#allFacets(schemas)
    const listing = facets.filter((node) => isObject(node.properties))
    const isOpen = facets.some((node) =>
      ['additionalProperties', 'unevaluatedProperties', 'patternProperties', 'discriminator'].some(
        (keyword) => keyword in node,
      ),
    )
    for (const [step, item] of value.entries()) {
      const isAdded =
        typeof step === 'string' &&
        listing.length > 0 &&
        !isOpen &&
        !listing.some((node) => Object.hasOwn(node.properties as Node, step))
      if (isAdded) yield { path: [...path, step], value: item, span: this.#document.spanOf(listing[0], 'properties') }
      else if (item instanceof Map || Array.isArray(item))
        yield* this.addedFields(this.below(schemas, step), item, [...path, step])
    }
  }

  /** Whether a field has no place in this direction: read-only ones in requests, write-only ones in responses. */
  isHidden(property: Node, direction: Direction): boolean {
    return this.facetsOf(property).some((node) => node[direction === 'request' ? 'readOnly' : 'writeOnly'] === true)
  }

  /**
   * The values of a union's discriminator, each with the schema that it picks. Undefined unless it covers every branch.
   */
  variantsOf(node: Node): { property: string; variants: [string, Node][] } | undefined {
    const document = this.#document
    const { propertyName: property } = document.follow(node.discriminator)
    const branches = listOf(node.oneOf ?? node.anyOf).filter(isObject)
    if (typeof property !== 'string' || branches.length === 0 || branches.some((branch) => !document.targetOf(branch)))
      return undefined
    const mapped = this.#mappingOf(node)
    const variants = branches.flatMap((branch): [string, Node][] => {
      const values = mapped.filter(([, target]) => target === document.targetOf(branch)).map(([value]) => value)
      const fixed = this.below([branch], property)
        .flatMap((schema) => this.facetsOf(schema))
        .flatMap((facet) => ('const' in facet ? [facet.const] : listOf(facet.enum)))
      const implied = fixed.length === 1 ? String(fixed[0]) : String(branch.$ref).replace(/.*\/|\.(ya?ml|json)$/g, '')
      return (values.length > 0 ? values : [implied]).map((value) => [value, branch])
    })
    return { property, variants }
  }

  #mappingOf(node: Node): [value: string, schema: unknown][] {
    const document = this.#document
    return Object.entries(document.follow(document.follow(node.discriminator).mapping)).map(([value, ref]) => {
      const address = /[#/.]/.test(String(ref)) ? String(ref) : `#/components/schemas/${ref}`
      return [value, attempt(() => document.resolve(address, node))]
    })
  }

  /** The schemas that extend one with a discriminator and no union, by the values that pick them. */
  heirsOf(parent: Node): { property: string; variants: [string, Node][] } | undefined {
    const { discriminator } = parent
    const property = isObject(discriminator) ? discriminator.propertyName : discriminator
    if (typeof property !== 'string' || parent.oneOf || parent.anyOf) return undefined
    const { root } = this.#document
    const named = this.#document.entriesOf(root.definitions ?? this.#document.follow(root.components).schemas)
    const variants = uniqueBy([...this.#mappingOf(parent), ...named], ([value]) => value).filter(
      (variant): variant is [string, Node] =>
        isObject(variant[1]) &&
        'allOf' in variant[1] &&
        variant[1] !== parent &&
        this.facetsOf(variant[1]).includes(parent),
    )
    return variants.length > 0 ? { property, variants } : undefined
  }

  #allFacets(schemas: readonly Node[]): Node[] {
    return schemas.length === 1 ? this.facetsOf(schemas[0] as Node) : schemas.flatMap((schema) => this.facetsOf(schema))
  }

  #register(schema: Node, direction: Direction): string {
    const known = this.#ids[direction].get(schema)
    if (known) return known
    const id = `urn:schema:${this.#count++}`
    this.#ids[direction].set(schema, id)
    this.#validator ??= new Validator()
    this.#validator.add(id, this.#convert(schema, direction, [schema]))
    return id
  }

  /** `around` are the schemas that describe the same object, any of which may mark a field read-only. */
  #convert(node: Node, direction: Direction, around: Node[], isInherited = false): Schema {
    const target = this.#document.targetOf(node)
    const own: Node =
      target !== undefined && this.#ignoresRefSiblings
        ? { nullable: node.nullable, 'x-nullable': node['x-nullable'] }
        : { ...node }
    for (const keyword of [...DROPPED, '$ref']) delete own[keyword]
    const union = this.variantsOf(node)
    if (union) for (const keyword of ['oneOf', 'anyOf']) delete own[keyword]
    const copy = mapSubschemas(own, (child, [keyword]) =>
      this.#convert(
        child,
        direction,
        /^(allOf|anyOf|oneOf|then|else)$/.test(String(keyword)) ? around : [child],
        keyword === 'allOf',
      ),
    )
    if (isObject(target)) copy.$ref = this.#register(target, direction)
    if (target === false) return false
    if (Array.isArray(copy.required)) {
      copy.required = copy.required.filter(
        (name) => !this.below(around, String(name)).some((property) => this.isHidden(property, direction)),
      )
    }
    if (copy.type === 'file') delete copy.type
    if (union) copy.allOf = [...listOf(copy.allOf), ...this.#discriminated(union.property, union.variants, direction)]
    // When a subtype refers to its parent under allOf, the parent's discriminator must not be applied again.
    const heirs = isObject(target) && !isInherited ? this.heirsOf(target) : undefined
    if (heirs)
      copy.allOf = [...listOf(copy.allOf), ...this.#discriminated(heirs.property, heirs.variants, direction).slice(1)]
    this.#originals.set(copy, node)
    return modernize(copy)
  }

  /** The discriminator picks the branch, so that errors are those of the variant that was meant. */
  #discriminated(property: string, variants: [string, Node][], direction: Direction): Node[] {
    const having = (rule: Node): Node => ({ type: 'object', required: [property], properties: { [property]: rule } })
    const branches = variants.map(([value, branch]) => ({
      if: { not: having({ const: value }) },
      else: { $ref: this.#register(this.#document.follow(branch), direction) },
    }))
    return [having({ enum: variants.map(([value]) => value) }), ...branches]
  }
}

/** The types that a schema without `type` implies by its other keywords. */
function impliedTypes(node: Node): string[] {
  if (node.items) return ['array']
  if (node.properties) return ['object']
  return listOf(node.enum).map((value) => typeof value)
}
