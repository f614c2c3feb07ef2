import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { findOpenApiFile } from '../../contract/workspace.ts'
import { entryOf, uniqueBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, writeFiles } from '../../core/fs/files.ts'
import type { Source } from '../../core/source/source.ts'
import { OpenApi } from '../../openapi/api.ts'
import type { Finding } from '../../openapi/findings.ts'
import { type Project, sourceFilesIn } from '../../project/project.ts'
import { type Step, traceFlows } from '../flows/flows.ts'
import { inferPaths, isDescribable, loosened } from '../infer/operations.ts'
import { pathTemplatesOf } from '../infer/paths.ts'
import type { Recorded } from '../recorded.ts'
import { caseEntryOf, statusTextOf } from './case-entries.ts'
import { CaseFiles } from './case-files.ts'
import { independentGroups, isHttpWrite } from './case-groups.ts'
import { driftOf } from './drift.ts'
import { requestKeyOf } from './mock-request.ts'
import { MocksFile } from './mocks-file.ts'
import { slugOf } from './names.ts'
import { updateOpenApi } from './openapi-file.ts'
import { type Sequence, sequencesOf } from './sequences.ts'
import { stabilize } from './stabilize.ts'
import { contentOf, readIfExists } from './yaml-file.ts'

export interface WriteOptions {
  /** Take in traffic that contradicts the contract. */
  widen?: boolean
  /** Writes the mocks and cases in place of the usual ones, for a format that says more than traffic does.
   * Its values are then mere examples, which suggest no formats. */
  describe?(traffic: Recorded[], mocks: MocksFile, cases: CaseFiles, files: Map<string, Buffer>): void
}

export interface WriteResult {
  folder: string
  exchanges: number
  mocks: number
  cases: number
  /** The files that differ from what was there before. */
  changed: string[]
  /** Drift, and what else was not taken in. */
  warnings: Diagnostic[]
}

/** The contract as it was before this traffic. */
interface Base {
  documentFile: string
  document: Source
  api: OpenApi | undefined
  mocks: Source
  cases: CaseFiles
}

const contentOn = (file: string): Buffer | undefined => (existsSync(file) ? readFileSync(file) : undefined)
const isSame = (a: Buffer | undefined, b: Buffer | undefined): boolean =>
  a === b || (a !== undefined && b !== undefined && a.equals(b))

/** Turns redacted traffic into a contract's files. Each write starts from the contract as it was, with all the traffic so far. */
export class ContractWriter {
  readonly #project: Project
  readonly #service: string
  readonly #folder: string
  #base: Base
  /** For each file that we have changed, what the base has there. */
  readonly #originals = new Map<string, Buffer | undefined>()
  #seen: Map<string, Buffer | undefined>

  /** Throws if the contract is there and cannot be read, before anything is recorded. */
  constructor(project: Project, service: string) {
    this.#project = project
    this.#service = service
    this.#folder = project.contractFolder(service)
    this.#base = this.#readBase()
    this.#seen = this.#snapshot()
  }

  /** Whether traffic has a schema to contradict. */
  get hasSchema(): boolean {
    return this.#base.api !== undefined
  }

  get credentialNames(): string[] {
    return this.#base.api?.credentialNames ?? []
  }

  /** The mocks and cases, as they were last seen on disk, for which `test` holds. */
  filesWhere(test: (text: string) => boolean): string[] {
    return [...this.#seen]
      .filter(([, content]) => content && test(content.toString()))
      .map(([file]) => displayPath(file))
  }

  write(traffic: readonly Recorded[], options: WriteOptions = {}): WriteResult {
    this.#adoptEdits()
    const { api, document, documentFile } = this.#base
    const mocks = new MocksFile(this.#base.mocks)
    const cases = this.#base.cases.fork()
    const stable = mocks.isEmpty || options.describe ? traffic : stabilize(traffic, mocks)
    const { kept, warnings, newValues } = this.#withoutDrift(stable, options.widen === true)
    const steps = traceFlows(kept)
    const templates = pathTemplatesOf(
      steps.filter(({ recorded }) => recorded.request.protocol === 'http'),
      api,
    )
    const caseBodies = new Map<string, Buffer>()
    if (options.describe) options.describe(kept, mocks, cases, caseBodies)
    else warnings.push(...this.#describe(steps, templates, mocks, cases, caseBodies))
    const described = [...templates]
      .filter(([{ recorded }]) => isDescribable(recorded))
      .map(([{ recorded }, template]) => [template, recorded] as const)
    const files = new Map<string, string | Buffer | undefined>()
    const put = (name: string, content: string | Buffer | undefined): unknown =>
      files.set(join(this.#folder, name), content)
    if (described.length > 0 && (!api || api.isInferred))
      files.set(
        documentFile,
        updateOpenApi(
          document,
          this.#service,
          options.describe ? loosened(inferPaths(described)) : inferPaths(described),
          newValues,
          options.widen === true,
        ),
      )
    for (const [name, bytes] of mocks.bodies) put(name, bytes)
    for (const name of mocks.orphans) put(name, undefined)
    if (!mocks.isEmpty) put('mocks.yaml', mocks.text())
    const caseChanges = cases.changes()
    for (const [name, bytes] of caseBodies)
      if ([...caseChanges.values()].some((text) => text?.includes(name.slice(0, 15)))) put(`cases/${name}`, bytes)
    for (const [name, text] of caseChanges) put(`cases/${name}.hurl`, text)
    const changed = this.#commit(files)
    return {
      folder: displayPath(this.#folder),
      exchanges: kept.length,
      mocks: mocks.size,
      cases: cases.size,
      changed,
      warnings,
    }
  }

  #readBase(): Base {
    const existing = findOpenApiFile(this.#folder)
    const documentFile = existing ?? join(this.#folder, 'openapi.yaml')
    const mocks = readIfExists(join(this.#folder, 'mocks.yaml'))
    contentOf(mocks)
    return {
      documentFile,
      document: readIfExists(documentFile),
      api: existing ? new OpenApi(existing, this.#project.root) : undefined,
      mocks,
      cases: new CaseFiles(join(this.#folder, 'cases')),
    }
  }

  #snapshot(): Map<string, Buffer | undefined> {
    const files = [
      this.#base.documentFile,
      ...sourceFilesIn(this.#folder).filter((file) => /\.(ya?ml|hurl)$/.test(file)),
    ]
    return new Map(files.map((file) => [file, contentOn(file)]))
  }

  /** If someone has saved a file since our last write, what is on disk becomes the base. */
  #adoptEdits(): void {
    const now = this.#snapshot()
    if (now.size === this.#seen.size && [...now].every(([file, content]) => isSame(content, this.#seen.get(file))))
      return
    const wasOurs = isSame(now.get(this.#base.documentFile), this.#seen.get(this.#base.documentFile))
    // A schema that only this traffic has shaped must not be held against the rest of it.
    const { api, document } = this.#base
    this.#base = { ...this.#readBase(), ...(wasOurs && { api, document }) }
    for (const file of this.#originals.keys())
      if (!wasOurs || file !== this.#base.documentFile) this.#originals.delete(file)
  }

  #withoutDrift(
    traffic: readonly Recorded[],
    widen: boolean,
  ): { kept: Recorded[]; warnings: Diagnostic[]; newValues: Finding[] } {
    const { api } = this.#base
    if (!api) return { kept: [...traffic], warnings: [], newValues: [] }
    const templates = pathTemplatesOf(traceFlows(traffic.filter(isDescribable)), api)
    const drifts = new Map(
      Array.from(templates, ([{ recorded }, template]) => [recorded, driftOf(api, recorded, template)]),
    )
    const isTaken = (recorded: Recorded): boolean =>
      !drifts.get(recorded)?.problems.length || (widen && (drifts.get(recorded)?.canWiden === true || !api.isInferred))
    const hintFor = (recorded: Recorded): string => {
      if (isTaken(recorded))
        return api.isInferred
          ? 'the schema was widened to take it in'
          : 'it was recorded all the same; the document is unedited'
      if (!api.isInferred) return "the exchange was left out, since the provider's own document forbids it"
      return widen
        ? 'the exchange was left out: loosen this rule by hand to take it in'
        : 'the exchange was left out; --widen takes it in'
    }
    const warnings = [...drifts].flatMap(([recorded, { problems }]) =>
      problems.map((problem) => ({ ...problem, hint: hintFor(recorded) })),
    )
    const kept = traffic.filter(isTaken)
    return {
      kept,
      warnings: uniqueBy(warnings, ({ message }) => message),
      newValues: kept.flatMap((recorded) => drifts.get(recorded)?.newValues ?? []),
    }
  }

  #describe(
    steps: Step[],
    templates: Map<Step, string>,
    mocks: MocksFile,
    cases: CaseFiles,
    caseBodies: Map<string, Buffer>,
  ): Diagnostic[] {
    const sequences = sequencesOf(steps)
    const outcomes = new Map(sequences.map((sequence) => [sequence.key, { sequence, outcome: mocks.take(sequence) }]))
    const keys = new Map<Step, string[]>()
    for (const { key, exchanges } of sequences)
      for (const { step } of exchanges) entryOf(keys, step, () => []).push(key)
    const needed = new Set(steps.flatMap((step) => [...step.needs]))
    const ownKey = ({ recorded }: Step): string => requestKeyOf(recorded)
    // A repeat that no mock has kept is left out of the cases too, as is a stream that a case would wait on for ever.
    const replayed = uniqueBy(
      steps.filter(
        (step) => (keys.has(step) && !step.recorded.isEndless) || needed.has(step) || !step.recorded.response,
      ),
      (step) => (step.recorded.response ? step : ownKey(step)),
    )
    const keyOf = (step: Step): string => (step.recorded.replyCounts ? undefined : keys.get(step)?.[0]) ?? ownKey(step)
    const linksOf = (step: Step): string[] => (step.recorded.replyCounts ? [step.recorded.request.path] : [keyOf(step)])
    const statusesOf = (key: string): string[] | undefined => {
      const { sequence, outcome } = outcomes.get(key) ?? {}
      return outcome === 'replaced'
        ? (sequence as Sequence).exchanges.flatMap(({ recorded }) =>
            recorded.response ? statusTextOf(recorded.response) : [],
          )
        : undefined
    }
    for (const group of independentGroups(replayed, linksOf)) {
      const lead = group.find(isHttpWrite) ?? (group[0] as Step)
      const { request } = lead.recorded
      const standsAlone = group.length === 1 && !isHttpWrite(lead)
      const name = slugOf(
        request.protocol === 'grpc'
          ? request.path.replace(/.*\./, '')
          : `${request.method.toLowerCase()} ${templates.get(lead)}`,
      )
      const entries = group.map((step) => ({ key: keyOf(step), entry: caseEntryOf(step, this.#service, caseBodies) }))
      cases.take(standsAlone || isHttpWrite(lead) ? name : `${name}-flow`, entries, standsAlone, statusesOf)
    }
    const edited = [...outcomes.values()]
      .filter(({ outcome }) => outcome === 'edited')
      .map(({ sequence }) => sequence.exchanges[0]?.recorded.request)
    return [
      ...edited.map(
        (request): Diagnostic => ({
          code: 'kept-edit',
          severity: 'notice',
          message: `the mock for ${request?.method} ${request?.target} has been edited by hand, and was kept`,
        }),
      ),
      ...Array.from(
        cases.overtaken,
        (name): Diagnostic => ({
          code: 'flow-changed',
          severity: 'warning',
          message: `cases/${name}.hurl loses entries: this traffic has some of its requests, with other answers`,
          hint: 'a request has one sequence of answers, so record flows that share a request in one go',
        }),
      ),
    ]
  }

  /** Brings the folder to the given state. What an earlier write of ours made, and this one does not, is put back. */
  #commit(files: Map<string, string | Buffer | undefined>): string[] {
    const wanted = new Map(this.#originals)
    for (const [file, content] of files) wanted.set(file, typeof content === 'string' ? Buffer.from(content) : content)
    const changes = [...wanted].filter(([file, content]) => !isSame(content, contentOn(file)))
    for (const [file] of changes) if (!this.#originals.has(file)) this.#originals.set(file, contentOn(file))
    writeFiles(changes.flatMap(([file, content]): [string, Buffer][] => (content ? [[file, content]] : [])))
    for (const [file, content] of changes) if (!content) rmSync(file, { force: true })
    this.#seen = this.#snapshot()
    return [...this.#originals]
      .filter(([file, original]) => !isSame(original, wanted.get(file)))
      .map(([file]) => displayPath(file))
  }
}
