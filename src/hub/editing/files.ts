import { createHash } from 'node:crypto'
import { existsSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { checkCase } from '../../contract/checks/case.ts'
import type { Workspace } from '../../contract/workspace.ts'
import {
  type Diagnostic,
  diagnosticsOf,
  EXIT,
  Failure,
  isError,
  usageError,
} from '../../core/diagnostics/diagnostic.ts'
import { isFolder, isReallyInside, readBytes, readSource, writeFile } from '../../core/fs/files.ts'
import { Source } from '../../core/source/source.ts'
import { withXPath } from '../../expr/xpath/engine.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { fileResolver, readMockFile } from '../../mock/load.ts'

/** A file as an editor has it. `version` changes whenever its bytes do. */
export interface EditedFile {
  path: string
  text: string
  version: string
}

const EDITABLE = /^(mocks\/.+\.(ya?ml|json)|contracts\/[^/]+\/(mocks?(\/.+)?\.(ya?ml|json)|.+\.hurl))$/i

/** The mocks and cases of a project, for editors. No other file can be read or written through this. */
export class ProjectFiles {
  readonly #workspace: Workspace

  constructor(workspace: Workspace) {
    this.#workspace = workspace
  }

  read(path: string): EditedFile | undefined {
    const file = this.#locate(path)
    if (!existsSync(file)) return undefined
    return {
      path,
      text: readSource(file, { name: path }).text,
      version: createHash('sha256').update(readBytes(file)).digest('hex').slice(0, 16),
    }
  }

  /** What is wrong with a text for this path. Breaking the contract is only a warning, and does not prevent saving. */
  async problemsOf(path: string, text: string): Promise<Diagnostic[]> {
    const folder = dirname(this.#locate(path))
    const source = new Source(path, text)
    try {
      if (path.endsWith('.hurl')) return this.#warningsForCase(source)
      const { project, rpcMethods } = this.#workspace
      const resolveFile = fileResolver(project.root, folder)
      await withXPath(() =>
        readMockFile(source, path, { origin: 'file', resolveFile, rpcMethods, vault: project.vault() }),
      )
      return []
    } catch (error) {
      return diagnosticsOf(error)
    }
  }

  #warningsForCase(source: Source): Diagnostic[] {
    const parsed = parseHurl(source)
    const contract = this.#workspace.contracts.find(({ name }) => source.name.startsWith(`contracts/${name}/`))
    if (!contract) return []
    return checkCase(parsed, contract).map((problem) => ({ ...problem, severity: 'warning' }))
  }

  /** `version` is that of the file when it was read for editing. A new file has none. */
  async write(path: string, text: string, version: string | undefined): Promise<EditedFile> {
    const errors = (await this.problemsOf(path, text)).filter(isError)
    if (errors.length > 0) throw new Failure(errors, EXIT.invalid)
    const old = this.read(path)
    // A browser's text area knows only line feeds.
    const content = old?.text.includes('\r\n') ? text.replace(/\r?\n/g, '\r\n') : text
    if (old?.text === content) return old
    checkVersion(path, old, version)
    writeFile(this.#locate(path), content)
    return this.read(path) as EditedFile
  }

  remove(path: string, version: string | undefined): void {
    checkVersion(path, this.read(path), version)
    rmSync(this.#locate(path), { force: true })
  }

  #locate(path: string): string {
    const { root } = this.#workspace.project
    const isPlain = path.split('/').every((part) => !/^(\.|$|bodies$|node_modules$)|[\\:\p{Cc}]/u.test(part))
    const file = join(root, path)
    if (isPlain && EDITABLE.test(path) && isReallyInside(root, file) && !isFolder(file)) return file
    throw usageError(
      `"${path}" is not a file of mocks or a case`,
      'use mocks/<name>.yaml or contracts/<service>/cases/<name>.hurl',
    )
  }
}

function describeConflict(old: EditedFile | undefined, version: string | undefined): string {
  if (version === undefined) return 'is there already'
  return old ? 'has changed since it was read' : 'has been removed since it was read'
}

export function checkVersion(path: string, old: EditedFile | undefined, version: string | undefined): void {
  if (old?.version === version) return
  throw new Failure({
    code: 'conflict',
    message: `${path} ${describeConflict(old, version)}`,
    hint: 'read it again, and make your change on that',
  })
}
