import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber, scalarText } from '../../core/json/json.ts'
import { placeholdersIn } from '../../expr/syntax.ts'
import { type Value, valuesEqual } from '../../expr/value.ts'
import type { Row } from '../../project/table.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import { type FileResult, finalTries, notRun, succeeded } from '../result.ts'
import type { Job, JobStart, Table } from './plan.ts'

/** Gives the index of the row whose turn it is. */
export type Dealer = (table: Table) => number | Promise<number>

/** What a job that others need leaves them: its captures and cookies, or the reason why they cannot run. */
interface Handover extends Pick<JobStart, 'variables' | 'cookies'> {
  obstacle?: string
}

/** A value shorter than this would be hidden wherever it turned up by chance. */
const SHORTEST_SECRET = 3

/** Works out what each job starts with: the captures and cookies of the jobs that it needs, and its rows. */
export class Handovers {
  readonly #byJob = new Map<Job, Handover>()
  readonly #secrets: Secrets
  readonly #deal: Dealer

  constructor(secrets: Secrets, deal: Dealer) {
    this.#secrets = secrets
    this.#deal = deal
  }

  /** Runs a job whose needs have ended, unless one of them did not pass or the caller has a reason to skip it. */
  async runOrSkip(
    job: Job,
    whySkipped: string | undefined,
    run: (start: JobStart) => Promise<FileResult>,
  ): Promise<FileResult> {
    const received = job.needs.flatMap((need) => this.#byJob.get(need) ?? [])
    const obstacles = received.flatMap(({ obstacle }) => obstacle ?? [])
    const reason = whySkipped ?? obstacles[0]
    if (reason !== undefined) {
      // Down a chain of needs, every job names the one where the trouble began.
      this.#block(job, obstacles.includes(reason) ? reason : `it needs ${job.file.source.name}, which was skipped`)
      return notRun(job.file, job.row?.label, reason)
    }
    const inherited = received.flatMap(({ variables }) => [...variables])
    const rows = await this.#rowsFor(job)
    const columns = rows.flatMap(({ values }) => [...values])
    this.#hideSecrets(columns)
    const result = await run({
      variables: new Map([...inherited, ...columns]),
      cookies: received.flatMap(({ cookies }) => cookies),
      rows,
      notices: clashes(job, inherited),
    })
    if (job.isNeeded) this.#handOver(job, inherited, result)
    return result
  }

  async #rowsFor({ row, dealt }: Job): Promise<Row[]> {
    const rows = row ? [row] : []
    for (const table of dealt) rows.push(table.rows[await this.#deal(table)] as Row)
    return rows
  }

  #handOver(job: Job, inherited: [string, Value][], result: FileResult): void {
    const captures = finalTries(result).flatMap((entry) => entry.captures)
    this.#hideSecrets(captures)
    if (succeeded(result))
      this.#byJob.set(job, { variables: new Map([...inherited, ...captures]), cookies: result.cookies })
    else this.#block(job, `it needs ${job.file.source.name}, which failed`)
  }

  #block(job: Job, obstacle: string): void {
    if (job.isNeeded) this.#byJob.set(job, { variables: new Map(), cookies: [], obstacle })
  }

  #hideSecrets(values: [string, Value][]): void {
    for (const [name, value] of values) {
      const text = typeof value === 'string' || value instanceof JsonNumber ? scalarText(value) : ''
      if (isSecretName(name) && text.length >= SHORTEST_SECRET) this.#secrets.add(text)
    }
  }
}

/** Variables that a case uses, and that its needs have captured with different values. */
function clashes({ file, needs }: Job, handed: [string, Value][]): Diagnostic[] {
  const last = new Map(handed)
  const contested = new Set(
    handed.filter(([name, value]) => !valuesEqual(value, last.get(name) as Value)).map(([name]) => name),
  )
  return (contested.size > 0 ? [...placeholdersIn(file.entries)] : [])
    .filter(({ head }) => contested.delete(head.name))
    .map(({ head: { name, span } }) => ({
      code: 'contested-capture',
      severity: 'notice',
      message: `more than one of ${needs.map((need) => need.file.source.name).join(', ')} has captured "${name}", and the last counts`,
      span,
    }))
}
