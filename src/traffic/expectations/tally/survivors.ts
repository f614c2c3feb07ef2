import { Variety } from './variety.ts'

const MOST_COUNTED = 40

/** How a claim stands after one more answer, from how it stood and how it would stand on that answer alone. 0 is refuted. */
export type Combine = (before: number, now: number) => number

export const lowest: Combine = Math.min
/** For standings that are sets of bits. */
export const common: Combine = (before, now) => before & now

export type StoredSurvivors = [answers: number, evidence: string, claims: [number, number][]]

/**
 * The claims about places that have had no exception. The first answer proposes them, and the later ones can only refute
 * them, so that the work for each answer shrinks as traffic goes on.
 */
export class Survivors {
  answers: number
  /** The different things that bore them out. */
  readonly evidence: Variety
  /** The standing of each, by the id of its place. */
  readonly claims: Map<number, number>

  constructor([answers, evidence, claims]: StoredSurvivors = [0, '', []]) {
    this.answers = answers
    this.evidence = new Variety(MOST_COUNTED, evidence)
    this.claims = new Map(claims)
  }

  /** `standingOf` judges the claim about a place by this answer alone. */
  hear(places: readonly { place: { id: number } }[], standingOf: (id: number) => number, combine: Combine): void {
    if (this.answers++ > 0) this.#revise(standingOf, combine)
    else
      for (const { place } of places) {
        const standing = standingOf(place.id)
        if (standing > 0) this.claims.set(place.id, standing)
      }
  }

  absorb(other: Survivors, combine: Combine): void {
    if (this.answers === 0) for (const [id, standing] of other.claims) this.claims.set(id, standing)
    else this.#revise((id) => other.claims.get(id) ?? 0, combine)
    this.answers += other.answers
    this.evidence.absorb(other.evidence)
  }

  toJSON(): StoredSurvivors {
    return [this.answers, this.evidence.toJSON(), [...this.claims]]
  }

  #revise(standingOf: (id: number) => number, combine: Combine): void {
    for (const [id, before] of this.claims) {
      const standing = combine(before, standingOf(id))
      if (standing === 0) this.claims.delete(id)
      else if (standing !== before) this.claims.set(id, standing)
    }
  }
}

const MOST_GROUPS = 400

export type StoredGroups = [key: number, survivors: StoredSurvivors][]

/** Survivors for each of many conditions, such as "the request has this parameter", by their digests. */
export class Groups {
  readonly combine: Combine
  readonly #groups: Map<number, Survivors>

  constructor(combine: Combine, stored: StoredGroups = []) {
    this.combine = combine
    this.#groups = new Map(stored.map(([key, survivors]) => [key, new Survivors(survivors)]))
  }

  get size(): number {
    return this.#groups.size
  }

  get(key: number): Survivors | undefined {
    return this.#groups.get(key)
  }

  /** Undefined if there is no room. A condition that is left out never gets in later, and so misses no exception. */
  open(key: number): Survivors | undefined {
    if (!this.#groups.has(key) && this.#groups.size < MOST_GROUPS) this.#groups.set(key, new Survivors())
    return this.#groups.get(key)
  }

  absorb(other: Groups): void {
    for (const [key, survivors] of other.#groups) this.open(key)?.absorb(survivors, this.combine)
  }

  toJSON(): StoredGroups {
    return Array.from(this.#groups, ([key, survivors]) => [key, survivors.toJSON()])
  }
}

/** The digest of a condition, for the rows of one scope. */
export const keyFor = (condition: number, scope: number): number => (Math.imul(condition, 0x9e3779b1) ^ scope) >>> 2
