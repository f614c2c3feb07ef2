import { appendFileSync, mkdirSync, rmSync } from 'node:fs'
import { basename, dirname } from 'node:path'
import { listFiles, readBytes, writeFailure, writeFile } from '../core/files.ts'
import { Message } from '../core/message.ts'
import type { Project } from '../project/project.ts'
import type { Recorded } from './recorded.ts'

interface Heading {
  version: 1
  service: string
  widen: boolean
}

const encode = (recorded: Recorded): string =>
  `${JSON.stringify(recorded, (_, value) => (value instanceof Message ? { ...value, body: value.body.toString('base64') } : value))}\n`

function decode(line: string): Recorded {
  const { request, response, ...rest } = JSON.parse(line)
  const message = (plain: { body: string }): Message =>
    new Message({ ...plain, body: Buffer.from(plain.body, 'base64') })
  return { ...rest, request: message(request), response: response && message(response) }
}

/** The redacted exchanges of a running recorder, one to a line. Writing the contract takes a while; this outlives a kill. */
export class Spool {
  readonly #project: Project
  readonly #file: string
  readonly #heading: string
  #isOpen = false

  constructor(project: Project, service: string, widen: boolean) {
    this.#project = project
    this.#file = project.statePath(`recording/${process.pid}-${service}.jsonl`)
    this.#heading = `${JSON.stringify({ version: 1, service, widen } satisfies Heading)}\n`
  }

  append(recorded: Recorded): void {
    try {
      if (!this.#isOpen) {
        this.#project.prepareState()
        mkdirSync(dirname(this.#file), { recursive: true })
      }
      appendFileSync(this.#file, (this.#isOpen ? '' : this.#heading) + encode(recorded), { mode: 0o600 })
      this.#isOpen = true
    } catch (error) {
      throw writeFailure(this.#file, error)
    }
  }

  rewrite(traffic: readonly Recorded[]): void {
    if (this.#isOpen) writeFile(this.#file, this.#heading + traffic.map(encode).join(''))
  }

  remove(): void {
    rmSync(this.#file, { force: true })
    this.#isOpen = false
  }
}

function isRunning(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

/** What recorders that were killed have left behind. A last line that was cut short is dropped. */
export function abandonedSpools(project: Project): (Heading & { file: string; traffic: Recorded[] })[] {
  const files = listFiles(project.statePath('recording')).filter(
    (file) => file.endsWith('.jsonl') && !isRunning(Number.parseInt(basename(file), 10)),
  )
  return files.flatMap((file) => {
    const [heading, ...lines] = readBytes(file).toString().split('\n').slice(0, -1)
    const parsed: Heading | undefined = heading ? JSON.parse(heading) : undefined
    return parsed?.version === 1 ? { ...parsed, file, traffic: lines.map(decode) } : []
  })
}
