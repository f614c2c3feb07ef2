import { groupBy } from '../../core/collections.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { overlapRule } from '../../verify/suite/overlap.ts'
import type { JobDetails, Suite } from '../../verify/suite/suite.ts'
import { keyOf } from './link.ts'

export const QUEUE = { name: 'cases', prefix: keyOf('queue') }

/** What one worker takes: a case, a flow that writes, or all that `# @needs` ties together. It holds names only. */
export interface Unit {
  run: string
  cases: { name: string; service: string }[]
  /** It is the first of its service, and so compares the live schema. */
  isFirst: boolean
}

/** A hash of all that lasts only as long as a run: its files, its stages, its sums, and which cases have begun. */
export const workKey = (run: string): string => keyOf('work', run)

/** A flow's reads go with its writes if the service is reset for it, since only the worker that resets knows when. */
function unitsOf({ jobs }: Suite): [Job, JobDetails][][] {
  const flowKey = ({ workspace, flow }: JobDetails): string => `${workspace.contract.name} ${flow}`
  const resetting = [...jobs.values()].filter(({ series, flow, resetUrl }) => series && flow && resetUrl)
  const seriesByFlow = new Map(resetting.map((details) => [flowKey(details), details.series]))
  const unitOf = ([job, details]: [Job, JobDetails]): unknown =>
    details.series ?? job.group ?? seriesByFlow.get(flowKey(details)) ?? job
  const units = [...groupBy(jobs, unitOf).values()]
  const isReset = (unit: [Job, JobDetails][]): boolean => unit.some(([, { series, resetUrl }]) => series && resetUrl)
  return [...units.filter((unit) => !isReset(unit)), ...units.filter(isReset)]
}

/** The units of a suite, in stages. Those of one stage may run side by side; a stage waits for the one before. */
export function stagesOf(run: string, suite: Suite, against: string): Unit[][] {
  const canOverlap = overlapRule(suite, { against })
  const stages: { jobs: Job[]; units: Unit[] }[] = []
  const services = new Set<string | undefined>()
  for (const group of unitsOf(suite)) {
    const jobs = group.map(([job]) => job)
    const cases = group.map(([, { key, workspace }]) => ({ name: key, service: workspace.contract.name }))
    const last = stages.at(-1)
    const fits = last?.jobs.every((earlier) => jobs.every((later) => canOverlap(earlier, later)))
    const stage = last && fits ? last : { jobs: [], units: [] }
    if (stage !== last) stages.push(stage)
    stage.jobs.push(...jobs)
    stage.units.push({ run, cases, isFirst: !services.has(cases[0]?.service) })
    services.add(cases[0]?.service)
  }
  return stages.map(({ units }) => units)
}
