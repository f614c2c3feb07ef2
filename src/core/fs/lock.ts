import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { errorCode } from '../diagnostics/diagnostic.ts'
import { writeFailure } from './files.ts'

/** A holder only reads and writes one file, so a lock this old was left behind, whatever process now has its id. */
const STALE_MS = 10_000
/** A lock with no process id in it is stale sooner: its holder was killed before it could write one. */
const UNNAMED_STALE_MS = 500
const PAUSE_MS = 5

export function isProcessAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return errorCode(error) === 'EPERM'
  }
}

/** The last of this process's calls that wait for each file, so that they run in the order in which they were made. */
const waiting = new Map<string, Promise<unknown>>()

/**
 * Runs `work` while no other process does for the same file. The lock is a file beside it that holds the process id.
 * Every release must lock in this way, since two releases may share a project.
 */
export async function withLock<T>(file: string, work: () => T): Promise<T> {
  const earlier = waiting.get(file)
  if (!earlier && tryLock(file)) return runAndUnlock(file, work)
  const waitAndRun = async (): Promise<T> => {
    while (!tryLock(file)) await sleep(PAUSE_MS)
    return runAndUnlock(file, work)
  }
  const turn = earlier ? earlier.then(waitAndRun, waitAndRun) : waitAndRun()
  waiting.set(file, turn)
  try {
    return await turn
  } finally {
    if (waiting.get(file) === turn) waiting.delete(file)
  }
}

const lockPath = (file: string): string => `${file}.lock`

function runAndUnlock<T>(file: string, work: () => T): T {
  try {
    return work()
  } finally {
    rmSync(lockPath(file), { force: true })
  }
}

function tryLock(file: string): boolean {
  const lock = lockPath(file)
  try {
    mkdirSync(dirname(lock), { recursive: true })
    if (create(lock)) return true
    removeIfStale(lock)
    return false
  } catch (error) {
    throw writeFailure(file, error)
  }
}

function create(lock: string): boolean {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' })
    return true
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false
    throw error
  }
}

function removeIfStale(lock: string): void {
  try {
    const { ino, mtimeMs } = statSync(lock)
    const holder = Number(readFileSync(lock, 'utf8'))
    const age = Date.now() - mtimeMs
    const isStale = holder ? age > STALE_MS || !isProcessAlive(holder) : age > UNNAMED_STALE_MS
    // The holder may have left, and another come, while we looked.
    const now = statSync(lock)
    if (isStale && now.ino === ino && now.mtimeMs === mtimeMs) rmSync(lock, { force: true })
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error
  }
}
