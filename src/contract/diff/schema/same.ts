import { entryOf } from '../../../core/collections.ts'
import { Claim } from './claim.ts'
import { Schema } from './schema.ts'

type Pairs = [Schema, Schema][]

/** Whether two rules are equal but for the schemas in them, which are added to `below`. */
function matches(one: unknown, other: unknown, below: Pairs): boolean {
  if (one === other) return true
  if (one instanceof Schema) return other instanceof Schema && below.push([one, other]) > 0
  if (one instanceof Map) return other instanceof Map && mapsMatch(one, other, below)
  if (Array.isArray(one) !== Array.isArray(other)) return false
  if (typeof one !== 'object' || typeof other !== 'object' || !one || !other) return false
  const [own, others] = [one, other] as [Record<string, unknown>, Record<string, unknown>]
  const keys = Object.keys(own)
  if (keys.length !== Object.keys(others).length) return false
  return keys.every((key) => key in others && matches(own[key], others[key], below))
}

function mapsMatch(one: Map<string, unknown>, other: Map<string, unknown>, below: Pairs): boolean {
  if (one.size !== other.size) return false
  for (const [key, value] of one) if (!other.has(key) || !matches(value, other.get(key), below)) return false
  return true
}

class Sameness extends Claim {
  readonly #below: Pairs

  constructor(below: Pairs) {
    super()
    this.#below = below
  }

  protected override *needs(): Iterable<Claim[]> {
    for (const [one, other] of this.#below) {
      const sameness = samenessOf(one.resolved, other.resolved)
      if (sameness !== true) yield sameness ? [sameness] : []
    }
  }
}

const claims = new WeakMap<Schema, Map<Schema, Sameness>>()

/** The answer, if it does not depend on other schemas. */
function samenessOf(one: Schema, other: Schema): Sameness | boolean {
  // The newer one keeps the claim, so that a constant holds on to no document.
  const [older, newer] = one.id < other.id ? [one, other] : [other, one]
  const known = claims.get(newer)?.get(older)
  if (known) return known
  const below: Pairs = []
  if (!matches(one.rules, other.rules, below)) return false
  if (below.length === 0) return true
  const sameness = new Sameness(below)
  entryOf(claims, newer, () => new Map()).set(older, sameness)
  return sameness
}

/** Whether two schemas have the same rules all the way down, whatever they are called and wherever they stand. */
export function isSame(one: Schema, other: Schema): boolean {
  const sameness = samenessOf(one.resolved, other.resolved)
  return sameness === true || (sameness !== false && sameness.holds)
}
