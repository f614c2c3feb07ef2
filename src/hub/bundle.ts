import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { invalid, usageError } from '../core/diagnostics/diagnostic.ts'
import { isFolder, isInside, isReallyInside, listFiles, readBytes, relativePath } from '../core/fs/files.ts'
import { processLimits } from '../core/limits.ts'
import { compareText } from '../core/text/text.ts'
import { Project } from '../project/project.ts'
import type { Suite } from '../verify/suite/suite.ts'

/** Files of a project, for a machine that does not have them: base64 by path. */
export type Bundle = Record<string, string>

/** The same for the same files, in whatever order they came. */
export const hashOf = (bundle: Bundle): string =>
  createHash('sha256')
    .update(JSON.stringify(Object.entries(bundle).sort(([a], [b]) => compareText(a, b))))
    .digest('hex')
    .slice(0, 20)

/** All that a suite's cases read, and the `more` files. Hidden files, and files that hold secrets, stay behind. */
export function pack(project: Project, { workspaces, jobs }: Suite, more: readonly string[] = []): Bundle {
  const { root, config } = project
  const contracts = workspaces.flatMap(({ contract: { name, openapi, protos } }) => [
    ...listFiles(project.contractFolder(name), ['node_modules']),
    ...(openapi?.document.files ?? []),
    ...Array.from(protos?.declarations.values() ?? [], ({ source }) => source.name),
  ])
  const ofCases = [...jobs.keys()].flatMap(({ file: { source }, folder, row, dealt }) => [
    source.name,
    ...(row ? [row.table] : []),
    ...dealt.map(({ path }) => path),
    ...Array.from(source.text.matchAll(/\bfile,\s*([^;\n]+);/g), ([, name = '']) =>
      join(folder, name.replaceAll('\\ ', ' ')),
    ),
  ])
  const secret = new Set(config.secretFiles.map((file) => resolve(root, file)))
  const files = [...new Set([...contracts, ...ofCases, ...more].map((file) => resolve(file)))].filter(
    (file) =>
      existsSync(file) &&
      !isFolder(file) &&
      isReallyInside(root, file) &&
      !secret.has(file) &&
      !/\.(p12|pfx)$/i.test(file),
  )
  const contents = files
    .map((file) => [file, readBytes(file)] as const)
    .filter(([, bytes]) => !/^-----BEGIN [A-Z ]*PRIVATE KEY/m.test(bytes.toString('latin1')))
  if (contents.reduce((sum, [, { length }]) => sum + length, 0) > processLimits().maxFileBytes)
    throw invalid({
      code: 'file-too-large',
      message: "the contracts' files are too large to send",
      hint: processLimits().hint('maxFileBytes'),
    })
  return Object.fromEntries(contents.map(([file, bytes]) => [relativePath(root, file), bytes.toString('base64')]))
}

export function checkBundle(bundle: Bundle): void {
  const stray = Object.keys(bundle).find((name) => name.split(/[\\/]/).some((part) => /^(\.\.?)?$|[:\0]/.test(part)))
  if (stray !== undefined) throw usageError(`"${stray}" is not a path inside a project`)
}

/** The bundle as a project in a temporary folder. The files that hold its secrets are those in `secretsFolder`. */
export function unpack(bundle: Bundle, secretsFolder: string): { project: Project; remove(): void } {
  checkBundle(bundle)
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'bothways-')))
  const remove = (): void => rmSync(root, { recursive: true, force: true })
  const placed = (name: string): string => {
    mkdirSync(dirname(join(root, name)), { recursive: true })
    return join(root, name)
  }
  try {
    for (const [name, content] of Object.entries(bundle)) writeFileSync(placed(name), Buffer.from(content, 'base64'))
    const project = Project.open(root)
    for (const name of new Set(project.config.secretFiles.filter((file) => isInside(root, resolve(root, file))))) {
      rmSync(join(root, name), { force: true })
      symlinkSync(resolve(secretsFolder, name), placed(name))
    }
    return { project, remove }
  } catch (error) {
    remove()
    throw error
  }
}
