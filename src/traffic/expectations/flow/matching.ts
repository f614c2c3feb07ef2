// Which field of an answer stands for a value that was sent.
import { entryOf } from '../../../core/collections.ts'
import { singular } from '../../values.ts'
import type { Condition } from '../answer/asserts.ts'
import type { Field, Scope } from '../answer/scopes.ts'
import { isTelling, type Sent } from './sent.ts'

const indexes = new WeakMap<readonly Field[], Map<string, Field>>()

/** Each name leads to the outermost field that has it, alone or after the name of its object. */
function byName(fields: readonly Field[]): Map<string, Field> {
  return entryOf(indexes, fields, () => {
    const index = new Map<string, Field>()
    for (const field of fields.toSorted((a, b) => a.parents.length - b.parents.length))
      for (const name of [field.name, `${singular(field.parents.at(-1) ?? '')} ${field.name}`])
        entryOf(index, name, () => field)
    return index
  })
}

/** The field that has a value's name, whatever it holds. */
export function namesakeOf({ names }: Pick<Sent, 'names'>, fields: readonly Field[]): Field | undefined {
  const index = byName(fields)
  return names.map((name) => index.get(name)).find((field) => field !== undefined)
}

/** Under another name, only a telling value is taken for the same, and only where `mayBeRenamed` agrees. */
export function repeatOf(
  sent: Sent,
  fields: readonly Field[],
  mayBeRenamed: (field: Field) => boolean,
): Field | undefined {
  const namesake = namesakeOf(sent, fields)
  if (namesake?.text === sent.text) return namesake
  // A name in a path need not be the thing's id.
  if ((namesake && sent.part !== 'path') || !isTelling(sent.text)) return undefined
  return fields.find((field) => field.text === sent.text && mayBeRenamed(field))
}

export const conditionOf = ({ template }: Pick<Sent, 'template'>, field: Field, item: Scope): Condition => ({
  template,
  field,
  item,
})

/** How an item compares with some values, by the fields that have their names. */
export function compareItem<Value extends Sent>(
  item: Scope,
  values: Iterable<Value>,
): { same: [Value, Field][]; differing: number } {
  const same: [Value, Field][] = []
  let differing = 0
  for (const value of values) {
    const field = namesakeOf(value, item.fields)
    if (field?.text === value.text) same.push([value, field])
    else if (field) differing++
  }
  return { same, differing }
}
