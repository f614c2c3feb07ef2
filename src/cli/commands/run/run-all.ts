import { availableParallelism } from 'node:os'
import { collecting, type Diagnostic, EXIT } from '../../../core/diagnostics/diagnostic.ts'
import type { Project } from '../../../project/project.ts'
import { takeTurn } from '../../../project/state/turns.ts'
import type { SharedOptions } from '../../../runner/file.ts'
import type { FileResult } from '../../../runner/result.ts'
import type { Job } from '../../../runner/suite/plan.ts'
import { runSuite, type Start } from '../../../runner/suite/suite.ts'
import { log, logProblems, logWaiting, secrets } from '../../output/output.ts'
import type { BodyOutput } from './body-output.ts'
import type { RunArguments } from './flags.ts'
import { runLogged } from './logged.ts'
import { Progress } from './progress.ts'
import { wantsReports, writeReports } from './reports.ts'
import { resultLine, Totals } from './totals.ts'

/** A case that others need runs once, however often they are repeated. */
function* rounds(jobs: readonly Job[], count: number): Generator<Job> {
  if (count > 0) yield* jobs
  const repeated = jobs.filter(({ isNeeded }) => !isNeeded)
  for (let round = 1; round < count; round++) for (const job of repeated) yield { ...job }
}

/** Runs the jobs, with their logs, output, totals and reports. Returns the exit code. */
export async function runAll(
  jobs: readonly Job[],
  optionsFor: (job: Job) => SharedOptions,
  project: Project,
  args: RunArguments,
  output: BodyOutput,
): Promise<number> {
  const isTest = args.has('test')
  const buffered = isTest || args.has('parallel')
  const repeat = args.integer('repeat', -1) ?? 1
  const count = repeat < 0 ? Number.POSITIVE_INFINITY : repeat
  const showsProgress = args.has('progress-bar') || (isTest && process.stderr.isTTY && !process.env.CI)
  const once = jobs.filter(({ isNeeded }) => isNeeded).length
  const progress = buffered && showsProgress ? new Progress(once + count * (jobs.length - once)) : undefined
  const aboveProgress = (write: () => void): void => {
    progress?.erase()
    write()
    progress?.draw()
  }
  const logging = {
    buffered,
    longErrors: args.choice('error-format', ['short', 'long']) === 'long',
    interactive: args.has('interactive') && process.stdin.isTTY && !buffered,
  }
  const heldLogs = new Map<Job, () => void>()
  const run = async (job: Job, start: Start): Promise<FileResult> => {
    const { file, folder, isChosen } = job
    const options = {
      ...optionsFor(job),
      ...(!isChosen && { fromEntry: undefined, toEntry: undefined }),
      start,
      fileRoot: args.text('file-root') ?? folder,
      onWaiting: (text: string) => aboveProgress(() => logWaiting(text)),
    }
    const onProgress = (entry: number): void => progress?.update(job, file.source.name, entry, file.entries.length)
    const { result, flush } = await runLogged(file, options, { ...logging, onProgress })
    heldLogs.set(job, flush)
    progress?.finish(job)
    return result
  }
  const totals = new Totals()
  const results: FileResult[] = []
  const outputProblems: Diagnostic[] = []
  const finish = (job: Job, result: FileResult): void => {
    heldLogs.get(job)?.()
    if (!heldLogs.delete(job)) progress?.finish(job)
    if (isTest || result.skipped) log(resultLine(result))
    totals.add(result)
    if (wantsReports(args)) results.push(result)
    if (outputProblems.length === 0) collecting(outputProblems, () => output.write(result, job.isChosen))
  }
  const limit = args.integer('jobs', 1) ?? availableParallelism()
  await runSuite(rounds(jobs, count), {
    limit: buffered ? limit : 1,
    secrets,
    deal: ({ path, rows }) => takeTurn(project, path, rows.length),
    run,
    finish: (job, result) => aboveProgress(() => finish(job, result)),
  })
  logProblems(outputProblems)
  if (isTest || args.has('summary')) log(totals.summary())
  writeReports(args, results)
  return outputProblems.length > 0 ? EXIT.runtime : totals.exitCode
}
