import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { errorCode } from '../diagnostics/diagnostic.ts'
import { writeFailure } from './files.ts'

/** A holder only reads and writes one file, so a lock this old was left behind, whatever process now has its id. */
const STALE_MS = 10_000
/** A holder that was killed before it could write its id. */
const UNNAMED_STALE_MS = 500
const PAUSE_MS = 5

export function isProcessAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return errorCode(error) === 'EPERM'
  }
}

/** Runs `work` while no other process does for the same file. */
export function withLock<T>(file: string, work: () => T): T {
  const lock = `${file}.lock`
  try {
    mkdirSync(dirname(lock), { recursive: true })
    while (!take(lock)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS)
  } catch (error) {
    throw writeFailure(file, error)
  }
  try {
    return work()
  } finally {
    rmSync(lock, { force: true })
  }
}

function take(lock: string): boolean {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' })
    return true
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error
  }
  try {
    const { ino, mtimeMs } = statSync(lock)
    const [holder, age] = [Number(readFileSync(lock, 'utf8')), Date.now() - mtimeMs]
    const isStale = holder ? age > STALE_MS || !isProcessAlive(holder) : age > UNNAMED_STALE_MS
    // The holder may have left, and another come, while we looked.
    const now = statSync(lock)
    if (isStale && now.ino === ino && now.mtimeMs === mtimeMs) rmSync(lock, { force: true })
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error
  }
  return false
}
