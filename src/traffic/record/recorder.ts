import { rmSync } from 'node:fs'
import { uniqueBy } from '../../core/collections.ts'
import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import type { Project } from '../../project/project.ts'
import { protocolOf } from '../../protocols/table.ts'
import { isAboutWholeRecording } from '../files/cases/learnt-entries.ts'
import { ContractWriter, type WriteOptions, type WriteResult } from '../files/contract-writer.ts'
import { signingOf } from '../flows/signing.ts'
import type { Recorded } from '../recorded.ts'
import { Redactor } from '../redact/redactor.ts'
import type { RedactionRules } from '../redact/rules.ts'
import { suspectsIn } from '../redact/suspects.ts'
import { Replayable } from '../replayable/replayable.ts'
import { beyondBounds } from './bounds.ts'
import { addToProfile } from './profiling.ts'
import { Repeats } from './repeats.ts'
import type { RecordingResult, TrafficSink } from './sink.ts'
import { abandonedSpools, refuseWhileRecording, Spool } from './spool.ts'
import { TextIndex } from './text-index.ts'
import { bodyWarnings, isWorthKeeping, tidy } from './tidy.ts'

/** Writing takes longer as traffic grows, and is allowed about a tenth of the time. */
const PAUSE_FACTOR = 10
const LEAST_PAUSE_MS = 150
/** Writing at once, to take a secret out of the files, may take this long in all, and beyond that another tenth of the time. */
const URGENT_WRITING_MS = 3000

const secretsOf = ({ found }: Redactor): RecordingResult['secrets'] =>
  Array.from(found, ([name, places]) => ({ name, places: [...places] }))

/** Takes in the live exchanges of one service, and keeps its contract up to date. */
export class Recorder implements TrafficSink {
  readonly #project: Project
  readonly #rules: RedactionRules
  readonly #service: string
  readonly #writing: WriteOptions
  readonly #writer: ContractWriter
  readonly #redactor: Redactor
  readonly #replayable: Replayable
  readonly #spool: Spool
  readonly #onProblem: (problem: Diagnostic) => void
  readonly #reported = new Set<string>()
  readonly #repeats = new Repeats()
  readonly #traffic: Recorded[] = []
  readonly #texts = new TextIndex()
  /** How many of the exchanges are in the contract's files. */
  #writtenCount = 0
  readonly #startedAt = performance.now()
  #urgentWritingMs = 0
  #timer: NodeJS.Timeout | undefined
  #pauseMs = LEAST_PAUSE_MS

  constructor(
    project: Project,
    service: string,
    options: RedactionRules & { widen: boolean; flow?: string },
    onProblem: (problem: Diagnostic) => void,
  ) {
    this.#project = project
    this.#rules = options
    this.#service = service
    this.#writing = { widen: options.widen, flow: { name: options.flow } }
    this.#writer = new ContractWriter(project, service)
    this.#redactor = new Redactor(options)
    this.#redactor.declare(this.#writer.credentialNames)
    this.#replayable = new Replayable(this.#redactor)
    // After a kill, a schema that this recording began is not one that the rest of it can contradict.
    this.#spool = new Spool(project, service, options.widen || !this.#writer.hasSchema, options.flow)
    this.#onProblem = onProblem
  }

  /** A contract is about plain messages. Its mocks and cases seal and sign them again. */
  #opened(recorded: Recorded): Recorded {
    const envelope = protocolOf(recorded.request).hasUrls && this.#project.vault().envelopeOf(this.#service)
    if (!envelope) return recorded
    const open = (message: Message, side: 'request' | 'response'): Message => {
      const problems: Diagnostic[] = []
      const opened = collecting(problems, () => envelope.unsigned(envelope.open(message, side), side))
      this.#reporting((all) => all.push(...problems.map((problem) => ({ ...problem, severity: 'warning' as const }))))
      return opened ?? message
    }
    const { request, response } = recorded
    return { ...recorded, request: open(request, 'request'), response: response && open(response, 'response') }
  }

  /** A value may have passed as harmless before this exchange used it as a credential. It then leaves the disk at once. */
  overhear(recorded: Recorded): void {
    const holders = this.#texts.holding(this.#redactor.learn(recorded))
    for (const index of holders) {
      const earlier = this.#traffic[index]
      if (earlier) this.#keep(index, this.#redactor.apply(earlier))
    }
    if (holders.some((index) => index < this.#writtenCount)) this.#writeUrgently()
  }

  /** When this returns the exchange is on disk, if only in the spool, unless it is one repeat too many. */
  add(given: Recorded): void {
    if (!isWorthKeeping(given)) return
    const opened = this.#opened({ ...given, signing: signingOf(given.request) })
    const plain = tidy(opened)
    if (this.#repeats.absorbs(plain)) return
    this.overhear(plain)
    const recorded = this.#replayable.of(opened, this.#redactor.apply(plain))
    this.#reporting((problems) => problems.push(...bodyWarnings(recorded)))
    this.#texts.add(this.#traffic.length, recorded)
    this.#keep(this.#traffic.length, recorded)
  }

  #keep(index: number, recorded: Recorded): void {
    this.#traffic[index] = recorded
    this.#reporting(() => this.#spool.put(index, recorded))
    this.#timer ??= setTimeout(() => this.#writeAndReport(), this.#pauseMs)
  }

  #writeUrgently(): void {
    const start = performance.now()
    if (this.#urgentWritingMs > URGENT_WRITING_MS + (start - this.#startedAt) / PAUSE_FACTOR) return
    this.#writeAndReport()
    this.#urgentWritingMs += performance.now() - start
  }

  #writeAndReport(): void {
    this.#reporting((problems) =>
      problems.push(...this.#write().warnings.filter((each) => !isAboutWholeRecording(each))),
    )
  }

  /** Throws if the contract cannot be written, in which case the spool stays for the next try. */
  finish(): RecordingResult {
    const result = this.#write()
    const repeats = this.#repeats.counted.map(({ recorded, times }) => ({
      recorded: this.#redactor.apply(recorded),
      times,
    }))
    for (const { times } of repeats) result.exchanges += times
    result.warnings.push(...addToProfile(this.#project, this.#service, this.#traffic, this.#rules, { repeats }))
    result.warnings.push(...this.#replayable.warnings, ...suspectsIn(this.#traffic, this.#redactor))
    this.#spool.remove()
    const leaks = this.#writer
      .filesWhere((text) => this.#redactor.finds(text))
      .map(
        (file): Diagnostic => ({
          code: 'secret-in-file',
          severity: 'warning',
          message: `${file} holds a value that this traffic used as a secret`,
          hint: 'it was there before: record that exchange again together with this traffic, or edit the file',
        }),
      )
    this.#reporting((problems) => problems.push(...result.warnings, ...leaks))
    return { ...result, service: this.#service, secrets: secretsOf(this.#redactor) }
  }

  #write(): WriteResult {
    clearTimeout(this.#timer)
    this.#timer = undefined
    const start = performance.now()
    const result = this.#writer.write(this.#traffic, this.#writing)
    this.#writtenCount = this.#traffic.length
    this.#pauseMs = Math.max(LEAST_PAUSE_MS, (performance.now() - start) * PAUSE_FACTOR)
    return result
  }

  /** Each problem is told once, and none stops the recording. */
  #reporting(work: (problems: Diagnostic[]) => void): void {
    const problems: Diagnostic[] = []
    collecting(problems, () => work(problems))
    for (const problem of problems.filter(({ message }) => !this.#reported.has(message))) {
      this.#reported.add(problem.message)
      this.#onProblem(problem)
    }
  }
}

/** Writes imported traffic into a contract, in one go. */
export function importTraffic(
  project: Project,
  service: string,
  traffic: readonly Recorded[],
  redactor: Redactor,
  options: WriteOptions & { onRedacted?(traffic: Recorded[]): Diagnostic[] },
): RecordingResult {
  refuseWhileRecording(project, service)
  const excesses = traffic.map(beyondBounds)
  const plain = traffic.filter((recorded, index) => !excesses[index] && isWorthKeeping(recorded)).map(tidy)
  const writer = new ContractWriter(project, service)
  redactor.declare(writer.credentialNames)
  for (const recorded of plain) redactor.learn(recorded)
  const redacted = plain.map((recorded) => redactor.apply(recorded))
  const result = writer.write(redacted, options)
  const warnings = uniqueBy(
    [
      ...excesses.filter((excess) => excess !== undefined),
      ...redacted.flatMap(bodyWarnings),
      ...suspectsIn(redacted, redactor),
      ...result.warnings,
      ...(options.onRedacted?.(redacted) ?? []),
    ],
    ({ message }) => message,
  )
  return { ...result, warnings, service, secrets: secretsOf(redactor) }
}

/** Finishes the work of recorders that were killed. Returns the services whose contracts it wrote. */
export function recoverRecordings(project: Project): string[] {
  return abandonedSpools(project).flatMap(({ service, traffic: all, widen, flow, file }) => {
    const traffic = all.filter((recorded) => !beyondBounds(recorded))
    if (traffic.length > 0) new ContractWriter(project, service).write(traffic, { widen, flow })
    addToProfile(project, service, traffic)
    rmSync(file, { force: true })
    return traffic.length > 0 ? service : []
  })
}
