import type { Project } from '../../project/project.ts'
import { takeTurn } from '../../project/state/turns.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import { type Facilities, type FacilityOptions, openFacilities } from '../facilities.ts'
import type { FileResult } from '../result.ts'
import { type Dealer, Handovers } from './handovers.ts'
import type { Job, JobStart } from './plan.ts'
import { workThrough } from './schedule.ts'

export interface SuiteOptions extends FacilityOptions {
  secrets: Secrets
  /** How many jobs run at a time. */
  limit: number
  /** How often the jobs are run, which may be `Infinity`. The default is once. */
  rounds?: number
  /** Each job is finished as it ends, and not in the suite's order. */
  inAnyOrder?: boolean
  canOverlap?(earlier: Job, later: Job): boolean
  /** Without it, turns are counted in the project's state folder. */
  deal?: Dealer
}

/** What differs between the kinds of suite: how a job is run, and what is made of the results. */
export interface JobRunner<Outcome> {
  /** Asked when the job's turn comes. */
  whySkipped?(job: Job): string | undefined
  run(job: Job, start: JobStart): Promise<FileResult>
  /** Called for skipped jobs too. */
  finish(job: Job, result: FileResult): void
  /** Called once, after the last job. */
  conclude(): Outcome
}

/**
 * Runs a suite, for the commands, the library and the hub alike. It opens what the jobs share, has `prepare` open
 * their targets, runs the jobs side by side where none needs another, and closes everything however that ends.
 */
export async function runSuite<Outcome>(
  project: Project,
  jobs: readonly Job[],
  options: SuiteOptions,
  prepare: (facilities: Facilities) => Promise<JobRunner<Outcome>>,
): Promise<Outcome> {
  const { secrets, limit, rounds = 1, inAnyOrder, canOverlap } = options
  const deal: Dealer = options.deal ?? (({ path, rows }) => takeTurn(project, path, rows.length))
  const handovers = new Handovers(secrets, deal)
  const files = jobs.map(({ file }) => file)
  const facilities = await openFacilities(project, files, options)
  try {
    const runner = await prepare(facilities)
    await workThrough(repeated(jobs, rounds), {
      limit,
      inAnyOrder,
      canOverlap,
      needsOf: (job) => job.needs,
      work: (job) => handovers.runOrSkip(job, runner.whySkipped?.(job), (start) => runner.run(job, start)),
      finish: (job, result) => runner.finish(job, result),
    })
    return runner.conclude()
  } finally {
    facilities.close()
  }
}

/** A case that others need runs once, however often they are repeated. */
function* repeated(jobs: readonly Job[], rounds: number): Generator<Job> {
  if (rounds > 0) yield* jobs
  const repeatable = jobs.filter(({ isNeeded }) => !isNeeded)
  for (let round = 1; round < rounds; round++) for (const job of repeatable) yield { ...job }
}
