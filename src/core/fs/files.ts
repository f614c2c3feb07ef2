import { isUtf8 } from 'node:buffer'
import * as fs from 'node:fs'
import * as path from 'node:path'
import { causeOf, Failure, invalid } from '../diagnostics/diagnostic.ts'
import { processLimits } from '../limits.ts'
import { Source } from '../source/source.ts'
import { compareText, decodeLoosely } from '../text/text.ts'

/** A path as users would type it from where they are. */
export function displayPath(file: string): string {
  const near = path.relative(process.cwd(), file)
  return (near.startsWith('..') ? path.resolve(file) : near || '.').replaceAll(path.sep, '/')
}

/** The way from a folder to a file, with forward slashes on every system. */
export const relativePath = (folder: string, file: string): string =>
  path.relative(folder, file).replaceAll(path.sep, '/')

/** Whether a path lies in a folder, going by the names alone. */
export function isInside(folder: string, file: string): boolean {
  const way = path.relative(folder, file)
  return way !== '..' && !way.startsWith(`..${path.sep}`) && !path.isAbsolute(way)
}

/** A path with symbolic links resolved, as far as it exists. */
export function realPath(file: string): string {
  if (fs.existsSync(file)) return fs.realpathSync(file)
  const parent = path.dirname(file)
  return parent === file ? file : path.join(realPath(parent), path.basename(file))
}

export const isReallyInside = (folder: string, file: string): boolean => isInside(realPath(folder), realPath(file))

export function isFolder(file: string): boolean {
  return fs.existsSync(file) && fs.statSync(file).isDirectory()
}

export function readBytes(file: string, name: string = displayPath(file)): Buffer {
  try {
    return fs.readFileSync(file)
  } catch (error) {
    throw new Failure({ code: 'file-read', message: `cannot read ${name}: ${causeOf(error)}` })
  }
}

export interface SourceOptions {
  name?: string
  /** Refuse bytes that are not Unicode, where otherwise they are read as Windows-1252. */
  unicodeOnly?: boolean
}

/** Reads a file that people write, whatever its encoding. All such files are read through this function. */
export function readSource(file: string, options: SourceOptions = {}): Source {
  const { name = displayPath(file) } = options
  if (fs.existsSync(file) && fs.statSync(file).size > processLimits().maxFileBytes) {
    throw invalid({
      code: 'file-too-large',
      message: `${name} is too large`,
      hint: processLimits().hint('maxFileBytes'),
    })
  }
  return decodeSource(name, readBytes(file, name), options)
}

export function decodeSource(name: string, bytes: Buffer, { unicodeOnly }: SourceOptions = {}): Source {
  if (/^(fffe0000|0000feff)/.test(bytes.toString('hex', 0, 4)))
    throw invalid({ code: 'invalid-text', message: `${name} is in UTF-32`, hint: 'save it as UTF-8' })
  const utf16 = utf16Order(bytes)
  if (utf16) return new Source(name, new TextDecoder(utf16).decode(bytes))
  if (!isUtf8(bytes) && (unicodeOnly || !looksWestern(bytes))) {
    const source = new Source(name, bytes.toString())
    const span = source.span(source.text.indexOf('\ufffd'))
    throw invalid({ code: 'invalid-text', message: 'the file is not valid UTF-8', span, hint: 'save it as UTF-8' })
  }
  const text = decodeLoosely(bytes).replace(/^\ufeff+/, '')
  return new Source(name, text.includes('\n') ? text : text.replaceAll('\r', '\n'))
}

/** Western accents stand alone, or a few together within a word. Other runs may be any code page, or damaged UTF-8. */
function looksWestern(bytes: Buffer): boolean {
  const text = bytes.toString('latin1')
  return Array.from(text.matchAll(/[\x80-\xff]{2,}/g)).every(({ 0: run, index }) => {
    const around = text.charAt(index - 1) + text.charAt(index + run.length)
    return run.length <= 3 && /[a-z]/i.test(around) && !/[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/.test(run)
  })
}

/** The encoding is told from the byte-order mark, or from the zero bytes of a first character that is ASCII. */
export function utf16Order([first, second]: Buffer): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return undefined
}

/** Every file below a folder, in a stable order, leaving out hidden ones and the folders that `skip` names. */
export function listFiles(folder: string, skip: readonly string[] = [], seen: Set<string> = new Set()): string[] {
  if (!isFolder(folder) || seen.has(fs.realpathSync(folder))) return []
  seen.add(fs.realpathSync(folder))
  return fs
    .readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .sort(compareText)
    .flatMap((name) => {
      const file = path.join(folder, name)
      if (!isFolder(file)) return [file]
      return skip.includes(name) ? [] : listFiles(file, skip, seen)
    })
}

export const writeFailure = (file: string, error: unknown): Failure =>
  new Failure({ code: 'file-write', message: `cannot write ${displayPath(file)}: ${causeOf(error)}` })

/** Writes each file whole or not at all, and replaces none until all are safely on disk. */
export function writeFiles(files: Iterable<[file: string, content: string | Buffer]>): void {
  const staged: [temporary: string, file: string][] = []
  let current = ''
  try {
    for (const [file, content] of files) {
      current = file
      // A device or pipe, such as /dev/stdout, must be written to and never replaced.
      if (fs.existsSync(file) && !fs.statSync(file).isFile()) {
        fs.writeFileSync(file, content)
        continue
      }
      const real = fs.existsSync(file) ? fs.realpathSync(file) : file
      const temporary = path.join(path.dirname(real), `.${path.basename(real)}.${process.pid}.tmp`)
      fs.mkdirSync(path.dirname(real), { recursive: true })
      staged.push([temporary, real])
      fs.writeFileSync(temporary, content, { flush: true, mode: fs.statSync(real, { throwIfNoEntry: false })?.mode })
    }
    for (const [temporary, file] of staged) fs.renameSync(temporary, file)
  } catch (error) {
    for (const [temporary] of staged) fs.rmSync(temporary, { force: true })
    throw writeFailure(current, error)
  }
}

export const writeFile = (file: string, content: string | Buffer): void => writeFiles([[file, content]])
