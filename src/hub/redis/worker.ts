import { relative } from 'node:path'
import { Worker as BullWorker } from 'bullmq'
import { entryOf } from '../../core/collections.ts'
import { causeOf } from '../../core/diagnostics/diagnostic.ts'
import { sleep } from '../../core/duration.ts'
import type { Project } from '../../project/project.ts'
import { bookInto, type Ledger, type Overdraft } from '../../runner/guards/ledger.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { detailsOf, type JobDetails, type Suite } from '../../verify/suite/suite.ts'
import { unpack } from '../bundle.ts'
import { verdictOn } from '../runs/case-result.ts'
import { type Executor, executeCases, report, suiteFor } from '../runs/execute.ts'
import { isActive, type Run } from '../runs/records.ts'
import { beginRun } from '../runs/runs.ts'
import { keyOf, type Link } from './link.ts'
import { resultsKey } from './store.ts'
import { QUEUE, type Unit, workKey } from './units.ts'

interface WorkerOptions extends Executor {
  concurrency: number
  /** Where the files are that bothways.yaml names for secrets. */
  secretsFolder: string
  onUnit(unit: Unit): void
  onError(error: unknown): void
}

/** A run's files, kept for as long as its units keep coming. */
interface Checkout {
  project: Project
  suite: Suite
}

/** A worker that has not been heard from for this long is taken for dead. */
const LOCK_MS = 6000
const MOST_ATTEMPTS = 4
const STOP_GRACE_MS = 8000
const MAY_HAVE_WRITTEN = 'its worker was lost after it had begun, and it may have written, so it is not run again'

/** Takes units off the queue and runs them. All that it needs comes from Redis, but for secrets. */
export class Worker {
  readonly #link: Link
  readonly #options: WorkerOptions
  readonly #worker: BullWorker<Unit>
  readonly #checkouts = new Map<string, Promise<Checkout>>()
  readonly #removals = new Map<string, () => void>()
  readonly #active = new Map<AbortController, string>()
  readonly #timer: NodeJS.Timeout
  readonly #disconnect: () => void

  constructor(link: Link, options: WorkerOptions) {
    const connection = link.connect()
    this.#link = link
    this.#options = options
    this.#disconnect = () => connection.disconnect()
    this.#worker = new BullWorker<Unit>(QUEUE.name, ({ data }) => this.#take(data), {
      connection,
      prefix: QUEUE.prefix,
      concurrency: options.concurrency,
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS / 3,
      maxStalledCount: MOST_ATTEMPTS,
      skipVersionCheck: true,
    })
    this.#worker.on('error', () => undefined).on('failed', (_, error) => options.onError(error))
    options.bus.on('run', (run) => isActive(run) || this.#drop(run.id))
    // An event may be missed, and a cancelled run must not go on sending.
    this.#timer = setInterval(() => this.#dropEnded().catch(options.onError), LOCK_MS)
  }

  async ready(): Promise<void> {
    await Promise.all([this.#worker.waitUntilReady(), this.#link.subscribed])
  }

  /** Lets its cases end for a while. Those that do not are left as a dead worker's are. */
  async close(): Promise<void> {
    const closed = new AbortController()
    await Promise.race([this.#worker.close(), sleep(STOP_GRACE_MS, closed.signal)])
    closed.abort()
    clearInterval(this.#timer)
    for (const run of [...this.#checkouts.keys()]) this.#drop(run)
    this.#disconnect()
  }

  async #dropEnded(): Promise<void> {
    for (const id of [...this.#checkouts.keys()]) {
      const run = await this.#options.store.get('runs', id)
      if (!run || !isActive(run)) this.#drop(id)
    }
  }

  #drop(run: string): void {
    for (const [stopping, id] of this.#active) if (id === run) stopping.abort()
    this.#removals.get(run)?.()
    this.#removals.delete(run)
    this.#checkouts.delete(run)
  }

  async #checkOut(run: Run): Promise<Checkout> {
    const files = await this.#link.client.hget(workKey(run.id), 'files')
    const { project, remove } = unpack(JSON.parse(files ?? '{}'), this.#options.secretsFolder)
    this.#removals.set(run.id, remove)
    return { project, suite: await suiteFor(project, run) }
  }

  async #take(unit: Unit): Promise<void> {
    const stopping = new AbortController()
    this.#active.set(stopping, unit.run)
    try {
      const run = await beginRun(this.#options, unit.run)
      if (!run) return
      this.#options.onUnit(unit)
      const attempts = await this.#link.client.hincrby(workKey(run.id), `attempts ${unit.cases[0]?.name}`, 1)
      if (attempts > MOST_ATTEMPTS)
        await this.#settle(unit, 'interrupted', `${MOST_ATTEMPTS} workers were lost while they ran it`)
      else await this.#run(unit, run, stopping.signal)
    } catch (error) {
      if (!stopping.signal.aborted)
        await this.#settle(unit, 'failed', this.#options.redact(`the worker could not run it: ${causeOf(error)}`))
    } finally {
      this.#active.delete(stopping)
    }
  }

  async #settle({ run, cases }: Unit, status: 'failed' | 'interrupted', reason: string): Promise<void> {
    for (const { name, service } of cases) await report(this.#options, run, verdictOn(name, service, status, reason))
  }

  async #run(unit: Unit, run: Run, signal: AbortSignal): Promise<void> {
    const { client } = this.#link
    const { project, suite } = await entryOf(this.#checkouts, run.id, () => this.#checkOut(run))
    const own = [...suite.jobs].filter(([, { key }]) => unit.cases.some(({ name }) => name === key))
    if (own.length < unit.cases.length) throw new Error('it is not among the files that were sent')
    const jobs = await this.#stillToRun(unit, own)
    const workspaces = suite.workspaces.filter((workspace) =>
      [...jobs.values()].some((details) => details.workspace === workspace),
    )
    await executeCases(this.#options, project, { workspaces, jobs, chosen: suite.chosen }, run, signal, {
      skipsLiveSchema: !unit.isFirst,
      ledger: sharedLedger(this.#link, run.id),
      deal: async ({ path, rows }) =>
        ((await client.hincrby(keyOf('turns'), relative(project.root, path), 1)) - 1) % rows.length,
      // The mark is in Redis before the first request leaves, and only one worker can set it.
      beforeCase: async (job) => {
        const { writes, key, workspace } = detailsOf(suite, job)
        if (!writes || run.against === 'mock' || (await client.hsetnx(workKey(run.id), `begun ${key}`, '1')))
          return undefined
        await report(this.#options, run.id, verdictOn(key, workspace.contract.name, 'interrupted', MAY_HAVE_WRITTEN))
        return MAY_HAVE_WRITTEN
      },
    })
  }

  /** After a lost worker: the cases without a result, and the reads that they need. What needs a write is interrupted. */
  async #stillToRun(unit: Unit, own: [Job, JobDetails][]): Promise<Map<Job, JobDetails>> {
    const { client } = this.#link
    const names = own.map(([, { key }]) => key)
    const [results, marks] = await Promise.all([
      client.hmget(resultsKey(unit.run), ...names),
      client.hmget(workKey(unit.run), ...names.map((name) => `begun ${name}`)),
    ])
    const spent = new Set<Job>()
    const wanted = new Set<Job>()
    for (const [at, [job, { key, workspace }]] of own.entries()) {
      if (marks[at] || job.needs.some((need) => spent.has(need))) spent.add(job)
      if (results[at]) continue
      const reason = marks[at] ? MAY_HAVE_WRITTEN : 'its worker was lost, and it needs a case that may have written'
      if (spent.has(job))
        await report(this.#options, unit.run, verdictOn(key, workspace.contract.name, 'interrupted', reason))
      else wanted.add(job)
    }
    for (const job of wanted) for (const need of job.needs) wanted.add(need)
    return new Map(own.filter(([job]) => wanted.has(job)))
  }
}

/** The sums of a run's guards, for all its workers. */
const sharedLedger = (link: Link, run: string): Ledger => ({
  async book(charges) {
    let overdraft: Overdraft | undefined
    await link.update(workKey(run), 'sums', (old) => {
      const sums = new Map<string, string>(JSON.parse(old || '[]'))
      overdraft = bookInto(sums, charges)
      return overdraft ? undefined : JSON.stringify([...sums])
    })
    return overdraft
  },
})
