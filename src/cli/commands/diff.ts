import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { ACCEPTED_FILE, acceptancesFor, unusedWarning } from '../../contract/diff/accepted.ts'
import { diffContracts } from '../../contract/diff/contracts.ts'
import { checkOut, contractsFolderAt, type Schemas, schemasAt } from '../../contract/diff/versions.ts'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { relativePath } from '../../core/fs/files.ts'
import { splitOnce } from '../../core/url/url.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { changesAsMarkdown, changesAsText, changesToJson, fails } from '../output/changes.ts'
import { logProblems, print, printJson, problemsToJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '<old> <new> [options]',
  flags: {
    format: { value: 'text|json|markdown', help: 'How to print the changes' },
    accept: { value: 'file', help: `A file of accepted changes, beside any ${ACCEPTED_FILE} of the new version` },
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways diff old/openapi.yaml new/openapi.yaml',
    'bothways diff main contracts/payments',
    'bothways diff v1.0:api.proto v2.0:api.proto --format markdown',
  ],
  async run(args) {
    args.expectPositionals(2)
    if (args.positionals.length < 2)
      throw usageError('name the old and the new version', 'each is a file, a folder, a git revision, or revision:path')
    const format = args.has('json') ? 'json' : (args.choice('format', ['text', 'json', 'markdown']) ?? 'text')
    const scratch = mkdtempSync(join(tmpdir(), 'bothways-'))
    try {
      const [oldPath, newPath] = args.positionals.map((_, index) =>
        locate(args.positionals, index, args.text('dir') ?? '.', scratch),
      )
      const [before = [], after = []] = [oldPath, newPath].map((path) => (path ? schemasAt(path) : []))
      if (!before.some(hasSchema) && !(after.some(hasSchema) && (!oldPath || contractsFolderAt(oldPath))))
        throw usageError('the old version has no OpenAPI document and no .proto file')
      const acceptances = acceptancesFor(after, newPath && contractsFolderAt(newPath), args.text('accept'))
      const changes = diffContracts(before, after, acceptances)
      const used = new Set(changes.flatMap((change) => change.acceptances))
      const failing = changes.filter(fails)
      const warnings = acceptances.filter((each) => !used.has(each)).map((each) => unusedWarning(each, failing))
      if (format === 'json') printJson({ ...changesToJson(changes), warnings: problemsToJson(warnings) })
      else {
        logProblems(warnings)
        print((format === 'markdown' ? changesAsMarkdown : changesAsText)(changes))
      }
      return failing.length > 0 ? EXIT.failed : EXIT.passed
    } finally {
      rmSync(scratch, { recursive: true, force: true })
    }
  },
})

const hasSchema = ({ openapi, protos }: Schemas): boolean => Boolean(openapi ?? protos)

/**
 * A revision without a path takes the other side's, or else the project's contracts. Undefined for an old version that
 * does not have the project's contracts yet.
 */
function locate(sides: string[], index: number, folder: string, scratch: string): string | undefined {
  const own = sides[index] ?? ''
  const other = sides[1 - index] ?? ''
  if (existsSync(own)) return own
  const [revision, given] = splitOnce(own, ':')
  const implied = existsSync(other)
    ? relativePath(resolve(folder), resolve(other)) || 'contracts'
    : (splitOnce(other, ':')[1] ?? 'contracts')
  const path = (given ?? implied).replace(/\/$/, '')
  const copy = checkOut(revision, path, folder, join(scratch, String(index)))
  // Any other path may have been mistyped or moved, and to call all of it new would be a yes without a look.
  if (!copy && (index > 0 || given !== undefined || path !== 'contracts'))
    throw usageError(
      `there is no schema in ${path} at the revision ${revision}`,
      'if it is a new contract, compare all of contracts/',
    )
  return copy
}
