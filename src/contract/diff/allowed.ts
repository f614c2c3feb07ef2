import { isObject } from '../../expr/schema/dialect.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { listOf, type Node } from '../../openapi/document.ts'
import type { Direction } from '../../openapi/schemas.ts'

/** What one version of a document allows for a value, with its references and combinators folded together. */
export class Allowed {
  /** Empty if any type is allowed. */
  readonly types: string[]
  /** The values of its `enum` or `const`, as JSON, if it has any. */
  readonly values: string[] | undefined
  readonly required: Set<string>
  readonly #api: OpenApi
  readonly #schemas: Node[]
  readonly #facets: Node[]

  constructor(api: OpenApi, schemas: Node[]) {
    this.#api = api
    this.#schemas = schemas
    this.#facets = schemas.flatMap((schema) => api.schemas.facetsOf(schema))
    const types = api.schemas.typesOf(schemas)
    const isNullable = this.#facets.some((node) => node.nullable === true || node['x-nullable'] === true)
    this.types = [...new Set(types.length > 0 && isNullable ? [...types, 'null'] : types)]
    const listed = this.#facets
      .flatMap((node) => ('const' in node ? [node.const] : listOf(node.enum)))
      .filter((value) => value !== null)
    this.values = listed.length > 0 ? listed.map((value) => JSON.stringify(value)) : undefined
    this.required = new Set(schemas.flatMap((schema) => requiredNames(api, schema)))
  }

  /** The same object wherever a schema is referred to, by which a recursive one is recognised. */
  get identity(): Node {
    return this.#api.document.follow(this.#schemas[0])
  }

  get isDescribed(): boolean {
    return this.#schemas.length > 0
  }

  /** The value of a keyword such as `format` or `maxLength`. */
  rule(keyword: string): unknown {
    return this.#facets.find((node) => keyword in node)?.[keyword]
  }

  allowsType(type: string): boolean {
    const { types } = this
    return types.length === 0 || types.includes(type) || (type === 'integer' && types.includes('number'))
  }

  allowsTypeBeyond(other: Allowed): boolean {
    return this.types.length === 0 ? other.types.length > 0 : this.types.some((type) => !other.allowsType(type))
  }

  /** What is allowed for a field or an item. */
  below(step: string | number): Allowed {
    return new Allowed(this.#api, this.#api.schemas.below(this.#schemas, step))
  }

  /** Leaves out the fields that do not travel in this direction, such as a `readOnly` one in a request. */
  fieldNames(direction: Direction): Set<string> {
    const { schemas } = this.#api
    const isHidden = (name: string): boolean =>
      schemas.below(this.#schemas, name).some((field) => schemas.isHidden(field, direction))
    return new Set(schemas.propertyNames(this.#schemas).filter((name) => !isHidden(name)))
  }

  /** The required fields of each branch of a union. A branch without a name is known by its position. */
  requiredByVariant(): Map<string, string[]> {
    const union = this.#facets.find((node) => node.oneOf ?? node.anyOf)
    const branches = listOf(union?.oneOf ?? union?.anyOf).filter(isObject)
    const variantName = ({ $ref }: Node, index: number): string =>
      $ref ? String($ref).replace(/.*\//, '') : `variant ${index + 1} of ${branches.length}`
    return new Map(branches.map((branch, index) => [variantName(branch, index), requiredNames(this.#api, branch)]))
  }
}

/** A union requires only the fields that all of its branches do. */
function requiredNames(api: OpenApi, node: Node, seen: Node[] = []): string[] {
  if (seen.includes(node)) return []
  const requiredByEach = (schemas: unknown[]): string[][] =>
    schemas.filter(isObject).map((schema) => requiredNames(api, schema, [...seen, node]))
  const branches = listOf(node.oneOf ?? node.anyOf).filter((branch) => isObject(branch) && branch.type !== 'null')
  const [first = [], ...others] = requiredByEach(branches)
  const inEveryBranch = first.filter((name) => others.every((names) => names.includes(name)))
  const inherited = requiredByEach([api.document.targetOf(node), ...listOf(node.allOf)]).flat()
  return [...listOf(node.required).map(String), ...inherited, ...inEveryBranch]
}
