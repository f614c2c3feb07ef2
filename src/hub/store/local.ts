import { appendFileSync, existsSync, mkdirSync, rmSync } from 'node:fs'
import { dirname } from 'node:path'
import { entryOf, uniqueBy } from '../../core/collections.ts'
import { readBytes, writeFailure, writeFile } from '../../core/fs/files.ts'
import type { Project } from '../../project/project.ts'
import type { CaseResult } from '../runs/records.ts'
import type { Kind, Records, Store } from './store.ts'
import { StoredFile, syncFolder, type Warn } from './stored-file.ts'

/** A file for each kind of record, and one for the results of each run, a line to a case. */
export function localStore(project: Project, warn: Warn): Store {
  const files = new Map<Kind, unknown>()
  const fileOf = <K extends Kind>(kind: K): StoredFile<Records[K]> =>
    entryOf(
      files,
      kind,
      () => new StoredFile<Records[K]>(project, `hub/${kind}.json`, kind, ({ id }) => typeof id === 'string', warn),
    ) as StoredFile<Records[K]>
  const reportOf = (run: string): string => project.statePath(`hub/reports/${run}.jsonl`)
  const blobOf = (name: string): string => project.statePath(`hub/contracts/${name}.json`)
  const textOf = (file: string): string | undefined => (existsSync(file) ? readBytes(file).toString() : undefined)
  return {
    list: async (kind) => fileOf(kind).read(),
    get: async (kind, id) =>
      fileOf(kind)
        .read()
        .find((record) => record.id === id),
    async update(kind, id, change) {
      let updated: ReturnType<typeof change>
      await fileOf(kind).change((records) => {
        const at = records.findIndex((record) => record.id === id)
        updated = change(records[at])
        return updated && (at < 0 ? [...records, updated] : records.with(at, updated))
      })
      return updated
    },
    remove: async (kind, ids) => fileOf(kind).change((records) => records.filter(({ id }) => !ids.includes(id))),
    async addResult(run, result) {
      const file = reportOf(run)
      try {
        mkdirSync(dirname(file), { recursive: true })
        // The line break goes first, so that a line which was cut short spoils no other.
        appendFileSync(file, `\n${JSON.stringify({ version: 1, ...result })}`, { flush: true })
      } catch (error) {
        throw writeFailure(file, error)
      }
    },
    results: async (run) =>
      uniqueBy((textOf(reportOf(run)) ?? '').split('\n').flatMap(wholeResult), ({ name }) => name),
    removeResults: async (run) => rmSync(reportOf(run), { force: true }),
    async writeBlob(name, text) {
      project.prepareState()
      writeFile(blobOf(name), text)
      syncFolder(dirname(blobOf(name)))
    },
    readBlob: async (name) => textOf(blobOf(name)),
  }
}

function wholeResult(line: string): CaseResult[] {
  try {
    const { version: _, ...result } = JSON.parse(line)
    return [result]
  } catch {
    return []
  }
}
