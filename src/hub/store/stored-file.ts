import { closeSync, existsSync, fsyncSync, openSync, renameSync } from 'node:fs'
import { dirname } from 'node:path'
import { LowSync } from 'lowdb'
import { causeOf, type Diagnostic, invalid } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, readBytes, writeFile } from '../../core/fs/files.ts'
import { withLock } from '../../core/fs/lock.ts'
import type { Project } from '../../project/project.ts'

export type Warn = (problem: Diagnostic) => void

/** Makes a rename or a new file in a folder outlast a power cut. Not every system can. */
export function syncFolder(folder: string): void {
  try {
    const descriptor = openSync(folder, 'r')
    try {
      fsyncSync(descriptor)
    } finally {
      closeSync(descriptor)
    }
  } catch {
    // The file itself is synced all the same.
  }
}

/** A list of records in a JSON file of `.bothways/`, which several processes may change. */
export class StoredFile<Item> {
  readonly #project: Project
  readonly #file: string
  readonly #key: string
  readonly #isItem: (item: Item) => boolean
  readonly #warn: Warn
  readonly #db: LowSync<Item[]>

  /** `key` is the member of the file that holds the list. */
  constructor(project: Project, name: string, key: string, isItem: (item: Item) => boolean, warn: Warn) {
    this.#project = project
    this.#file = project.statePath(name)
    this.#key = key
    this.#isItem = isItem
    this.#warn = warn
    // lowdb's own adapter does not sync, and what the API has acknowledged must be on disk.
    const write = (items: Item[]): void => {
      writeFile(this.#file, `${JSON.stringify({ version: 1, [key]: items }, null, 2)}\n`)
      syncFolder(dirname(this.#file))
    }
    this.#db = new LowSync<Item[]>({ read: () => this.#parse(), write }, [])
  }

  read(): Item[] {
    this.#db.read()
    return this.#db.data
  }

  /**
   * Reads, changes and writes under a lock, so that what another process has added stays. Undefined changes nothing.
   */
  async change(change: (items: Item[]) => Item[] | undefined): Promise<void> {
    this.#project.prepareState()
    await withLock(this.#file, () => this.#apply(change))
  }

  #apply(change: (items: Item[]) => Item[] | undefined): void {
    const items = change(this.read())
    if (!items) return
    this.#db.data = items
    this.#db.write()
  }

  #parse(): Item[] {
    if (!existsSync(this.#file)) return []
    const text = readBytes(this.#file).toString()
    let data: Record<string, unknown> | null
    try {
      data = JSON.parse(text)
    } catch (error) {
      return this.#setAside(causeOf(error))
    }
    if (typeof data?.version === 'number' && data.version !== 1) {
      const message = `cannot use ${displayPath(this.#file)}: it has format version ${data.version}`
      throw invalid({ code: 'invalid-store', message, hint: 'upgrade bothways' })
    }
    const items = data?.[this.#key]
    return Array.isArray(items) && items.every((item) => item && this.#isItem(item))
      ? items
      : this.#setAside(`it is not a list of ${this.#key}`)
  }

  #setAside(cause: string): Item[] {
    const aside = `${this.#file}.damaged-${new Date().toISOString().replace(/[:.]/g, '-')}`
    renameSync(this.#file, aside)
    this.#warn({
      code: 'damaged-store',
      severity: 'warning',
      message: `${displayPath(this.#file)} is damaged (${cause}), and is set aside as ${displayPath(aside)}`,
      hint: 'to get its records back, mend it and move it back while the server is stopped',
    })
    return []
  }
}
