import { entryOf } from '../../../core/collections.ts'
import type { Claim } from '../schema/claim.ts'
import { isSame } from '../schema/same.ts'
import type { Home, Schema } from '../schema/schema.ts'
import type { Shape } from '../schema/shape.ts'
import type { Variant } from '../schema/variants.ts'
import { compareArrays } from './arrays.ts'
import { type Comparer, Comparison, notCompared, type Result } from './comparison.ts'
import { compareConditions } from './conditions.ts'
import { compareExclusions } from './exclusions.ts'
import { compareObjects } from './objects.ts'
import { compareBounds, compareNumbers, compareTexts } from './scalars.ts'
import { compareValues } from './values.ts'

const BY_KIND = {
  object: compareObjects,
  array: compareArrays,
  string: compareTexts,
  number: compareNumbers,
  boolean: () => [],
  null: () => [],
}

/** Schemas that are combined in ever new ways could take ages. Real documents stay far below this. */
const MOST_COMPARISONS = 300_000

/** Compares schemas for one direction. Each pair is compared once, however many operations reach it. */
export class SchemaComparer implements Comparer {
  readonly oldSends: boolean
  readonly isProof: boolean
  readonly #comparisons = new Map<object, Map<object, Comparison>>()
  readonly #prover: SchemaComparer
  #count = 0

  constructor(oldSends: boolean, isProof = false) {
    this.oldSends = oldSends
    this.isProof = isProof
    this.#prover = isProof ? this : new SchemaComparer(true, true)
  }

  values(old: Schema, current: Schema): Comparison {
    // A field that refers to another component than before has changed itself, and the components have not.
    const isRedirected = old.resolved.home?.name !== current.resolved.home?.name && current.home?.name !== undefined
    const [from, to] = isRedirected ? [old, current] : [old.resolved, current.resolved]
    return this.#once(from, to, homeOf(from, to), () =>
      this.#isSettled(from, to) ? [] : compareValues(this, from, to),
    )
  }

  variants(old: Variant, current: Variant): Comparison {
    const shapes = this.shapes(old.shape, current.shape)
    const { forbidden, isVague, rivals } = this.oldSends ? current : old
    if (forbidden.length === 0 && !isVague && rivals().length === 0) return shapes
    return this.#once(old, current, undefined, () => [
      { to: shapes, step: '' },
      ...compareExclusions(this, old, current),
    ])
  }

  shapes(old: Shape, current: Shape): Comparison {
    const [from, to] = [old, current].map(({ parts }) => (parts.length === 1 ? parts[0] : undefined))
    return this.#once(old, current, from && to && homeOf(from, to), () => [
      ...compareBounds(this, old, current),
      ...BY_KIND[old.kind](this, old, current),
      ...compareConditions(this, old, current),
    ])
  }

  proof(sent: Schema, received: Schema): Claim {
    return this.#prover.values(sent, received)
  }

  /** A proof is not interested in what more the sent schema says. */
  #isSettled(old: Schema, current: Schema): boolean {
    return isSame(old, current) || (this.isProof && old.closure.some((part) => isSame(part, current)))
  }

  #once(old: object, current: object, home: Home | undefined, compare: () => Iterable<Result>): Comparison {
    const withOld = entryOf(this.#comparisons, old, () => new Map<object, Comparison>())
    const withinLimit = (): Iterable<Result> => {
      const results = [...compare()]
      const isOver = results.length > 0 && ++this.#count > MOST_COMPARISONS
      return isOver ? [notCompared('the schemas combine in too many ways')] : results
    }
    return entryOf(withOld, current, () => new Comparison(withinLimit, home))
  }
}

const homeOf = (old: Schema, current: Schema): Home | undefined =>
  [current.home, old.home].find((home) => home?.name !== undefined)
