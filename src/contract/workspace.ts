import { statSync } from 'node:fs'
import { basename, dirname, relative, resolve } from 'node:path'
import { type Diagnostic, diagnosticsOf, EXIT, Failure, invalid } from '../core/diagnostics/diagnostic.ts'
import { displayPath, readSource, relativePath } from '../core/fs/files.ts'
import { withXPath } from '../expr/xpath/engine.ts'
import { fileResolver, readMockFile } from '../mock/load.ts'
import type { Mock } from '../mock/mock.ts'
import type { OpenApi } from '../openapi/api.ts'
import { CONFIG_NAMES, isDataFile, isProtoFile, Project, sourceFilesIn } from '../project/project.ts'
import type { ProtoSchema, RpcMethod } from '../wire/protobuf/schema.ts'

export interface Contract {
  name: string
  openapi?: OpenApi
  protos?: ProtoSchema
  mocks: Mock[]
  caseFiles: string[]
}

/** Everything that a project's files define. */
export interface Workspace {
  project: Project
  /** Those under `mocks/`. */
  mocks: Mock[]
  contracts: Contract[]
  protos: ProtoSchema[]
  rpcMethods: Map<string, RpcMethod>
}

export interface Loaded {
  workspace: Workspace
  /** What is wrong with the files that could not be read. In their place stands their last good version, if any. */
  problems: Diagnostic[]
}

/** A value, and the files that it was read from. */
type Reading<T> = [value: T, files: readonly string[]]

function stampOf(files: readonly string[]): string {
  const stamps = files.map((file) => statSync(file, { bigint: true, throwIfNoEntry: false }))
  return stamps.map((stats) => `${stats?.ino} ${stats?.ctimeNs} ${stats?.size}`).join()
}

/** Many editors empty a file before they write it. Its mocks should still be served during that moment. */
function refuseEmptied(files: readonly string[]): void {
  const emptied = files.find((file) => statSync(file, { throwIfNoEntry: false })?.size === 0)
  if (emptied)
    throw invalid({
      code: 'empty-file',
      message: `${displayPath(emptied)} is empty`,
      hint: 'remove it if that is meant',
    })
}

const methodsOf = (schemas: (ProtoSchema | undefined)[]): Map<string, RpcMethod> =>
  new Map(schemas.toReversed().flatMap((schema) => (schema ? [...schema.healthMethods, ...schema.methods] : [])))

/** The OpenAPI document among the files of a contract's folder: by its usual name, or else by its content. */
export function findOpenApiFile(folder: string): string | undefined {
  const candidates = sourceFilesIn(folder).filter(
    (file) => dirname(file) === folder && isDataFile(file) && !/^mocks\./.test(basename(file)),
  )
  return (
    candidates.find((file) => /^(openapi|swagger)\.\w+$/i.test(basename(file))) ??
    candidates.find((file) => /(^|[{,]\s*")(openapi|swagger)"?\s*:\s*["']?\d/m.test(readSource(file).text))
  )
}

/**
 * Reads a project, again and again. Files that have not changed are not read again, so their mocks keep their state.
 */
export class WorkspaceLoader {
  readonly #folder: string
  readonly #only: readonly string[] | undefined
  readonly #lastGood = new Map<string, { value: unknown; files: readonly string[]; stamp: string; basis: unknown[] }>()
  #problems: Diagnostic[] = []

  /** With `only`, just those contracts are read, without `mocks/` and the others. */
  constructor(folder: string, only?: readonly string[]) {
    this.#folder = folder
    this.#only = only
  }

  /** The files that the last load depended on. */
  get files(): string[] {
    return [...this.#lastGood.values()].flatMap(({ files }) => files)
  }

  async load(): Promise<Loaded> {
    this.#problems = []
    const configFiles = CONFIG_NAMES.map((name) => resolve(this.#folder, name))
    const project = await this.#cached<Project>('config', [], () => [Project.open(this.#folder), configFiles])
    if (!project) throw new Failure(this.#problems, this.#problems[0]?.code === 'usage' ? EXIT.usage : EXIT.invalid)
    const contracts: Contract[] = []
    for (const name of this.#only ?? project.contractNames()) contracts.push(await this.#contract(project, name))
    const files = this.#only ? [] : sourceFilesIn(project.mocksFolder)
    const protos = [
      await this.#protos(project, project.mocksFolder, files),
      ...contracts.map((contract) => contract.protos),
    ].filter((schema) => schema !== undefined)
    const mocks = await this.#mocks(project, files.filter(isDataFile), protos)
    for (const [order, mock] of [...mocks, ...contracts.flatMap((contract) => contract.mocks)].entries())
      mock.order = order

    return { workspace: { project, mocks, contracts, protos, rpcMethods: methodsOf(protos) }, problems: this.#problems }
  }

  async #contract(project: Project, name: string): Promise<Contract> {
    const folder = project.contractFolder(name)
    const files = sourceFilesIn(folder)
    const protos = await this.#protos(project, folder, files)
    const document = findOpenApiFile(folder)
    let openapi: OpenApi | undefined
    if (document) {
      const { OpenApi } = await import('../openapi/api.ts')
      openapi = await this.#cached<OpenApi>(document, [], () => {
        const api = new OpenApi(document, project.root)
        return [api, api.document.files]
      })
    }
    const mockFiles = files.filter((file) => isDataFile(file) && /^mocks?[./\\]/.test(relative(folder, file)))
    const mocks = await this.#mocks(project, mockFiles, protos ? [protos] : [], name)
    return { name, openapi, protos, mocks, caseFiles: files.filter((file) => file.endsWith('.hurl')) }
  }

  async #protos(project: Project, folder: string, files: string[]): Promise<ProtoSchema | undefined> {
    const paths = files.filter(isProtoFile)
    if (paths.length === 0) return undefined
    const { ProtoSchema } = await import('../wire/protobuf/schema.ts')
    const includes = project.config.protoPaths.map((path) => resolve(project.root, path))
    return this.#cached<ProtoSchema>(`protos ${folder}`, [paths.join(), includes.join()], () => {
      const schema = ProtoSchema.load(paths, { root: project.root, folder, includes })
      const imported = new Set(Array.from(schema.declarations.values(), ({ source }) => resolve(source.name)))
      return [schema, [...paths, ...imported]]
    })
  }

  /** Reads the mocks of a service's contract, or without a service those under `mocks/`. */
  async #mocks(project: Project, files: string[], protos: ProtoSchema[], service?: string): Promise<Mock[]> {
    const { root, config } = project
    const vault = project.vault()
    const origin = service === undefined ? 'file' : 'contract'
    const shared = { origin, rpcMethods: methodsOf(protos), vault, envelope: vault.envelopeOf(service) } as const
    const read = (file: string): Reading<Mock[]> => {
      const context = { ...shared, resolveFile: fileResolver(root, dirname(file)) }
      return [readMockFile(readSource(file), relativePath(root, file), context), [file]]
    }
    // Mocks hold their ciphers, so where there are any a change of bothways.yaml is a change of the mocks.
    const basis = config.ciphers.size > 0 ? [...protos, project] : protos
    const mocksByFile: Mock[][] = []
    for (const file of files) {
      const mocks = await this.#cached(file, basis, () => withXPath(() => read(file)))
      mocksByFile.push(mocks ?? [])
    }
    return mocksByFile.flat()
  }

  /**
   * Reads again only if one of the files, or anything in `basis`, has changed. After a failure the last good value
   * stays.
   */
  async #cached<T>(
    key: string,
    basis: unknown[],
    read: () => Reading<T> | Promise<Reading<T>>,
  ): Promise<T | undefined> {
    const last = this.#lastGood.get(key)
    const hasSameBasis = last?.basis.length === basis.length && last.basis.every((item, index) => item === basis[index])
    // Taken before reading, so that a save during the read is seen next time.
    const stamp = last && stampOf(last.files)
    if (hasSameBasis && last.stamp === stamp) return last.value as T
    try {
      if (last && last.stamp !== stamp) refuseEmptied(last.files)
      const [value, files] = await read()
      this.#lastGood.set(key, {
        value,
        files,
        basis,
        stamp: stamp && files.join() === last.files.join() ? stamp : stampOf(files),
      })
      return value
    } catch (error) {
      this.#problems.push(...diagnosticsOf(error))
      return last?.value as T | undefined
    }
  }
}

/** A workspace whose files are all in order. */
export async function loadWorkspace(loader: WorkspaceLoader): Promise<Workspace> {
  const { workspace, problems } = await loader.load()
  if (problems.length > 0) throw new Failure(problems, EXIT.invalid)
  return workspace
}
