import { groupBy } from '../../core/collections.ts'
import type { Job } from '../../runner/suite/plan.ts'

/** What it takes of a job's details to find its series. */
interface Member {
  workspace: { contract: { name: string } }
  writes: boolean
  key: string
  flow?: string
  resetUrl?: string
  series?: string
}

/**
 * Gives a series to the jobs that must have a real service to themselves, and puts those of one series together. The
 * cases of a flow that write are one series. Where the service is reset, so is any other case that writes, with all
 * that `# @needs` ties to it: a reset in their midst would undo what they build on.
 */
export function inSeries<Details extends Member>(jobs: Map<Job, Details>): Map<Job, Details> {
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
