import type { ChangeId, Verdict } from '../change.ts'
import type { Comparer, Comparison } from '../compare/comparison.ts'
import type { Reading } from '../schema/read.ts'
import type { DocumentVersion } from './version.ts'

/** What is needed to compare one request or one response of an operation. */
export interface PartDiff {
  before: DocumentVersion
  after: DocumentVersion
  /** Says who sends it: an old client, or the new service. */
  comparer: Comparer
  hides: Reading['hides']
  note(id: ChangeId, verdict: Verdict, text: string, removed?: string): void
  /** Has the changes of a schema reported, once all operations have been seen. */
  gather(comparison: Comparison, place: string): void
}
