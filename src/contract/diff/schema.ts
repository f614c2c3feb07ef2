import { formatJsonPath } from '../../core/json/pointer.ts'
import { either } from '../../core/text/words.ts'
import { isObject } from '../../expr/schema/dialect.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { listOf, type Node } from '../../openapi/document.ts'
import type { Direction } from '../../openapi/schemas.ts'

export type Note = (breaks: boolean, code: string, message: string) => void

/** What a schema allows, with its references and combinators folded together. */
interface Outline {
  /** None means any. */
  types: string[]
  values: string[] | undefined
  required: Set<string>
  /** The value of a keyword such as `format` or `maxLength`. */
  rule(keyword: string): unknown
}

const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems']
const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems']

function requiredIn(api: OpenApi, node: Node, seen: Node[] = []): string[] {
  if (seen.includes(node)) return []
  const within = (schemas: unknown[]): string[][] =>
    schemas.filter(isObject).map((schema) => requiredIn(api, schema, [...seen, node]))
  const [first = [], ...others] = within(
    listOf(node.oneOf ?? node.anyOf).filter((branch) => (branch as Node).type !== 'null'),
  )
  const inEveryBranch = first.filter((name) => others.every((names) => names.includes(name)))
  return [
    ...listOf(node.required).map(String),
    ...within([api.document.targetOf(node), ...listOf(node.allOf)]).flat(),
    ...inEveryBranch,
  ]
}

/** The required fields of each branch of a union. One without a name goes by its position among so many. */
function variantsIn(api: OpenApi, schemas: Node[]): Map<string, string[]> {
  const union = schemas.flatMap((schema) => api.schemas.facetsOf(schema)).find((node) => node.oneOf ?? node.anyOf)
  const branches = listOf(union?.oneOf ?? union?.anyOf).filter(isObject)
  const nameOf = ({ $ref }: Node, index: number): string =>
    $ref ? String($ref).replace(/.*\//, '') : `variant ${index + 1} of ${branches.length}`
  return new Map(branches.map((branch, index) => [nameOf(branch, index), requiredIn(api, branch)]))
}

function outlineOf(api: OpenApi, schemas: Node[]): Outline {
  const facets = schemas.flatMap((schema) => api.schemas.facetsOf(schema))
  const types = api.schemas.typesOf(schemas)
  const isNullable = types.length > 0 && facets.some((node) => node.nullable === true || node['x-nullable'] === true)
  const listed = facets
    .flatMap((node) => ('const' in node ? [node.const] : listOf(node.enum)))
    .filter((value) => value !== null)
  return {
    types: [...new Set([...types, ...(isNullable ? ['null'] : [])])],
    values: listed.length > 0 ? listed.map((value) => JSON.stringify(value)) : undefined,
    required: new Set(schemas.flatMap((schema) => requiredIn(api, schema))),
    rule: (keyword) => facets.find((node) => keyword in node)?.[keyword],
  }
}

/** Compares two schemas. A request breaks when the new one accepts less, and a response when it may hold more, or loses a field. */
export class SchemaDiff {
  readonly #before: OpenApi
  readonly #after: OpenApi
  readonly #direction: Direction
  readonly #note: Note
  readonly #compared = new Map<Node, Set<Node>>()

  constructor(before: OpenApi, after: OpenApi, direction: Direction, note: Note) {
    this.#before = before
    this.#after = after
    this.#direction = direction
    this.#note = note
  }

  /** `place` names the value, such as `query limit` or `body $`. */
  compare(olds: Node[], currents: Node[], place: string): void {
    const [oldKey, currentKey] = [this.#before.document.follow(olds[0]), this.#after.document.follow(currents[0])]
    const partners = this.#compared.get(oldKey) ?? new Set()
    const [old, current] = [outlineOf(this.#before, olds), outlineOf(this.#after, currents)]
    const isRetyped = this.#compareTypes(old, current, place)
    if (isRetyped || partners.has(currentKey)) return
    this.#compared.set(oldKey, partners.add(currentKey))
    this.#compareValues(old, current, place)
    this.#compareRules(old, current, place)
    this.#compareFields(olds, currents, old, current, place)
    this.#compareVariants(olds, currents, old, current, place)
    for (const [step, suffix] of [
      [0, '[*]'],
      ['\0', '.*'],
    ] as const) {
      const [from, to] = [this.#before.schemas.below(olds, step), this.#after.schemas.below(currents, step)]
      if (from.length > 0 && to.length > 0) this.compare(from, to, place + suffix)
    }
  }

  /** Notes a change that lets in fewer values, more, or both. */
  #shift(narrows: boolean, widens: boolean, code: string, message: string): void {
    if (narrows || widens) this.#note(this.#direction === 'request' ? narrows : widens, code, message)
  }

  /** Says whether the two have no type in common, so that nothing below is worth comparing. */
  #compareTypes(old: Outline, current: Outline, place: string): boolean {
    const allows = ({ types }: Outline, type: string): boolean =>
      types.length === 0 || types.includes(type) || (type === 'integer' && types.includes('number'))
    const exceeds = (a: Outline, b: Outline): boolean =>
      a.types.length === 0 ? b.types.length > 0 : a.types.some((type) => !allows(b, type))
    const name = ({ types }: Outline): string => either(types) || 'of any type'
    this.#shift(
      exceeds(old, current),
      exceeds(current, old),
      'type-changed',
      `${place} was ${name(old)}, and is ${name(current)}`,
    )
    return (
      old.types.length > 0 &&
      old.types.every((type) => type === 'null' || (!allows(current, type) && type !== 'number'))
    )
  }

  #compareValues({ values: old }: Outline, { values: current }: Outline, place: string): void {
    if (!old || !current) {
      const message = current
        ? `${place} is now limited to ${either(current)}`
        : `${place} is no longer limited to a list of values`
      this.#shift(current !== undefined, old !== undefined, 'enum-changed', message)
      return
    }
    const [removed, added] = [
      old.filter((value) => !current.includes(value)),
      current.filter((value) => !old.includes(value)),
    ]
    this.#shift(
      removed.length > 0,
      false,
      'value-removed',
      `${place} can no longer be ${either([...new Set(removed)])}`,
    )
    this.#shift(false, added.length > 0, 'value-added', `${place} can now be ${either([...new Set(added)])}`)
  }

  #compareRules(old: Outline, current: Outline, place: string): void {
    for (const keyword of ['format', 'pattern', 'multipleOf', 'uniqueItems', ...UPPER_BOUNDS, ...LOWER_BOUNDS]) {
      const [from, to] = [old.rule(keyword), current.rule(keyword)]
      if (from === to || (/^(min[LI]|unique)/.test(keyword) && !from && !to)) continue
      const growth =
        typeof from === 'number' && typeof to === 'number' && keyword !== 'multipleOf'
          ? (to - from) * (UPPER_BOUNDS.includes(keyword) ? 1 : -1)
          : undefined
      const [narrows, widens] =
        growth !== undefined
          ? [growth < 0, growth > 0]
          : from === 'int32' && to === 'int64'
            ? [false, true]
            : [to !== undefined && to !== false, from !== undefined && from !== false]
      const message = `${place}: ${keyword} was ${from ?? 'not set'}, and is ${to ?? 'not set'}`
      // Clients seldom lean on the bounds of what they receive, but they do parse formats.
      if (this.#direction === 'response' && keyword !== 'format') this.#note(false, 'rule-changed', message)
      else this.#shift(narrows, widens, keyword === 'format' ? 'format-changed' : 'rule-changed', message)
    }
    const isClosed = (outline: Outline): boolean => outline.rule('additionalProperties') === false
    if (this.#direction === 'request' && isClosed(current) && !isClosed(old))
      this.#note(true, 'rule-changed', `${place} no longer takes other fields`)
  }

  /** What one branch of a union requires does not show in the union as a whole. */
  #compareVariants(olds: Node[], currents: Node[], old: Outline, current: Outline, place: string): void {
    const [before, after] = [variantsIn(this.#before, olds), variantsIn(this.#after, currents)]
    for (const [variant, was] of before) {
      const is = after.get(variant)
      for (const name of is ? new Set([...was, ...is]) : []) {
        if (old.required.has(name) !== current.required.has(name)) continue
        const [wasRequired, isRequired] = [was.includes(name), is?.includes(name) === true]
        const message = `${place}${formatJsonPath([name]).slice(1)} is now ${isRequired ? 'required' : 'optional'} in ${variant}`
        this.#shift(
          isRequired && !wasRequired,
          wasRequired && !isRequired,
          isRequired ? 'field-required' : 'field-optional',
          message,
        )
      }
    }
  }

  #compareFields(olds: Node[], currents: Node[], old: Outline, current: Outline, place: string): void {
    const visible = (api: OpenApi, schemas: Node[]): Set<string> =>
      new Set(
        api.schemas
          .propertyNames(schemas)
          .filter(
            (name) => !api.schemas.below(schemas, name).some((field) => api.schemas.isHidden(field, this.#direction)),
          ),
      )
    const [oldNames, currentNames] = [visible(this.#before, olds), visible(this.#after, currents)]
    for (const name of new Set([...oldNames, ...currentNames])) {
      const field = place + formatJsonPath([name]).slice(1)
      const [wasRequired, isRequired] = [old.required.has(name), current.required.has(name)]
      if (!currentNames.has(name)) this.#note(true, 'field-removed', `${field} was removed`)
      else if (!oldNames.has(name))
        this.#note(
          isRequired && this.#direction === 'request',
          'field-added',
          `${field} was added${isRequired ? ', and is required' : ''}`,
        )
      else {
        this.#shift(
          isRequired && !wasRequired,
          wasRequired && !isRequired,
          isRequired ? 'field-required' : 'field-optional',
          `${field} is now ${isRequired ? 'required' : 'optional'}`,
        )
        this.compare(this.#before.schemas.below(olds, name), this.#after.schemas.below(currents, name), field)
      }
    }
  }
}
