import { appendFileSync, closeSync, openSync, rmSync } from 'node:fs'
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

const encode = (recorded: Recorded): string => `${encodeRecorded(recorded)}\n`

/** The redacted exchanges of a running recorder, one to a line. Writing the contract takes a while; this outlives a kill. */
export class Spool {
  readonly #file: string
  readonly #heading: string
  #descriptor: number | undefined
  /** A full disk has cut the last line short, which must not spoil the next. */
  #isTorn = false

  /** It is also the sign that the service is being recorded. */
  constructor(project: Project, service: string, widen: boolean, flow?: string) {
    refuseWhileRecording(project, service)
    this.#file = project.statePath(`recording/${process.pid}-${service}.jsonl`)
    this.#heading = `${JSON.stringify({ version: 1, service, widen, flow: { name: flow } } satisfies Heading)}\n`
    project.prepareState()
    this.rewrite([])
  }

  append(recorded: Recorded): void {
    try {
      this.#descriptor ??= openSync(this.#file, 'a')
      appendFileSync(this.#descriptor, (this.#isTorn ? '\n' : '') + encode(recorded))
      this.#isTorn = false
    } catch (error) {
      this.#isTorn = true
      throw writeFailure(this.#file, error)
    }
  }

  rewrite(traffic: readonly Recorded[]): void {
    this.#close()
    writeFile(this.#file, this.#heading + traffic.map(encode).join(''))
  }

  remove(): void {
    this.#close()
    rmSync(this.#file, { force: true })
  }

  #close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor)
    this.#descriptor = undefined
  }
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
    return parsed?.version === 1 ? { ...parsed, file, traffic: lines.flatMap(wholeExchange) } : []
  })
}

function wholeExchange(line: string): Recorded[] {
  try {
    return [decodeRecorded(line)]
  } catch {
    return []
  }
}
