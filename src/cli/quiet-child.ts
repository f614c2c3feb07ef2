import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { stripVTControlCharacters } from 'node:util'
import { sleep } from '../core/duration.ts'
import { cannotRun, exitCodeOf } from './child.ts'

export interface QuietRun {
  /** Absent if it was ended for taking too long, or by the signal. */
  exitCode?: number
  /** The end of what it wrote. */
  lastLines: string[]
}

const KEPT_CHARACTERS = 8000
const KEPT_LINES = 30
/** How long a command has to clear up after itself. */
const GRACE_MS = 2000
const IS_WINDOWS = process.platform === 'win32'

/** Runs a command with no terminal, for a limited time. No process that it started outlives it. */
export async function runQuietly(
  [program = '', ...words]: readonly string[],
  environment: Record<string, string | undefined>,
  limit: { ms: number; signal: AbortSignal },
): Promise<QuietRun> {
  // In a process group of its own, it can be ended together with its workers.
  const child = spawn(program, words, {
    env: { ...process.env, ...environment },
    stdio: ['ignore', 'pipe', 'pipe'],
    shell: IS_WINDOWS,
    detached: !IS_WINDOWS,
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_CHARACTERS)
    })
  const closed = new Promise((resolve) => child.once('close', resolve))
  const exited = once(child, 'exit').then(
    ([code, signal]) => exitCodeOf(code, signal),
    (error) => Promise.reject(cannotRun(program, error)),
  )
  const endAll = (): void => signalGroup(child, 'SIGKILL')
  process.once('exit', endAll)
  try {
    const exitCode = await within(exited, limit.ms, limit.signal)
    if (exitCode === undefined) {
      signalGroup(child, 'SIGTERM')
      await within(exited, GRACE_MS)
    }
    endAll()
    await within(closed, GRACE_MS)
    return { exitCode, lastLines: stripVTControlCharacters(output).split(/\r?\n/).filter(Boolean).slice(-KEPT_LINES) }
  } finally {
    process.off('exit', endAll)
    for (const stream of [child.stdout, child.stderr]) stream.destroy()
  }
}

/** Undefined if the time is up first, or the signal comes. */
async function within<Result>(work: Promise<Result>, ms: number, signal?: AbortSignal): Promise<Result | undefined> {
  const done = new AbortController()
  const waiting = sleep(ms, AbortSignal.any([done.signal, ...(signal ? [signal] : [])]))
  return Promise.race([work, waiting.then(() => undefined)]).finally(() => done.abort())
}

function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return
  try {
    if (IS_WINDOWS) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'])
    else process.kill(-pid, signal)
  } catch {
    // The group has ended already.
  }
}
