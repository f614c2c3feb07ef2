import { existsSync, readdirSync } from 'node:fs'
import { dirname, sep } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { collecting, type Diagnostic, EXIT, Failure, usageError } from '../../../core/diagnostics/diagnostic.ts'
import { decodeSource, isFolder, listFiles } from '../../../core/fs/files.ts'
import { compareText, escapeRegExp } from '../../../core/text/text.ts'
import { parseHurl, readHurlFile } from '../../../hurl/parse.ts'
import type { Case } from '../../../runner/suite/plan.ts'
import type { RunArguments } from './flags.ts'

/** Hurl refuses any other encoding, and this is its command line. */
const unicodeOnly = true

/** Parses every input before any runs, so that a typo in the last file does not leave the first one's work half done. */
export async function readInputs(args: RunArguments): Promise<Case[]> {
  const paths = [...args.positionals.flatMap(expandPath), ...args.list('glob').flatMap(expandGlob)]
  if (paths.length === 0 && process.stdin.isTTY)
    throw usageError('name a .hurl file or a folder, or pipe one in', 'bothways run --help has examples')
  const stdin = paths.length === 0 || paths.includes('-') ? await buffer(process.stdin) : undefined
  const problems: Diagnostic[] = []
  const inputs = (paths.length > 0 ? paths : ['-']).map((path) =>
    collecting(problems, () => ({
      file:
        stdin && path === '-'
          ? parseHurl(decodeSource('-', stdin, { unicodeOnly }))
          : readHurlFile(path, { name: path, unicodeOnly }),
      folder: dirname(path),
    })),
  )
  if (problems.length > 0) throw new Failure(problems, EXIT.invalid)
  return inputs as Case[]
}

function expandPath(path: string): string[] {
  if (path !== '-' && !existsSync(path)) throw usageError(`cannot read ${path}: no such file or folder`)
  if (!isFolder(path)) return [path]
  const files = listFiles(path).filter((file) => file.endsWith('.hurl'))
  if (files.length === 0) throw usageError(`there are no .hurl files in ${path}`)
  return files
}

function expandGlob(pattern: string): string[] {
  const files = [...new Set(matchFrom('', pattern.replaceAll(sep, '/').split('/')))]
  if (files.length === 0) throw usageError(`no file matches ${pattern}`)
  return files.sort(compareText)
}

/** `*`, `?` and `[a-z]` match within a name; `**` is any number of folders. */
function matchFrom(folder: string, [part, ...rest]: string[]): string[] {
  if (part === undefined) return existsSync(folder.slice(0, -1)) && !isFolder(folder) ? [folder.slice(0, -1)] : []
  if (!/[*?[]/.test(part)) return matchFrom(`${folder}${part}/`, rest)
  const entries = isFolder(folder || '.') ? readdirSync(folder || '.', { withFileTypes: true }) : []
  if (part === '**') {
    const deeper = entries
      .filter((entry) => entry.isDirectory())
      .flatMap(({ name }) => matchFrom(`${folder}${name}/`, [part, ...rest]))
    return [...matchFrom(folder, rest.length > 0 ? rest : ['*']), ...deeper]
  }
  const source = part.replace(/\[(!?)((?:\w-\w|[^\]\\])+)\]|./g, (token, not: string, set?: string) => {
    const [backwards] = set?.match(/\w-\w/g)?.filter((range) => range.charAt(0) > range.charAt(2)) ?? []
    if (backwards) throw usageError(`the range ${backwards} in --glob runs backwards`)
    if (set) return `[${not && '^'}${set}]`
    return { '*': '.*', '?': '.' }[token] ?? escapeRegExp(token)
  })
  return entries
    .filter(({ name }) => new RegExp(`^${source}$`).test(name))
    .flatMap(({ name }) => matchFrom(`${folder}${name}/`, rest))
}
