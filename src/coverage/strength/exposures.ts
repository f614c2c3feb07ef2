import { entryOf } from '../../core/collections.ts'
import type { FaultName } from '../../report/strength.ts'
import { detailsOf, type Suite } from '../../verify/suite/suite.ts'
import type { NamedFault } from './faults/faults.ts'
import type { SeenAnswers } from './ordinary.ts'
import type { TriedCase, TriedEntry } from './tried-case.ts'

/** A fault, and the cases that get an answer which can have it. */
export interface Exposure {
  name: FaultName
  cases: Set<TriedCase>
}

/** By the faults' keys. One that is ordinary in every answer has no cases. */
export function exposuresIn(cases: readonly TriedCase[], suite: Suite, seen: SeenAnswers): Map<string, Exposure> {
  const exposures = new Map<string, Exposure>()
  for (const tried of cases) {
    const faults = (): [string, NamedFault][] => tried.steps.flatMap((step) => [...step.faults, ...step.hopFaults])
    for (const [key, { name }] of faults()) entryOf(exposures, key, () => ({ name, cases: new Set<TriedCase>() }))
    // A case that writes knows what its answers should be, whatever the same request got at another time.
    const setsUpData = [tried.job, ...tried.job.needs].some((job) => detailsOf(suite, job).writes)
    for (const step of setsUpData ? [] : tried.steps) removeOrdinary(step, seen)
    for (const [key] of faults()) exposures.get(key)?.cases.add(tried)
  }
  return exposures
}

function removeOrdinary(step: TriedEntry, seen: SeenAnswers): void {
  const others = seen.to(step)
  for (const [key, { isShownBy }] of step.faults) if (isShownBy && others.some(isShownBy)) step.faults.delete(key)
}
