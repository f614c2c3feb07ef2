import { rmSync } from 'node:fs'
import { basename, dirname, extname, join, parse, relative, resolve, sep } from 'node:path'
import { checkExamples } from '../contract/checks/examples.ts'
import { findOpenApiFile } from '../contract/workspace.ts'
import { EXIT, Failure, isError, usageError } from '../core/diagnostics/diagnostic.ts'
import { displayPath, isInside, readBytes, readSource, writeFiles } from '../core/fs/files.ts'
import { OpenApi } from '../openapi/api.ts'
import type { Importer } from './source.ts'

/** Copies a provider's document, and the files that it refers to, into a contract. */
export const importOpenApi: Importer = ({ project, service, path, force }) => {
  const root = resolve(path)
  const api = new OpenApi(root, parse(root).root)
  const { document } = api
  const broken = checkExamples(api).filter(isError)
  if (broken.length > 0) throw new Failure(broken, EXIT.invalid)
  const folder = project.contractFolder(service)
  const existing = findOpenApiFile(folder)
  const target = join(folder, `openapi${/\.json$/i.test(extname(root)) ? '.json' : '.yaml'}`)
  let top = dirname(root)
  while (!document.files.every((file) => isInside(top, file))) top = dirname(top)
  const others = document.files.filter((file) => file !== root)
  const refersBack =
    basename(target) !== basename(root) && others.some((file) => readSource(file).text.includes(basename(root)))
  // Where the files cannot simply stand beside the document, they keep their layout under schema/, and its references follow.
  const isMoved = top !== dirname(root) || refersBack
  const prefix = `${join('schema', relative(top, dirname(root))).replaceAll(sep, '/')}/`
  const content = isMoved
    ? Buffer.from(readSource(root).text.replace(/(\$ref["']?\s*:\s*["']?)(?=[\w.])/g, `$1${prefix}`))
    : readBytes(root)
  const isSame = existing === target && readBytes(existing).equals(content)
  if (existing && !isSame && !force)
    throw usageError(
      `${displayPath(existing)} is already there`,
      `--force replaces it; "bothways diff ${displayPath(existing)} ${path}" shows what would change`,
    )
  const copies = (isMoved ? document.files : others).map((file): [string, Buffer] => [
    join(folder, isMoved ? 'schema' : '', relative(top, file)),
    readBytes(file),
  ])
  writeFiles([...copies, [target, content]])
  if (existing && existing !== target) rmSync(existing)
  const changed = [target, ...copies.map(([file]) => file)].map(displayPath)
  return { service, folder: displayPath(folder), exchanges: 0, mocks: 0, cases: 0, changed, warnings: [], secrets: [] }
}
