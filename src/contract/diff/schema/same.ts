import { entryOf } from '../../../core/collections.ts'
import { Claim } from './claim.ts'
import { remembered, Schema } from './schema.ts'

/** A schema's rules as text, and the schemas below it in the order of their gaps in that text. */
const outlineOf = remembered((schema: Schema) => {
  const below: Schema[] = []
  const text = JSON.stringify(schema.rules, (key, value) => {
    if (key === 'required') return value.toSorted()
    if (value instanceof Map) return [...value].sort(([a], [b]) => (a < b ? -1 : 1))
    if (!(value instanceof Schema)) return value
    below.push(value)
    return 0
  })
  return { text, below }
})

const claimsAbout = remembered((_: Schema) => new Map<Schema, Sameness>())

class Sameness extends Claim {
  readonly #one: Schema
  readonly #other: Schema

  constructor(one: Schema, other: Schema) {
    super()
    this.#one = one
    this.#other = other
  }

  protected override *needs(): Iterable<Claim[]> {
    const others = outlineOf(this.#other).below
    for (const [index, schema] of outlineOf(this.#one).below.entries()) {
      const [one, other] = [schema.resolved, (others[index] as Schema).resolved]
      if (one !== other) yield candidatesFor(one, other)
    }
  }
}

function candidatesFor(one: Schema, other: Schema): Sameness[] {
  if (outlineOf(one).text !== outlineOf(other).text) return []
  // The newer one keeps the claim, so that a constant holds on to no document.
  const [older, newer] = one.id < other.id ? [one, other] : [other, one]
  return [entryOf(claimsAbout(newer), older, () => new Sameness(older, newer))]
}

/** Whether two schemas have the same rules all the way down, whatever they are called and wherever they stand. */
export const isSame = (one: Schema, other: Schema): boolean =>
  one.resolved === other.resolved || candidatesFor(one.resolved, other.resolved).some(({ holds }) => holds)
