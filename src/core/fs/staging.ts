// While a change of many files is applied, a folder holds all that is needed to take it back.
import { createHash, randomBytes } from 'node:crypto'
import * as fs from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { errorCode } from '../diagnostics/diagnostic.ts'
import { contentOn, type FileEdit } from './change.ts'
import { isInside, realPath, relativePath } from './files.ts'

/** Paths are relative to the project, which may have moved by the time that this is read. */
interface Plan {
  version: 1
  /** The digest is that of the new content, and absent for a file that goes. */
  files: { path: string; digest?: string; isNew: boolean }[]
  /** Those that the change makes, outermost first. */
  folders: string[]
}

export const stagingAreaOf = (root: string): string => join(root, '.bothways', 'changes')

const digestOf = (content: Buffer | undefined): string | undefined =>
  content && createHash('sha256').update(content).digest('hex')

const ownFolderIn = (root: string): string =>
  join(stagingAreaOf(root), `${process.pid}-${randomBytes(4).toString('hex')}`)

/** The folders that a file needs and that are not there, outermost first. */
const missingFolders = (file: string): string[] =>
  fs.existsSync(dirname(file)) ? [] : [...missingFolders(dirname(file)), dirname(file)]

/** A file from another disk has to be copied first, and this is where. */
const landingOf = (target: string): string => join(dirname(target), `.${basename(target)}.arriving`)

function move(source: string, target: string): void {
  try {
    fs.renameSync(source, target)
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error
    fs.cpSync(source, landingOf(target), { recursive: true })
    fs.renameSync(landingOf(target), target)
  }
}

export function removeIfEmpty(folder: string): void {
  try {
    fs.rmdirSync(folder)
  } catch {
    // It is in use, or someone else has removed it.
  }
}

/** One change, on disk. It has touched the project only if it has a plan. */
export class Staging {
  /** The file that was last worked on, which an error is about. */
  current: string
  readonly #root: string
  #folder: string
  /** From each place in the project to what is to stand there. A new folder arrives whole. */
  readonly #moves = new Map<string, string | undefined>()

  constructor(root: string, folder: string = ownFolderIn(root)) {
    this.#root = root
    this.#folder = folder
    this.current = folder
  }

  get owner(): number {
    return Number.parseInt(basename(this.#folder), 10)
  }

  get hasPlan(): boolean {
    return fs.existsSync(this.#planFile)
  }

  /** Zero once it is gone. */
  get ageMs(): number {
    return Date.now() - (fs.statSync(this.#folder, { throwIfNoEntry: false })?.mtimeMs ?? Date.now())
  }

  get #planFile(): string {
    return join(this.#folder, 'plan.json')
  }

  /** Writes all that takes room, the old contents too, so that a full disk shows before anything has changed. */
  prepare(edits: readonly FileEdit[]): void {
    const plan: Plan = { version: 1, files: [], folders: [] }
    const folders = new Set<string>()
    fs.mkdirSync(this.#folder, { recursive: true })
    fs.writeFileSync(join(this.#folder, '.gitignore'), '*\n')
    for (const [index, { file, before, after }] of edits.entries()) {
      this.current = file
      const missing = missingFolders(file)
      const mode = before && fs.statSync(file).mode
      if (before) fs.writeFileSync(this.#oldFile(index), before, { flush: true, mode })
      if (after) this.#stage(missing[0] ?? file, file, after, mode)
      else this.#moves.set(file, undefined)
      for (const folder of missing) folders.add(relativePath(this.#root, folder))
      plan.files.push({ path: relativePath(this.#root, file), digest: digestOf(after), isNew: !before })
    }
    this.current = this.#planFile
    fs.writeFileSync(`${this.#planFile}.new`, JSON.stringify({ ...plan, folders: [...folders] }), { flush: true })
    fs.renameSync(`${this.#planFile}.new`, this.#planFile)
  }

  #stage(place: string, file: string, content: Buffer, mode: number | undefined): void {
    const staged = this.#moves.get(place) ?? join(this.#folder, `${this.#moves.size}.new`)
    const copy = join(staged, relativePath(place, file))
    this.#moves.set(place, staged)
    fs.mkdirSync(dirname(copy), { recursive: true })
    fs.writeFileSync(copy, content, { flush: true, mode })
  }

  carryOut(): void {
    for (const [place, staged] of this.#moves) {
      this.current = place
      if (staged) move(staged, realPath(place))
      else fs.unlinkSync(place)
    }
  }

  /** Takes over from a process that has died. Says whether no other was quicker. */
  claim(): boolean {
    const folder = ownFolderIn(this.#root)
    try {
      fs.utimesSync(this.#folder, new Date(), new Date())
      fs.renameSync(this.#folder, folder)
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return false
      throw error
    }
    this.#folder = folder
    return true
  }

  /** Takes back a change that is not complete. A file that someone has edited since stays as it is. */
  undoIfPartial(): void {
    const { files, folders }: Plan = JSON.parse(fs.readFileSync(this.#planFile, 'utf8'))
    const placeOf = (path: string): string => {
      if (!isInside(this.#root, join(this.#root, path))) throw new Error(`${path} is not in the project`)
      return realPath(join(this.#root, path))
    }
    for (const path of [...folders, ...files.map(({ path }) => path)])
      if (fs.existsSync(landingOf(placeOf(path)))) fs.rmSync(landingOf(placeOf(path)), { recursive: true })
    const done = [...files.entries()].filter(([, { path, digest }]) => digestOf(contentOn(placeOf(path))) === digest)
    if (done.length === files.length) return
    for (const [index, { path, isNew }] of done.reverse()) {
      if (isNew) fs.unlinkSync(placeOf(path))
      else if (fs.existsSync(dirname(placeOf(path)))) move(this.#oldFile(index), placeOf(path))
    }
    for (const folder of folders.reverse()) removeIfEmpty(placeOf(folder))
  }

  /** The plan goes first, since it must never outlive the old contents. */
  remove(): void {
    if (this.hasPlan) fs.unlinkSync(this.#planFile)
    if (fs.existsSync(this.#folder)) fs.rmSync(this.#folder, { recursive: true, force: true })
  }

  #oldFile(index: number): string {
    return join(this.#folder, `${index}.old`)
  }
}
