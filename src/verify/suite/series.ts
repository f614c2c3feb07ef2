import { groupBy } from '../../core/collections.ts'
import type { Job } from '../../runner/suite/plan.ts'
import type { JobDetails } from './suite.ts'

/**
 * Gives a series to the jobs that must have a real service to themselves, and puts those of one series together. The
 * cases of a flow that write are one series. Where the service is reset, so is any other case that writes, with all
 * that `# @needs` ties to it: a reset in their midst would undo what they build on.
 */
export function inSeries(jobs: Map<Job, JobDetails>): Map<Job, JobDetails> {
  for (const tied of groupBy(jobs, ([job]) => job.group ?? job).values()) {
    const all = tied.map(([, details]) => details)
    const writer = all.find(({ writes, flow, resetUrl }) => writes && (flow !== undefined || resetUrl !== undefined))
    if (!writer) continue
    const isFlowAlone = writer.flow !== undefined && all.length === 1
    for (const details of all)
      details.series = isFlowAlone ? `${writer.workspace.contract.name}: ${writer.flow}` : writer.key
  }
  return new Map([...groupBy(jobs, ([job, { series }]) => series ?? job).values()].flat())
}
