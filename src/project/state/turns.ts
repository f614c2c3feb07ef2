import { existsSync } from 'node:fs'
import { readSource, relativePath, writeFile } from '../../core/fs/files.ts'
import { withLock } from '../../core/fs/lock.ts'
import { checkFormatVersion, Field } from '../../core/source/field.ts'
import type { Project } from '../project.ts'

/** Which row of a table is next. Turns are counted in `.bothways/`, so that they go on from run to run. */
export async function takeTurn(project: Project, table: string, rows: number): Promise<number> {
  const file = project.statePath('turns.json')
  const name = relativePath(project.root, table)
  project.prepareState()
  return withLock(file, () => {
    const stored = existsSync(file) ? Field.parse(readSource(file)) : undefined
    checkFormatVersion(stored?.get('version'))
    const entries = stored?.get('next')?.entries() ?? []
    const next = new Map(entries.map(([key, field]) => [key, field.integer(0)]))
    const turn = (next.get(name) ?? 0) % rows
    writeFile(file, `${JSON.stringify({ version: 1, next: Object.fromEntries(next.set(name, turn + 1)) })}\n`)
    return turn
  })
}
