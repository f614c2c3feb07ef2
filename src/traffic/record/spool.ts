import { closeSync, ftruncateSync, openSync, rmSync, writeSync } from 'node:fs'
import { basename } from 'node:path'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { listFiles, readBytes, writeFailure, writeFile } from '../../core/fs/files.ts'
import { isProcessAlive } from '../../core/fs/lock.ts'
import type { Project } from '../../project/project.ts'
import { decodeRecorded, encodeRecorded, type Recorded } from '../recorded.ts'

interface Heading {
  version: 1
  service: string
  widen: boolean
  /** Absent in a spool of the first release, whose traffic belongs to no flow. */
  flow?: { name?: string }
}

/** A line says which exchange it is, since one that was redacted again stands after those that came later. */
type Spooled = Recorded & { spoolIndex?: number }

interface Extent {
  start: number
  length: number
}

/** The redacted exchanges of a running recorder, one to a line. Writing the contract takes a while; this outlives a kill. */
export class Spool {
  readonly #file: string
  #descriptor: number | undefined
  #size: number
  /** Where the line of each exchange stands. */
  readonly #lines = new Map<number, Extent>()

  /** It is also the sign that the service is being recorded. */
  constructor(project: Project, service: string, widen: boolean, flow?: string) {
    refuseWhileRecording(project, service)
    this.#file = project.statePath(`recording/${process.pid}-${service}.jsonl`)
    const heading = `${JSON.stringify({ version: 1, service, widen, flow: { name: flow } } satisfies Heading)}\n`
    project.prepareState()
    writeFile(this.#file, heading)
    this.#size = Buffer.byteLength(heading)
  }

  /** Adds an exchange. If it is there already, its old line is then blanked where it stands, and no other is touched. */
  put(index: number, recorded: Recorded): void {
    const old = this.#lines.get(index)
    const spooled: Spooled = { ...recorded, spoolIndex: index }
    const line = Buffer.from(`${encodeRecorded(spooled)}\n`)
    try {
      this.#descriptor ??= openSync(this.#file, 'r+')
      try {
        this.#lines.set(index, this.#append(this.#descriptor, line))
      } finally {
        if (old) writeAt(this.#descriptor, Buffer.alloc(old.length - 1, ' '), old.start)
      }
    } catch (error) {
      throw writeFailure(this.#file, error)
    }
  }

  remove(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor)
    this.#descriptor = undefined
    rmSync(this.#file, { force: true })
  }

  #append(descriptor: number, line: Buffer): Extent {
    const start = this.#size
    try {
      writeAt(descriptor, line, start)
    } catch (error) {
      // A full disk has cut the line short, which must not spoil the next.
      ftruncateSync(descriptor, start)
      throw error
    }
    this.#size += line.length
    return { start, length: line.length }
  }
}

function writeAt(descriptor: number, bytes: Buffer, start: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(descriptor, bytes, done, bytes.length - done, start + done)
}

/** A running recorder would write over what anything else makes of its service's contract or profile. */
export function refuseWhileRecording(project: Project, service: string): void {
  const spool = listFiles(project.statePath('recording')).find(
    (file) => basename(file).replace(/^\d+-/, '') === `${service}.jsonl` && isRunning(ownerOf(file)),
  )
  const message = spool && `${service} is already being recorded, by process ${ownerOf(spool)}`
  if (message) throw new Failure({ code: 'busy', message, hint: 'stop that recorder first' })
}

const ownerOf = (file: string): number => Number.parseInt(basename(file), 10)

const isRunning = (pid: number): boolean => pid !== process.pid && isProcessAlive(pid)

/** What recorders that were killed have left behind. A line that was cut short is dropped. */
export function abandonedSpools(project: Project): (Heading & { file: string; traffic: Recorded[] })[] {
  const files = listFiles(project.statePath('recording')).filter(
    (file) => file.endsWith('.jsonl') && !isRunning(ownerOf(file)),
  )
  return files.flatMap((file) => {
    const [heading, ...lines] = readBytes(file).toString().split('\n').slice(0, -1)
    const parsed: Heading | undefined = heading ? JSON.parse(heading) : undefined
    return parsed?.version === 1 ? { ...parsed, file, traffic: trafficIn(lines) } : []
  })
}

/** In the order in which it happened. Of two lines for one exchange the later counts. */
function trafficIn(lines: readonly string[]): Recorded[] {
  const exchanges = new Map<number, Recorded>()
  for (const [line, { spoolIndex = line, ...recorded }] of lines.flatMap(wholeExchange).entries())
    exchanges.set(spoolIndex, recorded)
  return [...exchanges].sort(([a], [b]) => a - b).map(([, recorded]) => recorded)
}

function wholeExchange(line: string): Spooled[] {
  try {
    return [decodeRecorded(line)]
  } catch {
    return []
  }
}
