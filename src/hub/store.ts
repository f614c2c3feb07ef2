import { existsSync } from 'node:fs'
import { LowSync } from 'lowdb'
import { causeOf, invalid } from '../core/diagnostic.ts'
import { displayPath, readBytes, writeFile } from '../core/files.ts'
import type { Project } from '../project/project.ts'

export interface StoredMock {
  id: string
  /** JSON as text, so that its numbers keep their digits. */
  definition: string
  /** Among mocks that are otherwise equal, the lower wins. */
  order: number
}

interface Data {
  version: 1
  mocks: StoredMock[]
}

const STORE_NAME = 'mocks.json'

/** The mocks that were added through the API, in `.bothways/`. */
export class MockStore {
  readonly #db: LowSync<Data>

  constructor(project: Project) {
    const file = project.statePath(STORE_NAME)
    // lowdb's own adapter does not sync, and an answer of 201 promises that the mock is on disk.
    const adapter = {
      read: (): Data | null => (existsSync(file) ? parse(file) : null),
      write(data: Data): void {
        project.prepareState()
        writeFile(file, `${JSON.stringify(data, null, 2)}\n`)
      },
    }
    this.#db = new LowSync<Data>(adapter, { version: 1, mocks: [] })
  }

  read(): StoredMock[] {
    this.#db.data = { version: 1, mocks: [] }
    this.#db.read()
    return this.#db.data.mocks
  }

  /** Removes the mocks with these ids, and adds others. It reads first, so that another server's mocks stay. */
  change(removed: readonly string[], added: readonly StoredMock[]): void {
    const kept = this.read().filter(({ id }) => !removed.includes(id))
    this.#db.data.mocks = [...kept, ...added]
    this.#db.write()
  }
}

function parse(file: string): Data {
  const unusable = (cause: string, hint = 'mend it, or move it away'): Error =>
    invalid({ code: 'invalid-store', message: `cannot use ${displayPath(file)}: ${cause}`, hint })
  let data: Data | null
  try {
    data = JSON.parse(readBytes(file).toString())
  } catch (error) {
    throw unusable(causeOf(error))
  }
  if (typeof data?.version === 'number' && data.version !== 1)
    throw unusable(`it has format version ${data.version}`, 'upgrade bothways')
  if (!Array.isArray(data?.mocks) || data.mocks.some((mock) => typeof mock?.definition !== 'string'))
    throw unusable('it is not a list of mocks')
  return data
}
