import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { entryOf } from '../../core/collections.ts'
import { type Diagnostic, invalid } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, isFolder, isReallyInside, realPath } from '../../core/fs/files.ts'
import type { Value } from '../../expr/value.ts'
import { type Directive, directivesOf } from '../../hurl/directives.ts'
import { readHurlFile } from '../../hurl/parse.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { type Row, readTable } from '../../project/table.ts'
import type { StoredCookie } from '../../wire/http/cookie-jar.ts'

export interface Case {
  file: HurlFile
  folder: string
}

export interface Table {
  path: string
  rows: Row[]
}

/** One run of a case: the only one, or that of one row. */
export interface Job extends Case {
  /** Its row of a `# @data` table. */
  row?: Row
  /** The tables of `# @deal`, each of which gives it a row when it starts. */
  dealt: Table[]
  needs: Job[]
  isNeeded: boolean
  /** It was chosen, where others run only because it needs them. */
  isChosen: boolean
  /** One for all the jobs that `# @needs` ties together. Absent for a job that stands alone. */
  group?: Job
}

/** What a job begins with, besides what the whole run was given. */
export interface JobStart {
  variables: Map<string, Value>
  cookies: StoredCookie[]
  rows: Row[]
  notices: Diagnostic[]
}

/** The jobs of some cases and of all that they need, each after its needs. With a `root`, no file outside it is read. */
export function planJobs(cases: readonly Case[], root?: string): Job[] {
  const planner = new Planner(cases, root)
  for (const each of cases) planner.add(each)
  return planner.finish()
}

class Planner {
  readonly #jobs: Job[] = []
  readonly #given: Map<string, Case>
  readonly #planned = new Map<string, Job[]>()
  readonly #tables = new Map<string, Table>()

  readonly #root: string | undefined

  constructor(cases: readonly Case[], root: string | undefined) {
    this.#root = root
    this.#given = new Map(cases.map((each) => [identityOf(each.file.source.name), each]))
  }

  /** A file that is named twice runs twice, as in Hurl, unless another needs it. */
  add(given: Case): void {
    const identity = identityOf(given.file.source.name)
    if (!this.#planned.get(identity)?.[0]?.isNeeded) this.#plan(given, identity, [])
  }

  finish(): Job[] {
    const groupOf = (job: Job): Job => (job.group && job.group !== job ? groupOf(job.group) : job)
    for (const job of this.#jobs) {
      for (const need of job.needs) {
        const root = groupOf(need)
        groupOf(job).group = root
        root.group = root
      }
    }
    for (const job of this.#jobs) job.group &&= groupOf(job)
    return this.#jobs
  }

  #plan({ file, folder }: Case, identity: string, trail: [identity: string, name: string][]): Job[] {
    const within: typeof trail = [...trail, [identity, file.source.name]]
    const needs = directivesOf(file, 'needs').flatMap((directive) =>
      namesIn(directive, folder).map((name) => this.#need(join(folder, name), directive, within)),
    )
    const [data, second] = directivesOf(file, 'data')
    if (second)
      throw mistake(second, 'a case can run for the rows of only one table', 'take rows of others with # @deal')
    const dealt = directivesOf(file, 'deal').map((directive) => this.#table(directive, folder))
    const shared = { file, folder, dealt, needs, isNeeded: false, isChosen: this.#given.has(identity) }
    const jobs: Job[] = data ? this.#table(data, folder).rows.map((row) => ({ ...shared, row })) : [shared]
    this.#planned.set(identity, jobs)
    for (const job of jobs) this.#jobs.push(job)
    return jobs
  }

  #need(written: string, directive: Directive, trail: [string, string][]): Job {
    const path = [written, `${written}.hurl`].find(isFile)
    if (!path)
      throw mistake(directive, `there is no case ${displayPath(written)}`, "names start from this case's folder")
    this.#checkInside(path, directive)
    const identity = identityOf(path)
    const start = trail.findIndex(([each]) => each === identity)
    if (start >= 0) {
      const names = trail.slice(start).map(([, name]) => name)
      throw mistake(
        directive,
        `cases need each other: ${[...names, names[0]].join(' -> ')}`,
        'remove one of these needs',
      )
    }
    const found = (): Case => this.#given.get(identity) ?? { file: readHurlFile(path), folder: dirname(path) }
    const job = (this.#planned.get(identity) ?? this.#plan(found(), identity, trail))[0] as Job
    if (job.row)
      throw mistake(
        directive,
        `${job.file.source.name} runs once for each row, so it has no one set of captures`,
        'give it # @deal in place of # @data',
      )
    job.isNeeded = true
    return job
  }

  #checkInside(path: string, directive: Directive): void {
    if (this.#root && !isReallyInside(this.#root, path))
      throw mistake(directive, `${displayPath(path)} is outside the project`, 'move it inside')
  }

  #table(directive: Directive, folder: string): Table {
    const path = resolve(folder, directive.text)
    if (!isFile(path))
      throw mistake(
        directive,
        `there is no table ${displayPath(path)}`,
        "name a CSV or JSON file, from this case's folder",
      )
    this.#checkInside(path, directive)
    return entryOf(this.#tables, path, () => ({ path, rows: readTable(path) }))
  }
}

const identityOf = (path: string): string => realPath(resolve(path))

const isFile = (path: string): boolean => existsSync(path) && !isFolder(path)

const mistake = ({ span }: Directive, message: string, hint: string): Error =>
  invalid({ code: 'invalid-directive', message, span, hint })

/** Names are parted by commas, or by spaces unless those are in a file's name. */
function namesIn(directive: Directive, folder: string): string[] {
  if (directive.text === '') throw mistake(directive, 'name the case that this one needs', 'as in # @needs login.hurl')
  return directive.text
    .split(/\s*,\s*/)
    .flatMap((name) => (isFile(join(folder, name)) || isFile(join(folder, `${name}.hurl`)) ? name : name.split(/\s+/)))
    .filter(Boolean)
}
