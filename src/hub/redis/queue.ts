import { Queue as BullQueue } from 'bullmq'
import type { Redis } from 'ioredis'
import { configFilesIn, type Project } from '../../project/project.ts'
import type { Suite } from '../../verify/suite/suite.ts'
import { pack } from '../bundle.ts'
import type { Run } from '../runs/records.ts'
import type { Queue, Runs } from '../runs/runs.ts'
import type { Link } from './link.ts'
import { resultsKey } from './store.ts'
import { QUEUE, stagesOf, type Unit, workKey } from './units.ts'

/** Puts the units of runs on BullMQ, a stage at a time. Every step may be done twice, so no replica is in charge. */
export class RedisQueue implements Queue {
  readonly #runs: Runs
  readonly #link: Link
  readonly #connection: Redis
  readonly #queue: BullQueue<Unit>
  /** For each run, the cases that its present stage still lacks. */
  readonly #lacking = new Map<string, Set<string>>()

  constructor(runs: Runs, link: Link) {
    this.#runs = runs
    this.#link = link
    this.#connection = link.connect()
    this.#queue = new BullQueue<Unit>(QUEUE.name, {
      connection: this.#connection,
      prefix: QUEUE.prefix,
      skipVersionCheck: true,
    })
    this.#queue.on('error', () => undefined)
    runs.options.bus.on('progress', ({ run, name, status }) => {
      const lacking = this.#lacking.get(run)
      if (status !== 'waiting' && lacking?.delete(name) && lacking.size === 0)
        this.#advance(run).catch(runs.options.onError)
    })
    runs.options.bus.on('run', ({ id, finishedAt }) => finishedAt && this.#lacking.delete(id))
  }

  async prepare({ id, against }: Run, project: Project, suite: Suite): Promise<Partial<Run>> {
    const files = pack(project, suite, configFilesIn(project.root))
    const work = { files: JSON.stringify(files), stages: JSON.stringify(stagesOf(id, suite, against)) }
    await this.#link.ask((client) => client.hset(workKey(id), work))
    return {}
  }

  add({ id }: Run): Promise<void> {
    return this.#advance(id)
  }

  lookAfter({ id }: Run): Promise<void> {
    return this.#advance(id)
  }

  /** Units that are still on the queue find that their run has ended. */
  async forget({ id }: Run): Promise<void> {
    await this.#link.ask((client) => client.del(workKey(id)))
  }

  async close(): Promise<void> {
    this.#connection.disconnect()
  }

  #advance(id: string): Promise<void> {
    return this.#link.inTurn(`advance ${id}`, async () => {
      const [plan, names] = await this.#link.ask((client) =>
        Promise.all([client.hget(workKey(id), 'stages'), client.hkeys(resultsKey(id))]),
      )
      if (!plan) return this.#runs.finish(id, 'interrupted')
      const done = new Set(names)
      const isOpen = ({ cases }: Unit): boolean => cases.some(({ name }) => !done.has(name))
      const units = (JSON.parse(plan) as Unit[][]).find((stage) => stage.some(isOpen))?.filter(isOpen)
      if (!units) return this.#runs.finish(id)
      this.#lacking.set(
        id,
        new Set(units.flatMap(({ cases }) => cases.map(({ name }) => name)).filter((name) => !done.has(name))),
      )
      // BullMQ passes over a unit whose id it has already.
      const jobs = units.map((data) => {
        const jobId = `${id}-${Buffer.from(data.cases[0]?.name ?? '').toString('base64url')}`
        return { name: 'unit', data, opts: { jobId, removeOnComplete: true, removeOnFail: true } }
      })
      if (this.#connection.status === 'ready') await this.#link.ask(() => this.#queue.addBulk(jobs))
    })
  }
}
