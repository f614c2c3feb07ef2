import { once } from 'node:events'
import { basename, dirname } from 'node:path'
import type { WorkspaceLoader } from '../contract/workspace.ts'
import { isInside } from '../core/fs/files.ts'
import { CONFIG_NAMES, type Project } from '../project/project.ts'

/** Editors save in several steps. */
const SETTLE_MS = 60

/** Calls `load` whenever the project's files change. Returns the way to stop. */
export async function watchProject(
  project: Project,
  loader: WorkspaceLoader,
  load: () => Promise<void>,
): Promise<() => Promise<void>> {
  const { watch } = await import('chokidar')
  const { root, mocksFolder, contractsFolder } = project
  let referenced = new Set(loader.files)
  const isWatched = (path: string): boolean => {
    if (path === root || (dirname(path) === root && CONFIG_NAMES.includes(basename(path)))) return true
    const inOurs = isInside(mocksFolder, path) || isInside(contractsFolder, path)
    return inOurs ? !/^(\.|node_modules$)/.test(basename(path)) : [...referenced].some((file) => isInside(path, file))
  }
  const watcher = watch([root, ...[...referenced].filter((file) => !isInside(root, file))], {
    ignoreInitial: true,
    ignored: (path) => !isWatched(path),
  })
  let timer: NodeJS.Timeout | undefined
  let isStopped = false
  const reload = async (): Promise<void> => {
    await load()
    if (isStopped) return
    const known = referenced
    referenced = new Set(loader.files)
    watcher.add(
      [...referenced].filter(
        (file) => !known.has(file) && !isInside(mocksFolder, file) && !isInside(contractsFolder, file),
      ),
    )
  }
  const schedule = (): void => {
    clearTimeout(timer)
    timer = setTimeout(reload, SETTLE_MS)
  }
  // A folder that cannot be watched only loses its reloads.
  watcher.on('all', schedule).on('error', () => undefined)
  await once(watcher, 'ready').catch(() => undefined)
  return async () => {
    isStopped = true
    clearTimeout(timer)
    await watcher.close()
  }
}
