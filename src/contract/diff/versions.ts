import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { basename, dirname, join, parse, posix, resolve } from 'node:path'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { isFolder, writeFiles } from '../../core/fs/files.ts'
import { OpenApi } from '../../openapi/api.ts'
import { isDataFile, isProtoFile, Project, sourceFilesIn } from '../../project/project.ts'
import { ProtoSchema } from '../../wire/protobuf/schema.ts'
import { type Contract, findOpenApiFile } from '../workspace.ts'

export interface Schemas extends Pick<Contract, 'name' | 'openapi' | 'protos' | 'caseFiles'> {
  folder: string
  /** Whether it was found among the contracts of a project, and not named itself. */
  isInProject?: boolean
}

/** The schemas at a path: a file, a contract's folder, or a project or its `contracts/`. */
export function schemasAt(given: string): Schemas[] {
  const path = resolve(given)
  const { root } = parse(path)
  const protosOf = (files: string[], folder: string): ProtoSchema | undefined =>
    files.length > 0 ? ProtoSchema.load(files, { root, folder, includes: [] }) : undefined
  if (!isFolder(path)) {
    const schema = isProtoFile(path)
      ? { protos: protosOf([path], dirname(path)) }
      : { openapi: new OpenApi(path, root) }
    return [{ name: '', folder: dirname(path), caseFiles: [], ...schema }]
  }
  const contractsFolder = contractsFolderAt(path)
  const folders = contractsFolder
    ? Project.open(dirname(contractsFolder))
        .contractNames()
        .map((name) => join(contractsFolder, name))
    : [path]
  return folders.map((folder) => {
    const document = findOpenApiFile(folder)
    const files = sourceFilesIn(folder)
    const caseFiles = files.filter((file) => file.endsWith('.hurl'))
    return {
      name: basename(folder),
      folder,
      isInProject: contractsFolder !== undefined,
      openapi: document ? new OpenApi(document, root) : undefined,
      protos: protosOf(files.filter(isProtoFile), folder),
      caseFiles,
    }
  })
}

/** The folder of contracts, if the path is that or a project. */
export function contractsFolderAt(path: string): string | undefined {
  const folder = basename(resolve(path)) === 'contracts' ? path : join(path, 'contracts')
  return isFolder(path) && isFolder(folder) ? folder : undefined
}

function git(folder: string, ...words: string[]): Buffer {
  return execFileSync('git', words, { cwd: folder, maxBuffer: 2 ** 30, stdio: ['ignore', 'pipe', 'ignore'] })
}

/**
 * Copies a path as it was at a git revision into `scratch`, and returns the copy. `path` is relative to `folder`.
 * Undefined if the revision does not have it.
 */
export function checkOut(revision: string, path: string, folder: string, scratch: string): string | undefined {
  const list = (under: string): string[] =>
    git(folder, 'ls-tree', '-r', '-z', '--full-name', '--name-only', revision, '--', under)
      .toString()
      .split('\0')
      .filter(Boolean)
  let files: string[]
  let inRepository: string
  try {
    if (revision.startsWith('-')) throw new Error('an option')
    files = list(path)
    inRepository = posix.join(git(folder, 'rev-parse', '--show-prefix').toString().trim(), path)
  } catch {
    throw usageError(`"${revision}" is no file, folder or git revision`)
  }
  if (files.length === 0) return undefined
  const contentOf = (file: string): Buffer => git(folder, 'cat-file', 'blob', `${revision}:${file}`)
  // One file is enough unless it refers to others.
  const refersOut =
    files[0] === inRepository && /\$ref["']?\s*:\s*["']?[\w.]|^[ \t]*import\s/m.test(contentOf(inRepository).toString())
  const wanted = (refersOut ? list(posix.dirname(path)) : files).filter(
    (file) => (isDataFile(file) && !/\/(bodies\/|mocks[./])/.test(file)) || isProtoFile(file) || file === inRepository,
  )
  writeFiles(wanted.map((file) => [join(scratch, file), contentOf(file)]))
  return existsSync(join(scratch, inRepository)) ? join(scratch, inRepository) : undefined
}
