import { existsSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { causeOf, errorCode, Failure } from '../diagnostics/diagnostic.ts'
import { contentOn, type FileEdit, isSameContent } from './change.ts'
import { displayPath, writeFailure } from './files.ts'
import { isProcessAlive } from './lock.ts'
import { removeIfEmpty, Staging, stagingAreaOf } from './staging.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const
/** A staging this old was left behind, whatever process now has its owner's id. Once it has a plan, only renames are left. */
const STALE_MS = { planned: 10_000, unplanned: 600_000 }
const PAUSE_MS = 5

/**
 * Makes all the edits to the project at `root`, or none. A signal to stop takes effect when that is done. After one that
 * cannot wait, such as SIGKILL, `settleChanges` takes back what was begun.
 */
export async function applyChange(root: string, edits: readonly FileEdit[]): Promise<void> {
  if (edits.length > 0) await uninterrupted(() => apply(root, edits))
}

async function uninterrupted(work: () => void): Promise<void> {
  let received: NodeJS.Signals | undefined
  const hold = (signal: NodeJS.Signals): void => {
    received ??= signal
  }
  for (const signal of SIGNALS) process.on(signal, hold)
  try {
    work()
  } finally {
    // Node hands out signals between turns, and the first turn may be half over.
    await nextTurn()
    await nextTurn()
    for (const signal of SIGNALS) process.off(signal, hold)
    if (received && process.listenerCount(received) === 0) process.kill(process.pid, received)
  }
}

function apply(root: string, edits: readonly FileEdit[]): void {
  const staging = new Staging(root)
  settleChanges(root)
  try {
    staging.prepare(edits)
    refuseConflicts(root, edits)
  } catch (error) {
    close(root, staging)
    throw asFailure(staging, error)
  }
  try {
    staging.carryOut()
  } catch (error) {
    // Should this fail too, the staging stays for the next command.
    staging.undoIfPartial()
    close(root, staging)
    throw asFailure(staging, error)
  }
  close(root, staging)
}

function asFailure({ current }: Staging, error: unknown): Failure {
  const { diagnostics } = error instanceof Failure ? error : writeFailure(current, error)
  return new Failure(diagnostics.map((diagnostic) => ({ hint: 'no file was changed', ...diagnostic })))
}

/** Each process shows its own plan before it looks for another's, so two never both go ahead. */
function refuseConflicts(root: string, edits: readonly FileEdit[]): void {
  const hint = 'no file was changed: run the command again'
  if (stagingsIn(root).filter(({ hasPlan }) => hasPlan).length > 1)
    throw new Failure({ code: 'busy', message: 'another command is changing this project', hint })
  const edited = edits.find(({ file, before }) => !isSameContent(before, contentOn(file)))
  if (edited) throw new Failure({ code: 'busy', message: `${displayPath(edited.file)} has changed meanwhile`, hint })
}

function close(root: string, staging: Staging): void {
  staging.remove()
  removeEmptyFolders(root)
}

function removeEmptyFolders(root: string): void {
  removeIfEmpty(stagingAreaOf(root))
  removeIfEmpty(dirname(stagingAreaOf(root)))
}

function stagingsIn(root: string): Staging[] {
  try {
    const names = readdirSync(stagingAreaOf(root)).filter((name) => /^\d+-[\da-f]+$/.test(name))
    return names.map((name) => new Staging(root, join(stagingAreaOf(root), name)))
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return []
    throw error
  }
}

const isAbandoned = ({ owner, ageMs, hasPlan }: Staging): boolean =>
  owner === process.pid || !isProcessAlive(owner) || ageMs > STALE_MS[hasPlan ? 'planned' : 'unplanned']

/** To be called before a project is read. It waits for a change that is being applied, and clears up after a killed one. */
export function settleChanges(root: string): void {
  if (!existsSync(stagingAreaOf(root))) return
  try {
    for (;;) {
      for (const staging of stagingsIn(root).filter(isAbandoned)) clearUp(staging)
      if (!stagingsIn(root).some(({ hasPlan }) => hasPlan)) break
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS)
    }
  } catch (error) {
    throw new Failure({
      code: 'interrupted-change',
      message: `cannot take back a change that was interrupted: ${causeOf(error)}`,
      hint: `if this stays so, restore contracts/ from version control and remove ${displayPath(stagingAreaOf(root))}`,
    })
  }
  removeEmptyFolders(root)
}

function clearUp(staging: Staging): void {
  try {
    if (!staging.claim()) return
    if (staging.hasPlan) staging.undoIfPartial()
    staging.remove()
  } catch (error) {
    // Without a plan it has touched nothing, and so is no reason to refuse a project that cannot be written to.
    if (staging.hasPlan) throw error
  }
}
