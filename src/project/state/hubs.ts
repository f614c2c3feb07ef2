import { readFileSync, rmSync } from 'node:fs'
import { basename } from 'node:path'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { listFiles, writeFile } from '../../core/fs/files.ts'
import { isProcessAlive } from '../../core/fs/lock.ts'
import type { Project } from '../project.ts'

/** Tells the runs in this project where this process's hub is. Returns a function that withdraws the announcement. */
export function announceHub(project: Project, url: string): () => void {
  const file = project.statePath(`hubs/${process.pid}`)
  // A project that cannot be written to can still be served.
  const isWritten = attempt(() => {
    project.prepareState()
    for (const stale of listFiles(project.statePath('hubs')).filter((each) => !isAlive(each)))
      rmSync(stale, { force: true })
    writeFile(file, `${url}\n`)
    return true
  })
  return () => isWritten && rmSync(file, { force: true })
}

const isAlive = (file: string): boolean => isProcessAlive(Number(basename(file)))

/** The hubs of the servers that serve this project on this machine. */
export const announcedHubs = (project: Project): string[] =>
  listFiles(project.statePath('hubs'))
    .filter(isAlive)
    .map((file) => readFileSync(file, 'utf8').trim())
