import { isWithin } from '../../contract/uses/fields.ts'
import type { Contract } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import type { Alteration } from '../../server/engine/handling.ts'
import { AnswerFields, type FieldName } from './answer-fields.ts'

/** There is one object for each field, however many answers have it. */
export interface ProbedField extends FieldName {
  contract: Contract
}

export const holds = (outer: ProbedField, inner: ProbedField): boolean =>
  outer.contract === inner.contract && outer.operation === inner.operation && isWithin(inner.name, outer.name)

/** The fields that the tests' answers have had, in the order in which they first came. */
export class Catalogue {
  readonly #fields = new Map<string, ProbedField>()

  /** Leaves some fields out of the answers of one run, and adds those that the answers would have had to `met`. */
  leavingOut(leftOut: ReadonlySet<ProbedField>, met: Set<ProbedField>): Alteration {
    return (given) => {
      const { contract, response } = given
      if (!contract) return response
      const answer = new AnswerFields(given, contract)
      const gone = answer.fields.filter((each) => {
        const field = this.fieldOf(contract, each)
        met.add(field)
        return leftOut.has(field)
      })
      return gone.length > 0 ? answer.without(gone) : response
    }
  }

  fieldOf(contract: Contract, { operation, name }: FieldName): ProbedField {
    const key = JSON.stringify([contract.name, operation, name])
    return entryOf(this.#fields, key, () => ({ contract, operation, name }))
  }
}

/** Each operation's fields together, and each field after those that it holds. The order is the same in every probe. */
export function innermostFirst(fields: Iterable<ProbedField>): ProbedField[] {
  // The last character sorts a name behind the longer ones that begin with it.
  const keyOf = ({ contract, operation, name }: ProbedField): string => `${contract.name}\n${operation}\n${name}\uffff`
  return [...fields].sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1))
}
