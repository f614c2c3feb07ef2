import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { entryOf } from '../collections.ts'
import { readBytes } from './files.ts'

/** What is to become of one file. Undefined stands for no file. */
export interface FileEdit {
  file: string
  before: Buffer | undefined
  after: Buffer | undefined
}

export const contentOn = (file: string): Buffer | undefined => (existsSync(file) ? readBytes(file) : undefined)

export const isSameContent = (a: Buffer | undefined, b: Buffer | undefined): boolean => (a && b ? a.equals(b) : a === b)

/** A change of many files that has been worked out. It touches none of them: `applyChange` does that. */
export class FileChange {
  readonly #edits = new Map<string, FileEdit>()

  /** Those that make a difference, in the order in which their files were first named. */
  get edits(): FileEdit[] {
    return [...this.#edits.values()].filter(({ before, after }) => !isSameContent(before, after))
  }

  /** Notes what a file holds now, since the change is worked out from that. It is not applied over anything else. */
  relyOn(file: string): void {
    this.#editOf(file)
  }

  /** Undefined removes the file. */
  put(file: string, content: string | Buffer | undefined): void {
    this.#editOf(file).after = typeof content === 'string' ? Buffer.from(content) : content
  }

  /** What a file will hold afterwards. */
  contentOf(file: string): Buffer | undefined {
    return this.#editOf(file).after
  }

  /** Whether a file will be there afterwards. */
  has(file: string): boolean {
    const edit = this.#edits.get(resolve(file))
    return edit ? edit.after !== undefined : existsSync(file)
  }

  #editOf(file: string): FileEdit {
    return entryOf(this.#edits, resolve(file), () => {
      const before = contentOn(file)
      return { file: resolve(file), before, after: before }
    })
  }
}
