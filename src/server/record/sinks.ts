import { entryOf } from '../../core/collections.ts'
import { collecting, type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import { InFlight } from '../../core/in-flight.ts'
import type { Project } from '../../project/project.ts'
import { beyondBounds } from '../../traffic/record/bounds.ts'
import { ProfileRecorder } from '../../traffic/record/profiling.ts'
import { Recorder } from '../../traffic/record/recorder.ts'
import type { RecordingResult, TrafficSink } from '../../traffic/record/sink.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import type { RedactionRules } from '../../traffic/redact/rules.ts'

export interface SinkOptions {
  rules: RedactionRules
  widen: boolean
  /** The name of the flow that is being recorded. */
  flow?: string
  /** Write nothing but the traffic profile. */
  trafficOnly?: boolean
  warn(problem: Diagnostic): void
}

/** What came of playing a recording's traffic against its own contract, and what never got into that contract. */
export interface Proof {
  /** These three count exchanges. One is not played at the end of a long recording, or if a mock's proxy would answer it. */
  played: number
  failed: number
  notPlayed: number
  /** Each distinct cause once. */
  failures: Diagnostic[]
  leftOut: Diagnostic[]
}

/** One that wrote only a traffic profile has no proof, and nor has an import. */
export type ProvenRecording = RecordingResult & { proof?: Proof }

const MOST_LEFT_OUT = 200

/** Where a recorder puts what it has relayed: one sink for each service. */
export class Sinks {
  /** The exchanges that are still passing, and will come here when they end. */
  readonly inFlight = new InFlight()
  readonly #project: Project
  readonly #options: SinkOptions
  readonly #onError: (error: unknown) => void
  /** By message, since one cause may come again and again. */
  readonly #leftOut = new Map<string, { service: string | undefined; problem: Diagnostic }>()
  readonly #sinks = new Map<string, TrafficSink>()

  constructor(project: Project, options: SinkOptions, onError: (error: unknown) => void) {
    this.#project = project
    this.#options = options
    this.#onError = onError
  }

  /** Throws a Failure if the service's contract cannot be read. */
  open(service: string): TrafficSink {
    const { rules, widen, flow, trafficOnly, warn } = this.#options
    const Sink = trafficOnly ? ProfileRecorder : Recorder
    const settings = { ...rules, widen, flow }
    return entryOf(this.#sinks, service, () => new Sink(this.#project, service, settings, warn))
  }

  keep(service: string, recorded: Recorded): void {
    try {
      const excess = beyondBounds(recorded)
      if (excess) this.#noteLeftOut(excess, service)
      else this.open(service).add(recorded)
    } catch (error) {
      // Not even a bug may cost the client its answer, or end the recording.
      if (error instanceof Failure) for (const problem of error.diagnostics) this.#noteLeftOut(problem, service)
      else this.#onError(error)
    }
  }

  /** For an exchange that a filter leaves out. It may still show that a recorded value is a secret. */
  overhear(service: string, recorded: Recorded): void {
    if (!beyondBounds(recorded)) this.#sinks.get(service)?.overhear?.(recorded)
  }

  /** Tells the user of an exchange that passed and is in no contract. */
  leaveOut(subject: string, cause: string, hint?: string): void {
    this.#noteLeftOut({
      code: 'not-recorded',
      severity: 'warning',
      message: `${subject} was not recorded: ${cause}`,
      hint,
    })
  }

  /** Why exchanges were left out of a service's contract. Without a service, those for which none was named. */
  leftOutOf(service: string | undefined): Diagnostic[] {
    return [...this.#leftOut.values()].filter((each) => each.service === service).map(({ problem }) => problem)
  }

  warn(problem: Diagnostic): void {
    // A call that got no whole answer is in no contract.
    if (problem.code === 'upstream') this.#noteLeftOut(problem)
    else this.#options.warn(problem)
  }

  /** Writes every contract. One that cannot be written does not stop the others. */
  finish(): RecordingResult[] {
    const problems: Diagnostic[] = []
    const results = [...this.#sinks.values()].flatMap((sink) => collecting(problems, () => sink.finish()) ?? [])
    const hint = 'the traffic is kept in .bothways/, and the next command writes it'
    if (problems.length > 0) throw new Failure(problems.map((problem) => ({ hint, ...problem })))
    return results
  }

  #noteLeftOut(problem: Diagnostic, service?: string): void {
    if (this.#leftOut.size < MOST_LEFT_OUT) this.#leftOut.set(problem.message, { service, problem })
    this.#options.warn(problem)
  }
}
