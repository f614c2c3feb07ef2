import type { Job } from '../../runner/suite/plan.ts'
import type { VerifyOptions } from '../options.ts'
import { statesOf } from '../replay/provider-states.ts'
import { detailsOf, type Suite } from './suite.ts'

const hasStates = ({ file }: Job): boolean => file.entries.some((entry) => statesOf(entry).length > 0)

/**
 * At the mock each case has a session, and reads cannot disturb each other. Cases that write to a real service run
 * one by one, unless the user has said otherwise: with --jobs, or by giving their order with `# @needs`. Nothing
 * lifts that for a flow that writes, or where the service is reset.
 */
export function overlapRule(
  suite: Suite,
  options: Pick<VerifyOptions, 'against' | 'jobs'>,
): (earlier: Job, later: Job) => boolean {
  const withNeeds = [...suite.jobs].filter(([job]) => job.needs.length > 0)
  const orderedByNeeds = new Set(withNeeds.map(([, { workspace }]) => workspace))
  return (earlier, later) => {
    const first = detailsOf(suite, earlier)
    const second = detailsOf(suite, later)
    if (options.against === 'mock') return true
    const onlyRead = !first.writes && !second.writes
    if (first.series !== undefined || second.series !== undefined) return onlyRead && first.series === second.series
    if (onlyRead) return true
    if (hasStates(earlier) || hasStates(later)) return false
    const isAllowed = options.jobs !== undefined || orderedByNeeds.has(second.workspace)
    return isAllowed && (first.writes || earlier.group !== undefined)
  }
}
