import { groupBy } from '../../../../core/collections.ts'
import type { Facts } from '../facts.ts'
import type { Tally } from '../tally.ts'

/** The fields of one name in all the operations of a service. A list and its items mostly show the same things. */
export class Namesakes {
  readonly #byLabel: Map<number, Facts[]>

  constructor(tallies: readonly Tally[]) {
    this.#byLabel = groupBy(
      tallies.flatMap(({ facts }) => [...facts]),
      ({ label }) => label,
    )
  }

  /** Those of the same type as a field, itself among them. */
  of({ label, types }: Facts): Facts[] {
    return this.#byLabel.get(label)?.filter((facts) => facts.types === types) ?? []
  }
}
