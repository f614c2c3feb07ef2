import { remembered, type Schema } from './schema.ts'
import { fieldSchemasIn, isAnything, isNothing, listedIn, type Shape } from './shape.ts'

/** What the shape of an object says of its fields. */
export interface Fields {
  /** Those that it describes and that can be sent, each with the part that describes it. */
  described: Map<string, Schema>
  /** Those that do not travel in this direction, such as a `readOnly` one in a request. */
  hidden: Set<string>
  /** Each with the part that requires it. */
  required: Map<string, Schema>
  /** Every name that it has, also in its conditions. */
  mentioned: Set<string>
}

export const fieldsOf: (shape: Shape) => Fields = remembered((shape) => {
  const fields: Fields = { described: new Map(), hidden: new Set(), required: new Map(), mentioned: new Set() }
  for (const part of shape.parts) {
    for (const [name, schema] of part.rules.properties ?? []) {
      if (schema.closure.some(({ rules }) => rules.isHidden)) fields.hidden.add(name)
      if (!fields.described.has(name) && !isNothing(schema)) fields.described.set(name, part)
    }
    for (const name of part.rules.required ?? []) fields.required.set(name, part)
  }
  for (const name of fields.hidden) {
    fields.described.delete(name)
    fields.required.delete(name)
  }
  fields.mentioned = new Set([...shape.parts, ...shape.asides].flatMap(namesIn))
  return fields
})

const namesIn = ({ rules }: Schema): string[] => [...(rules.properties?.keys() ?? []), ...(rules.required ?? [])]

/**
 * Whether a sender may use a field's name. This is the one convention on which verdicts rest: an object that merely
 * does not forbid a name is taken not to use it. Without it, no optional field could ever be added.
 */
export function maySend(shape: Shape, name: string): boolean {
  if (isNothing(shape.field(name))) return false
  if (fieldsOf(shape).mentioned.has(name)) return true
  return [...shape.parts, ...shape.asides].some(({ rules }) => !fieldSchemasIn(rules, name).every(isAnything))
}

/** Whether an object takes no fields but those that it names. */
export const isClosed = (shape: Shape): boolean =>
  shape.parts.some(
    ({ rules }) =>
      rules.additionalProperties && isNothing(rules.additionalProperties) && !rules.patternProperties?.size,
  )

/** The fields that can have only listed values, by which the variants of a union are told apart. */
export const tagsOf: (shape: Shape) => Map<string, Map<string, unknown>> = remembered((shape) => {
  const tags = new Map<string, Map<string, unknown>>()
  for (const name of fieldsOf(shape).described.keys()) {
    const listed = listedIn(shape.field(name).closure)
    if (listed) tags.set(name, listed)
  }
  return tags
})
