import { entryOf } from '../../../core/collections.ts'
import { fitsKeyword } from '../patterns/fits.ts'
import {
  ANYTHING,
  aside,
  besideOf,
  KINDS,
  type Kind,
  kindOf,
  type OwnRules,
  reachedFrom,
  remembered,
  Schema,
  valuesFrom,
} from './schema.ts'

const OF_KIND = new Map(KINDS.map((kind) => [kind, new Schema({ kinds: [kind] })]))
const FEW_VALUES: Partial<Record<Kind, Map<string, unknown>>> = {
  null: valuesFrom([null]),
  boolean: valuesFrom([true, false]),
}

export const ofKind = (kind: Kind): Schema => OF_KIND.get(kind) as Schema

/** The schemas that one schema gives to a field: by its name and by patterns, or else as any other field. */
export function fieldSchemasIn(rules: OwnRules, name: string): Schema[] {
  const named = rules.properties?.get(name)
  const schemas = named ? [named] : []
  for (const [pattern, schema] of rules.patternProperties ?? [])
    if (fitsKeyword('pattern', pattern, name) !== false) schemas.push(schema)
  return schemas.length === 0 && rules.additionalProperties ? [rules.additionalProperties] : schemas
}

export const itemSchemaIn = (rules: OwnRules, index: number): Schema =>
  rules.prefixItems?.[index] ?? rules.items ?? ANYTHING

/** The kinds that are allowed by all of these, whatever their unions say. */
export const kindsIn = (schemas: readonly Schema[]): Kind[] =>
  KINDS.filter((kind) => schemas.every(({ rules }) => rules.kinds?.includes(kind) ?? true))

/** The values that all of these list, if any lists some. */
export function listedIn(schemas: readonly Schema[]): Map<string, unknown> | undefined {
  const [first, ...others] = schemas.flatMap(({ rules }) => rules.values ?? [])
  return first && others.length > 0
    ? new Map([...first].filter(([key]) => others.every((list) => list.has(key))))
    : first
}

/** Whether a schema plainly accepts nothing. */
export const isNothing = ({ closure }: Schema): boolean =>
  kindsIn(closure).length === 0 || listedIn(closure)?.size === 0

const NOTES = new Set(['all', 'aside', 'isHidden', 'default', 'known', 'xml'])

/** Whether a schema plainly accepts everything. */
export const isAnything = ({ closure }: Schema): boolean =>
  closure.every(({ rules }) => Object.keys(rules).every((keyword) => NOTES.has(keyword)))

const shapesOf = remembered((_: Schema) => new Map<Kind, Shape>())

/** The values of one kind that fit several schemas at once, none of which has a union left. */
export class Shape {
  readonly kind: Kind
  readonly parts: readonly Schema[]
  /** The only values that it can have, if they are listed or few. Other rules may refuse some of them. */
  readonly values: unknown[] | undefined
  #asides: Schema[] | undefined

  private constructor(kind: Kind, parts: readonly Schema[]) {
    this.kind = kind
    this.parts = parts
    const listed = listedIn(parts) ?? FEW_VALUES[kind]
    this.values = listed && [...listed.values()].filter((value) => kindOf(value) === kind)
  }

  /** The same parts give the same shape, so that what is shared is compared once. */
  static of(kind: Kind, parts: readonly Schema[]): Shape {
    return entryOf(shapesOf(Schema.allOf(parts)), kind, () => new Shape(kind, parts))
  }

  get schema(): Schema {
    return Schema.allOf([...this.parts, ofKind(this.kind)])
  }

  /** The same without its conditions. */
  get unconditional(): Schema {
    return Schema.allOf([...this.parts.map((part) => (part.rules.condition ? aside(part) : part)), ofKind(this.kind)])
  }

  /** The schemas that only some of its values must fit, such as a `then`. */
  get asides(): Schema[] {
    this.#asides ??= reachedFrom(
      this.parts.flatMap(({ rules }) => besideOf(rules)),
      besideOf,
    )
    return this.#asides
  }

  /** What each part says for a keyword. */
  all<Keyword extends keyof OwnRules>(keyword: Keyword): NonNullable<OwnRules[Keyword]>[] {
    return this.parts.map(({ rules }) => rules[keyword]).filter((rule) => rule !== undefined)
  }

  field(name: string): Schema {
    const possible = this.asides.flatMap(({ rules }) => fieldSchemasIn(rules, name))
    return Schema.allOf([...this.parts.flatMap(({ rules }) => fieldSchemasIn(rules, name)), ...possible.map(aside)])
  }

  item(index: number): Schema {
    const possible = [
      ...this.asides.map(({ rules }) => itemSchemaIn(rules, index)),
      ...[...this.parts, ...this.asides].flatMap(({ rules }) => rules.contains?.schema ?? []),
    ].filter((schema) => schema !== ANYTHING)
    return Schema.allOf([...this.parts.map(({ rules }) => itemSchemaIn(rules, index)), ...possible.map(aside)])
  }

  /** How many items are described by their position. */
  get tupleLength(): number {
    return Math.max(0, ...[...this.parts, ...this.asides].map(({ rules }) => rules.prefixItems?.length ?? 0))
  }
}
