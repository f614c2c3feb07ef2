import type { Job } from '../../runner/suite/plan.ts'
import type { NamedFault } from './faults/faults.ts'
import type { Watched } from './watch.ts'

export interface TriedEntry extends Watched {
  /** Those that its answer can have. */
  faults: Map<string, NamedFault>
  /** Those of the statuses and headers of its hops. */
  hopFaults: Map<string, NamedFault>
}

/** One run of a case without a fault. */
export interface TriedCase {
  job: Job
  steps: TriedEntry[]
  durationMs: number
  /** Why it can notice nothing. */
  obstacle?: string
}
