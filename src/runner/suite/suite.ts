import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber, scalarText } from '../../core/json/json.ts'
import { placeholdersIn } from '../../expr/syntax.ts'
import { type Value, valuesEqual } from '../../expr/value.ts'
import type { Row } from '../../project/table.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import type { StoredCookie } from '../../wire/http/cookie-jar.ts'
import { type FileResult, finalTries, notRun, succeeded } from '../result.ts'
import type { Job, Table } from './plan.ts'
import { workThrough } from './schedule.ts'

/** What a job begins with, besides what the whole run was given. */
export interface Start {
  variables: Map<string, Value>
  cookies: StoredCookie[]
  rows: Row[]
  notices: Diagnostic[]
}

export interface SuiteOptions {
  limit: number
  secrets: Secrets
  inAnyOrder?: boolean
  canOverlap?(earlier: Job, later: Job): boolean
  /** The index of the row whose turn it is. */
  deal(table: Table): number | Promise<number>
  /** Asked when its turn comes. */
  whySkipped?(job: Job): string | undefined
  run(job: Job, start: Start): Promise<FileResult>
  finish(job: Job, result: FileResult): void
}

/** A value shorter than this would be hidden wherever it turned up by chance. */
const SHORTEST_SECRET = 3

/** Runs jobs, side by side where none needs the other, and hands the captures and cookies of each to those that do. */
export function runSuite(jobs: Iterable<Job>, options: SuiteOptions): Promise<void> {
  const pool = new Map<Job, Pick<Start, 'variables' | 'cookies'> | string>()
  const hide = (values: Iterable<[string, Value]>): void => {
    for (const [name, value] of values) {
      const text = typeof value === 'string' || value instanceof JsonNumber ? scalarText(value) : ''
      if (isSecretName(name) && text.length >= SHORTEST_SECRET) options.secrets.add(text)
    }
  }
  const work = async (job: Job): Promise<FileResult> => {
    const { file, row, needs, dealt } = job
    const given = needs.map((need) => pool.get(need) ?? '')
    const skipped = options.whySkipped?.(job) ?? given.find((each) => typeof each === 'string')
    if (skipped !== undefined) {
      const isOwnCause = !given.includes(skipped)
      if (job.isNeeded) pool.set(job, isOwnCause ? `it needs ${file.source.name}, which was skipped` : skipped)
      return notRun(file, row?.label, skipped)
    }
    const inherited = given.filter((each) => typeof each !== 'string')
    const rows = row ? [row] : []
    for (const table of dealt) rows.push(table.rows[await options.deal(table)] as Row)
    const [handed, own] = [inherited.flatMap((each) => [...each.variables]), rows.flatMap(({ values }) => [...values])]
    hide(own)
    const cookies = inherited.flatMap((each) => each.cookies)
    const result = await options.run(job, {
      variables: new Map([...handed, ...own]),
      cookies,
      rows,
      notices: clashes(job, handed),
    })
    if (!job.isNeeded) return result
    const captures = finalTries(result).flatMap((entry) => entry.captures)
    hide(captures)
    const legacy = { variables: new Map([...handed, ...captures]), cookies: result.cookies }
    pool.set(job, succeeded(result) ? legacy : `it needs ${file.source.name}, which failed`)
    return result
  }
  return workThrough(jobs, { ...options, needsOf: ({ needs }) => needs, work })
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
