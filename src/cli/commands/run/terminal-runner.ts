import { availableParallelism } from 'node:os'
import { collecting, type Diagnostic, EXIT } from '../../../core/diagnostics/diagnostic.ts'
import type { SharedOptions } from '../../../runner/file.ts'
import type { FileResult } from '../../../runner/result.ts'
import type { Job, JobStart } from '../../../runner/suite/plan.ts'
import type { JobRunner } from '../../../runner/suite/suite.ts'
import { log, logProblems, logWaiting } from '../../output/output.ts'
import type { BodyOutput } from './body-output.ts'
import type { RunArguments } from './flags.ts'
import { type LogOptions, runLogged } from './logged.ts'
import { Progress } from './progress.ts'
import { wantsReports, writeReports } from './reports.ts'
import { resultLine, Totals } from './totals.ts'

const isParallel = (args: RunArguments): boolean => args.has('test') || args.has('parallel')

/** How many files run at a time, and how often. */
export function paceFrom(args: RunArguments): { limit: number; rounds: number } {
  const repeat = args.integer('repeat', -1) ?? 1
  const limit = args.integer('jobs', 1) ?? availableParallelism()
  return { limit: isParallel(args) ? limit : 1, rounds: repeat < 0 ? Number.POSITIVE_INFINITY : repeat }
}

function progressFor(jobs: readonly Job[], args: RunArguments): Progress | undefined {
  const isWanted = args.has('progress-bar') || (args.has('test') && process.stderr.isTTY && !process.env.CI)
  if (!isWanted || !isParallel(args)) return undefined
  const once = jobs.filter(({ isNeeded }) => isNeeded).length
  return new Progress(once + paceFrom(args).rounds * (jobs.length - once))
}

/** Runs jobs with the logs, output, totals and reports of `bothways run`. It concludes with the exit code. */
export class TerminalRunner implements JobRunner<number> {
  readonly #optionsFor: (job: Job) => SharedOptions
  readonly #args: RunArguments
  readonly #output: BodyOutput
  readonly #progress: Progress | undefined
  readonly #logging: LogOptions
  readonly #heldLogs = new Map<Job, () => void>()
  readonly #totals = new Totals()
  readonly #results: FileResult[] = []
  readonly #outputProblems: Diagnostic[] = []

  constructor(jobs: readonly Job[], optionsFor: (job: Job) => SharedOptions, args: RunArguments, output: BodyOutput) {
    this.#optionsFor = optionsFor
    this.#args = args
    this.#output = output
    this.#progress = progressFor(jobs, args)
    this.#logging = {
      buffered: isParallel(args),
      longErrors: args.choice('error-format', ['short', 'long']) === 'long',
      interactive: args.has('interactive') && process.stdin.isTTY && !isParallel(args),
    }
  }

  async run(job: Job, start: JobStart): Promise<FileResult> {
    const { file, folder, isChosen } = job
    const options = {
      ...this.#optionsFor(job),
      // A case that runs only because another needs it runs whole.
      ...(!isChosen && { fromEntry: undefined, toEntry: undefined }),
      start,
      fileRoot: this.#args.text('file-root') ?? folder,
      onWaiting: (text: string) => this.#aboveProgress(() => logWaiting(text)),
    }
    const onProgress = (entry: number): void =>
      this.#progress?.update(job, file.source.name, entry, file.entries.length)
    const { result, flush } = await runLogged(file, options, { ...this.#logging, onProgress })
    this.#heldLogs.set(job, flush)
    this.#progress?.finish(job)
    return result
  }

  finish(job: Job, result: FileResult): void {
    this.#totals.add(result)
    if (wantsReports(this.#args)) this.#results.push(result)
    this.#aboveProgress(() => {
      this.#heldLogs.get(job)?.()
      const hasRun = this.#heldLogs.delete(job)
      if (!hasRun) this.#progress?.finish(job)
      if (this.#args.has('test') || result.skipped) log(resultLine(result))
      if (this.#outputProblems.length === 0)
        collecting(this.#outputProblems, () => this.#output.write(result, job.isChosen))
    })
  }

  conclude(): number {
    logProblems(this.#outputProblems)
    if (this.#args.has('test') || this.#args.has('summary')) log(this.#totals.summary())
    writeReports(this.#args, this.#results)
    return this.#outputProblems.length > 0 ? EXIT.runtime : this.#totals.exitCode
  }

  #aboveProgress(write: () => void): void {
    this.#progress?.erase()
    write()
    this.#progress?.draw()
  }
}
