import { appendFileSync, rmSync } from 'node:fs'
import { basename } from 'node:path'
import { Failure } from '../core/diagnostic.ts'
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
  readonly #file: string
  readonly #heading: string

  /** It is also the sign that the service is being recorded: two recorders would undo each other's files. */
  constructor(project: Project, service: string, widen: boolean) {
    const rival = listFiles(project.statePath('recording')).find(
      (file) => basename(file).replace(/^\d+-/, '') === `${service}.jsonl` && isRunning(ownerOf(file)),
    )
    if (rival) {
      const message = `${service} is already being recorded, by process ${ownerOf(rival)}`
      throw new Failure({ code: 'busy', message, hint: 'send the traffic to that recorder, or stop it' })
    }
    this.#file = project.statePath(`recording/${process.pid}-${service}.jsonl`)
    this.#heading = `${JSON.stringify({ version: 1, service, widen } satisfies Heading)}\n`
    project.prepareState()
    this.rewrite([])
  }

  append(recorded: Recorded): void {
    try {
      appendFileSync(this.#file, encode(recorded))
    } catch (error) {
      throw writeFailure(this.#file, error)
    }
  }

  rewrite(traffic: readonly Recorded[]): void {
    writeFile(this.#file, this.#heading + traffic.map(encode).join(''))
  }

  remove(): void {
    rmSync(this.#file, { force: true })
  }
}

const ownerOf = (file: string): number => Number.parseInt(basename(file), 10)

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
    (file) => file.endsWith('.jsonl') && !isRunning(ownerOf(file)),
  )
  return files.flatMap((file) => {
    const [heading, ...lines] = readBytes(file).toString().split('\n').slice(0, -1)
    const parsed: Heading | undefined = heading ? JSON.parse(heading) : undefined
    return parsed?.version === 1 ? { ...parsed, file, traffic: lines.map(decode) } : []
  })
}
