import { isProcessAlive } from '../../core/fs/lock.ts'
import type { Project } from '../../project/project.ts'
import { executeCases, suiteFor } from './execute.ts'
import { isActive, type Run } from './records.ts'
import { beginRun, type Queue, type Runs } from './runs.ts'

/** A run that never began is taken up after a restart, unless it has waited for so long that nobody expects it. */
const MOST_WAIT_MS = 3_600_000

/** Runs some runs at a time in this process, in the order in which they came. */
export class LocalQueue implements Queue {
  readonly #runs: Runs
  readonly #concurrency: number
  readonly #own = new Set<string>()
  readonly #waiting: Run[] = []
  readonly #running = new Map<string, AbortController>()
  #isClosed = false

  constructor(runs: Runs, concurrency: number) {
    this.#runs = runs
    this.#concurrency = concurrency
  }

  async prepare({ id }: Run): Promise<Partial<Run>> {
    this.#own.add(id)
    return { owner: process.pid }
  }

  async add(run: Run): Promise<void> {
    this.#waiting.push(run)
    this.#next()
  }

  async lookAfter(run: Run): Promise<void> {
    const { id, owner = process.pid, status, createdAt } = run
    // In a container every start has the same process id.
    if (this.#own.has(id) || (owner !== process.pid && isProcessAlive(owner))) return
    if (status === 'running' || Date.now() - Date.parse(createdAt) > MOST_WAIT_MS)
      return this.#runs.finish(id, 'interrupted')
    this.#own.add(id)
    if (
      await this.#runs.options.store.update('runs', id, (old) =>
        old && old.owner === run.owner ? { ...old, owner: process.pid } : undefined,
      )
    )
      await this.add(run)
  }

  async forget({ id }: Run): Promise<void> {
    this.#own.delete(id)
    this.#running.get(id)?.abort()
  }

  async close(): Promise<void> {
    this.#isClosed = true
    for (const id of [...this.#running.keys()]) await this.#runs.finish(id, 'interrupted')
  }

  #next(): void {
    const run = this.#running.size < this.#concurrency && !this.#isClosed ? this.#waiting.shift() : undefined
    if (!run) return
    const stopping = new AbortController()
    this.#running.set(run.id, stopping)
    this.#execute(run.id, stopping)
      .catch((error: unknown) => {
        this.#runs.options.onError(error)
        this.#own.delete(run.id)
      })
      .finally(() => {
        this.#running.delete(run.id)
        this.#next()
      })
  }

  async #execute(id: string, stopping: AbortController): Promise<void> {
    const { options } = this.#runs
    const run = await beginRun(options, id)
    if (!run) return
    // Another server of this project may have been asked to cancel it.
    const watch = setInterval(
      () => options.store.get('runs', id).then((now) => (now && isActive(now)) || stopping.abort(), options.onError),
      2000,
    )
    let project: Project | undefined
    try {
      // The files are read now, so a case that was edited while the run waited runs as it is.
      project = options.project()
      await executeCases(options, project, await suiteFor(project, run), run, stopping.signal)
      await this.#runs.finish(id)
    } catch (error) {
      await this.#runs.fail(id, error, project)
    } finally {
      clearInterval(watch)
    }
  }
}
