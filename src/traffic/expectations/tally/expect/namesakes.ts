import { groupBy } from '../../../../core/collections.ts'
import { singular } from '../../../values.ts'
import { type Facts, LEVEL, labelOf } from '../facts.ts'
import type { Tally } from '../tally.ts'

const LEAST_REFERRING = 8

/** The fields of one name in all the operations of a service. A list and its items mostly show the same things. */
export class Namesakes {
  readonly #byLabel: Map<number, Facts[]>

  constructor(tallies: readonly Tally[]) {
    this.#byLabel = groupBy(
      tallies.flatMap(({ facts }) => [...facts]),
      ({ label }) => label,
    )
  }

  /** Whether many things have always had the id of one in a collection, as `teamId` or `team_id` for `teams`. */
  referTo(collection: string): boolean {
    const fields = ['Id', '_id'].flatMap((ending) => this.#byLabel.get(labelOf(singular(collection) + ending)) ?? [])
    return fields.some(({ least, reached }) => least === LEVEL.filled && reached[2] >= LEAST_REFERRING)
  }

  /** Those of the same type as a field, itself among them. */
  of({ label, types }: Facts): Facts[] {
    return this.#byLabel.get(label)?.filter((facts) => facts.types === types) ?? []
  }
}
