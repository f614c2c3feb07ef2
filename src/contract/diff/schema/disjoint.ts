import { accepts } from './accepts.ts'
import { fieldsOf, maySend, tagsOf } from './fields.ts'
import { liesAbove, rangeOf } from './ranges.ts'
import type { Schema } from './schema.ts'
import { isNothing, type Shape } from './shape.ts'
import { variantsOf } from './variants.ts'

const MOST_DEPTH = 3

/** Whether it is certain that no value which a sender makes for its shape fits a schema. */
export function neverFits(sent: Shape, schema: Schema, depth = 0): boolean {
  if (sent.values) return sent.values.every((value) => accepts(schema, value) === false)
  return variantsOf(schema)?.every(({ shape }) => areDisjoint(sent, shape, depth)) ?? false
}

function areDisjoint(sent: Shape, other: Shape, depth: number): boolean {
  if (sent.kind !== other.kind) return true
  if (other.values) return other.values.every((value) => accepts(sent.schema, value) === false)
  if (sent.kind === 'object' && (haveOtherTags(sent, other) || differInField(sent, other, depth))) return true
  if (liesAbove(sent, other) || liesAbove(other, sent)) return true
  const hasItem = sent.kind === 'array' && [sent, other].some((shape) => rangeOf(shape)[0].real.value > 0)
  return hasItem && schemasAreDisjoint(sent.item(0), other.item(0), depth)
}

const schemasAreDisjoint = (sent: Schema, other: Schema, depth: number): boolean =>
  depth < MOST_DEPTH && (variantsOf(sent)?.every(({ shape }) => neverFits(shape, other, depth + 1)) ?? false)

/** Whether a field that must be there has no value that both allow. */
export function haveOtherTags(one: Shape, other: Shape): boolean {
  const otherTags = tagsOf(other)
  for (const [name, values] of tagsOf(one)) {
    const others = otherTags.get(name)
    const isRequired = fieldsOf(one).required.has(name) || fieldsOf(other).required.has(name)
    if (others && isRequired && ![...values.keys()].some((key) => others.has(key))) return true
  }
  return false
}

function differInField(sent: Shape, other: Shape, depth: number): boolean {
  const { required, described } = fieldsOf(sent)
  const needed = [...fieldsOf(other).required.keys()]
  // An object that describes no field at all is free in form, and may hold any.
  const isLacking = (name: string): boolean => (described.size > 0 ? !maySend(sent, name) : isNothing(sent.field(name)))
  if (needed.some(isLacking)) return true
  return [...new Set([...required.keys(), ...needed])].some((name) =>
    schemasAreDisjoint(sent.field(name), other.field(name), depth),
  )
}
