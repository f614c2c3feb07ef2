import { randomBytes } from 'node:crypto'
import { uniqueBy } from '../../core/collections.ts'
import { diagnosticsOf, EXIT, type Failure } from '../../core/diagnostics/diagnostic.ts'
import { parseDuration, timerDelay } from '../../core/duration.ts'
import { plural } from '../../core/text/words.ts'
import type { Project } from '../../project/project.ts'
import type { Suite } from '../../verify/suite/suite.ts'
import { RESET_FAILED } from '../../verify/verdict.ts'
import { forReaders, problemToJson } from './case-result.ts'
import { discover } from './discovery.ts'
import { type Executor, report, suiteFor } from './execute.ts'
import { type CaseResult, countsOf, isActive, type Run, type RunRequest, type RunStatus } from './records.ts'

/** Sees to it that the cases of runs are run, and calls `beginRun` and `finish`. */
export interface Queue {
  /** For a run that is not stored yet. What it returns is stored with the run. */
  prepare(run: Run, project: Project, suite: Suite): Promise<Partial<Run>>
  add(run: Run): Promise<void>
  /** Now and then, for each run that has not ended: it may have been left by a process that died. */
  lookAfter(run: Run): Promise<void>
  /** It has ended, perhaps by being cancelled. */
  forget(run: Run): Promise<void>
  close(): Promise<void>
}

interface RunsOptions extends Executor {
  /** As its files are now. */
  project(): Project
  /** Throws if a run may not be sent there. */
  checkTarget(project: Project, request: RunRequest): void
  keepRuns: number
  keepDays: number
  /** Called on one replica only. */
  onEnded(run: Run): void
  onError(error: unknown): void
}

const SWEEP_MS = 2000
const DAY_MS = 86_400_000

/** The life of runs, from the request to their removal. Any replica may do any step: the store decides who was first. */
export class Runs {
  readonly options: RunsOptions
  readonly #queue: Queue
  /** For each active run, what its cases are waiting for. */
  readonly #waiting = new Map<string, Map<string, string>>()
  #timer: NodeJS.Timeout | undefined
  #isClosed = false

  constructor(options: RunsOptions, queue: (runs: Runs) => Queue) {
    this.options = options
    this.#queue = queue(this)
    options.bus.on('progress', ({ run, name, waiting }) => {
      if (waiting) this.#waiting.set(run, (this.#waiting.get(run) ?? new Map()).set(name, waiting))
      else this.#waiting.get(run)?.delete(name)
    })
    options.bus.on('run', (run) => (isActive(run) ? this.#sweepSoon() : this.#waiting.delete(run.id)))
  }

  /** Throws for a request that names what is not there. Any other trouble, and all of a schedule's, makes a failed run. */
  async start(request: RunRequest, schedule?: string): Promise<Run> {
    const { store, bus } = this.options
    const { task = 'verify', against = 'mock' } = request
    const id = Date.now().toString(36) + randomBytes(4).toString('hex')
    let run: Run = {
      id,
      ...request,
      task,
      against,
      status: 'queued',
      schedule,
      createdAt: now(),
      counts: countsOf(0, []),
    }
    let problems: Run['problems']
    let project: Project | undefined
    try {
      project = this.options.project()
      const suite = await this.check(project, request)
      run.counts.total = suite?.jobs.size ?? 0
      if (suite) run = { ...run, ...(await this.#queue.prepare(run, project, suite)) }
    } catch (error) {
      const isRefusal = (error as Failure).exitCode === EXIT.usage || diagnosticsOf(error)[0]?.code === 'unavailable'
      if (isRefusal && !schedule) throw error
      problems = this.#problemsOf(error, project)
    }
    await store.update('runs', id, () => run)
    bus.publish('run', run)
    // A sweep sees to this too, but later.
    const expire = (): unknown => this.#isClosed || this.finish(id, 'timeout').catch(this.options.onError)
    if (run.timeout) setTimeout(expire, timerDelay(allowanceOf(run))).unref()
    // The run is stored, so if this step is lost the next sweep makes it good.
    this.#dispatch(run, problems).catch(this.options.onError)
    return run
  }

  #dispatch(run: Run, problems: Run['problems']): Promise<void> {
    if (problems) return this.finish(run.id, 'failed', problems)
    return run.task === 'discovery' ? this.#discover(run) : this.#queue.add(run)
  }

  async check(project: Project, request: RunRequest): Promise<Suite | undefined> {
    this.options.checkTarget(project, request)
    return request.task === 'discovery' ? undefined : suiteFor(project, request)
  }

  /** Ends a run, unless it has ended. Without a status, its results decide. */
  async finish(id: string, given?: RunStatus, problems?: Run['problems']): Promise<void> {
    const { store, bus, onEnded } = this.options
    const results = await store.results(id)
    const ended = await store.update('runs', id, (run) => {
      if (!run || !isActive(run)) return undefined
      const counts = countsOf(run.counts.total, results)
      const found = (['failed', 'interrupted', 'timeout', 'passed'] as const).find((status) => counts[status] > 0)
      const ending = { ...run, finishedAt: now(), counts, owner: undefined }
      if (given)
        return { ...ending, status: given, problems: problems ?? unfinished(run, counts.total - results.length) }
      const failedResets = failedResetsIn(results)
      if (failedResets.length > 0) return { ...ending, status: 'failed', problems: failedResets }
      if (found) return { ...ending, status: found, problems }
      return { ...ending, status: 'failed', problems: problems ?? [nothingVerified(counts.total)] }
    })
    if (!ended) return
    bus.publish('run', ended)
    onEnded(ended)
    await this.#queue.forget(ended)
    await this.#prune()
  }

  fail(id: string, error: unknown, project?: Project): Promise<void> {
    return this.finish(id, 'failed', this.#problemsOf(error, project))
  }

  /** An active run's counts are not stored. */
  async current(run: Run): Promise<Run> {
    const counts = isActive(run) ? countsOf(run.counts.total, await this.options.store.results(run.id)) : run.counts
    return { ...run, counts, owner: undefined }
  }

  waitingIn(id: string): { name: string; waiting: string }[] {
    return Array.from(this.#waiting.get(id) ?? [], ([name, waiting]) => ({ name, waiting }))
  }

  /** Looks at each active run. It goes on doing so while there are any. */
  async sweep(): Promise<void> {
    try {
      const active = (await this.options.store.list('runs')).filter(isActive)
      if (active.length > 0) this.#sweepSoon()
      for (const run of active) {
        const age = Date.now() - Date.parse(run.createdAt)
        if (age > allowanceOf(run)) await this.finish(run.id, 'timeout')
        else if (run.task !== 'discovery') await this.#queue.lookAfter(run)
        else if (age > 60 * SWEEP_MS) await this.finish(run.id, 'interrupted')
      }
    } catch (error) {
      this.#sweepSoon()
      throw error
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearTimeout(this.#timer)
    await this.#queue.close()
  }

  #sweepSoon(): void {
    if (this.#isClosed) return
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      this.sweep().catch(this.options.onError)
    }, SWEEP_MS).unref()
  }

  /** Traffic profiles are on this machine's disk, so no worker could do it. */
  async #discover(run: Run): Promise<void> {
    const project = this.options.project()
    await beginRun(this.options, run.id)
    try {
      for (const result of await discover(project, run)) await report(this.options, run.id, result)
      await this.finish(run.id)
    } catch (error) {
      await this.fail(run.id, error, project)
    }
  }

  #problemsOf(error: unknown, project: Project | undefined): Run['problems'] {
    const redact = project ? forReaders(project, this.options.redact) : this.options.redact
    return diagnosticsOf(error)
      .slice(0, 20)
      .map((problem) => problemToJson(problem, redact))
  }

  async #prune(): Promise<void> {
    const { store, keepRuns, keepDays } = this.options
    const ended = newestFirst(await store.list('runs')).filter((run) => !isActive(run))
    const old = ended.filter(
      ({ createdAt }, at) => at >= keepRuns || Date.now() - Date.parse(createdAt) > keepDays * DAY_MS,
    )
    for (const { id } of old) await store.removeResults(id)
    if (old.length > 0)
      await store.remove(
        'runs',
        old.map(({ id }) => id),
      )
  }
}

const allowanceOf = ({ timeout = '' }: Run): number => parseDuration(timeout, 's') ?? Number.POSITIVE_INFINITY

const now = (): string => new Date().toISOString()

export const newestFirst = (runs: readonly Run[]): Run[] =>
  runs.toSorted((a, b) => b.createdAt.localeCompare(a.createdAt))

/** Marks a run as running. Undefined if it has ended, as by being cancelled. */
export async function beginRun({ store, bus }: Executor, id: string): Promise<Run | undefined> {
  const begun = await store.update('runs', id, (run) =>
    run?.status === 'queued' ? { ...run, status: 'running', startedAt: now() } : undefined,
  )
  if (begun) bus.publish('run', begun)
  const run = begun ?? (await store.get('runs', id))
  return run && isActive(run) ? run : undefined
}

const nothingVerified = (cases: number): NonNullable<Run['problems']>[number] => ({
  code: 'nothing-verified',
  severity: 'error',
  message: `nothing was verified: ${cases > 0 ? 'every case was skipped' : 'there are no cases that it could run'}`,
})

/** A flow that could not be reset is not verified, and its run must not pass. */
function failedResetsIn(results: readonly CaseResult[]): NonNullable<Run['problems']> {
  const problems = results.flatMap(({ entries }) => entries).flatMap((entry) => entry.problems)
  const failed = problems.filter(({ code }) => code === RESET_FAILED)
  return uniqueBy(failed, ({ message }) => message).map((problem) => ({ ...problem, severity: 'error' }))
}

function unfinished({ status }: Run, cases: number): Run['problems'] {
  const message = `${plural(cases, 'case')} had not ended${status === 'queued' ? ': the run was still in the queue' : ''}`
  return cases > 0 ? [{ code: 'unfinished', severity: 'error', message }] : undefined
}
