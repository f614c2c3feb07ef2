import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { findOpenApiFile } from '../../contract/workspace.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { contentOn, isSameContent } from '../../core/fs/change.ts'
import { displayPath, writeFiles } from '../../core/fs/files.ts'
import type { JsonObject } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Source } from '../../core/source/source.ts'
import { OpenApi } from '../../openapi/api.ts'
import type { Finding } from '../../openapi/findings.ts'
import { type Project, sourceFilesIn } from '../../project/project.ts'
import { protocolOf } from '../../protocols/table.ts'
import { addFlowToDraft, identifyFlow } from '../flow-files/flow.ts'
import { type Step, traceFlows } from '../flows/flows.ts'
import { asContractHolds } from '../infer/calls.ts'
import { listOf, mapOf } from '../infer/merge/merge-schema.ts'
import { completionsFor } from '../infer/merge/older-responses.ts'
import { inferPaths, isDescribable, loosened } from '../infer/operations.ts'
import { pathTemplatesOf } from '../infer/paths/paths.ts'
import type { Recorded } from '../recorded.ts'
import { agreeingWithBodies } from '../replayable/checksums.ts'
import { CaseFiles } from './cases/case-files.ts'
import { droppedNotices } from './cases/learnt-entries.ts'
import { addToDraft, type Draft, filesOfDraft } from './draft.ts'
import { withoutDrift } from './drift.ts'
import { MocksFile } from './mocks-file.ts'
import { updateOpenApi } from './openapi-file.ts'
import { stabilize, unflowedAnswers } from './stabilize.ts'
import { contentOf, readIfExists } from './yaml-file.ts'

export interface WriteOptions {
  /** Take in traffic that contradicts the contract. */
  widen?: boolean
  /** Makes the traffic one flow. Without a name it updates the flow that it repeats, or else is a new one. */
  flow?: { name?: string }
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
  /** The flow that the traffic is, if it is one. */
  flow?: string
  isNewFlow?: boolean
  /** The exchanges as they were written. */
  traffic?: Recorded[]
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

/** A format that describes its own mocks has them for its exchanges as they are. */
const trafficToWrite = (exchanges: readonly Recorded[], { describe }: WriteOptions): readonly Recorded[] =>
  describe ? exchanges : asContractHolds(exchanges)

/** Turns redacted traffic into a contract's files. Each write starts from the contract as it was, with all the traffic so far. */
export class ContractWriter {
  readonly #project: Project
  readonly #service: string
  readonly #folder: string
  #base: Base
  /** For each file that we have changed, what the base has there. */
  readonly #originals = new Map<string, Buffer | undefined>()
  #seen: Map<string, Buffer | undefined>
  /** The new flow that the last write made. */
  #ownFlow: string | undefined
  /** The same, once it has become part of the base. The rest of the traffic must go to it, and not to yet another. */
  #adoptedFlow: string | undefined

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

  write(exchanges: readonly Recorded[], options: WriteOptions = {}): WriteResult {
    this.#adoptEdits()
    const traffic = trafficToWrite(exchanges, options)
    const { api, documentFile } = this.#base
    const draft: Draft = {
      api,
      mocks: new MocksFile(this.#base.mocks),
      cases: this.#base.cases.fork(),
      caseBodies: new Map(),
    }
    const { mocks, cases, caseBodies } = draft
    const flow = options.flow && identifyFlow(traffic, mocks, options.flow.name ?? this.#adoptedFlow)
    const isAsItCame = mocks.isEmpty || options.describe
    const stable = flow?.traffic ?? (isAsItCame ? traffic : stabilize(traffic, unflowedAnswers(mocks)))
    const { kept, warnings, newValues } = withoutDrift(
      api,
      agreeingWithBodies(stable, flow?.madeUp),
      options.widen === true,
      this.#base.mocks,
    )
    const steps = traceFlows(kept)
    const withUrls = steps.filter(({ recorded }) => protocolOf(recorded.request).hasUrls)
    const templates = pathTemplatesOf(withUrls, api)
    if (options.describe) options.describe(kept, mocks, cases, caseBodies)
    else if (!flow) warnings.push(...addToDraft(draft, steps, templates, this.#service))
    const added = flow && steps.length > 0 ? addFlowToDraft(draft, flow, steps, templates, this.#service) : undefined
    warnings.push(...(added?.warnings ?? []), ...droppedNotices(cases.droppedExpectations()))
    this.#ownFlow = flow?.kind === 'new' || this.#adoptedFlow ? added?.name : undefined
    const files = new Map<string, string | Buffer | undefined>()
    const document = this.#updatedDocument(templates, newValues, options)
    if (document !== undefined) files.set(documentFile, document)
    for (const [name, content] of filesOfDraft(draft)) files.set(join(this.#folder, name), content)
    const changed = this.#commit(files)
    return {
      folder: displayPath(this.#folder),
      exchanges: kept.length,
      mocks: mocks.size,
      cases: cases.size,
      changed,
      flow: added?.name,
      isNewFlow: added && this.#ownFlow !== undefined,
      traffic: kept,
      warnings,
    }
  }

  /** Undefined if the traffic has nothing for it, or the document is the provider's own. */
  #updatedDocument(templates: Map<Step, string>, newValues: Finding[], options: WriteOptions): string | undefined {
    const { api, document } = this.#base
    const described = [...templates]
      .filter(([{ recorded }]) => isDescribable(recorded))
      .map(([{ recorded }, template]) => [template, recorded] as const)
    if (described.length === 0 || (api && !api.isInferred)) return undefined
    const paths = options.describe ? loosened(inferPaths(described)) : inferPaths(described)
    const traffic = options.describe ? [] : described.map(([, recorded]) => recorded)
    const completions = api ? completionsFor(api, traffic, () => this.#storedMocks(), this.#folder) : []
    return updateOpenApi(document, this.#service, paths, newValues, options.widen === true, completions)
  }

  /** Those that were recorded or generated before this traffic. */
  #storedMocks(): JsonObject[] {
    const sources = [this.#base.mocks, readIfExists(join(this.#folder, 'mocks.generated.yaml'))]
    return sources.map(contentOf).flatMap((root) => listOf(valueAt(root, ['mocks']) ?? root).map(mapOf))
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
    if (
      now.size === this.#seen.size &&
      [...now].every(([file, content]) => isSameContent(content, this.#seen.get(file)))
    )
      return
    const wasOurs = isSameContent(now.get(this.#base.documentFile), this.#seen.get(this.#base.documentFile))
    // A schema that only this traffic has shaped must not be held against the rest of it.
    const { api, document } = this.#base
    this.#adoptedFlow = this.#ownFlow
    this.#base = { ...this.#readBase(), ...(wasOurs && { api, document }) }
    for (const file of this.#originals.keys())
      if (!wasOurs || file !== this.#base.documentFile) this.#originals.delete(file)
  }

  /** Brings the folder to the given state. What an earlier write of ours made, and this one does not, is put back. */
  #commit(files: Map<string, string | Buffer | undefined>): string[] {
    const wanted = new Map(this.#originals)
    for (const [file, content] of files) wanted.set(file, typeof content === 'string' ? Buffer.from(content) : content)
    const changes = [...wanted].filter(([file, content]) => !isSameContent(content, contentOn(file)))
    for (const [file] of changes) if (!this.#originals.has(file)) this.#originals.set(file, contentOn(file))
    writeFiles(changes.flatMap(([file, content]): [string, Buffer][] => (content ? [[file, content]] : [])))
    for (const [file, content] of changes) if (!content) rmSync(file, { force: true })
    this.#seen = this.#snapshot()
    return [...this.#originals]
      .filter(([file, original]) => !isSameContent(original, wanted.get(file)))
      .map(([file]) => displayPath(file))
  }
}
