import type { JsonScalar } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import type { FaultKind } from '../../../report/strength.ts'

/** The ways in which a case could write a value that its request sends. */
export type Spellings = (sent: JsonScalar) => string[]

/** A fault as it would be in one answer. */
export interface Fault {
  /** `$.items[*].id`, `/Order/@id`, `header etag`, `cookie sid`, `status` or `body`. */
  place: string
  kind: FaultKind
  /** The answer with the fault. */
  plant(): Message
  /** Asserts that may catch it, the most general first. They have not been tried. */
  asserts(spellings: Spellings): string[]
  /** Whether another answer has what this fault would make of its place. Absent where that is never ordinary. */
  isShownBy?(other: Message): boolean
}
