import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { displayPath } from '../../core/fs/files.ts'
import { processLimits } from '../../core/limits.ts'
import type { Project } from '../../project/project.ts'
import { Profile } from '../profile/profile.ts'
import { profileFileOf } from '../profile/store.ts'
import type { Recorded } from '../recorded.ts'
import type { RedactionRules } from '../redact/rules.ts'
import type { Counted } from './repeats.ts'
import type { RecordingResult, TrafficSink } from './sink.ts'
import { refuseWhileRecording, Spool } from './spool.ts'

/** Saving takes longer as a profile grows, and is allowed about a twentieth of the time. */
const PAUSE_FACTOR = 20
const LEAST_PAUSE_MS = 1000

export function openProfile(project: Project, service: string, rules: RedactionRules): Profile {
  refuseWhileRecording(project, service)
  return new Profile(project, service, rules)
}

/** Saves a profile that has been given some exchanges, and says so. */
export function profiled(
  project: Project,
  profile: Profile,
  exchanges: number,
  warnings: Diagnostic[] = [],
): RecordingResult {
  const { service, dropped, operations } = profile
  const file = displayPath(profileFileOf(project, service))
  profile.save()
  const message = `${dropped} exchanges of further operations had no room in the profile`
  const full: Diagnostic[] =
    dropped > 0
      ? [{ code: 'profile-full', severity: 'warning', message, hint: processLimits().hint('profileBytes') }]
      : []
  return {
    service,
    folder: file,
    exchanges,
    mocks: 0,
    cases: 0,
    operations: operations.size,
    changed: exchanges > 0 ? [file] : [],
    warnings: [...warnings, ...full],
    secrets: [],
  }
}

/** Takes live exchanges into a service's profile, and writes nothing else. */
export class ProfileRecorder implements TrafficSink {
  readonly #project: Project
  readonly #profile: Profile
  readonly #spool: Spool
  readonly #onProblem: (problem: Diagnostic) => void
  #count = 0
  #timer: NodeJS.Timeout | undefined
  #pauseMs = LEAST_PAUSE_MS

  constructor(project: Project, service: string, rules: RedactionRules, onProblem: (problem: Diagnostic) => void) {
    this.#project = project
    this.#profile = new Profile(project, service, rules)
    this.#spool = new Spool(project, service, false)
    this.#onProblem = onProblem
  }

  add(recorded: Recorded): void {
    this.#count++
    this.#profile.add(recorded)
    this.#timer ??= setTimeout(() => {
      const [start, problems]: [number, Diagnostic[]] = [performance.now(), []]
      collecting(problems, () => this.#profile.save())
      for (const problem of problems) this.#onProblem(problem)
      this.#pauseMs = Math.max(LEAST_PAUSE_MS, (performance.now() - start) * PAUSE_FACTOR)
      this.#timer = undefined
    }, this.#pauseMs)
  }

  finish(): RecordingResult {
    clearTimeout(this.#timer)
    const result = profiled(this.#project, this.#profile, this.#count)
    this.#spool.remove()
    for (const problem of result.warnings) this.#onProblem(problem)
    return result
  }
}

/** For traffic that has gone into a contract, and is redacted already. A profile that fails must not fail that. */
export function addToProfile(
  project: Project,
  service: string,
  traffic: readonly Recorded[],
  rules?: RedactionRules,
  { source, repeats = [] }: { source?: string; repeats?: readonly Counted[] } = {},
): Diagnostic[] {
  const problems: Diagnostic[] = []
  collecting(problems, () => {
    const profile = new Profile(project, service, rules)
    if (traffic.length === 0 || (source && !profile.admit(source))) return
    for (const recorded of traffic) profile.add(recorded)
    for (const { recorded, times } of repeats) profile.add(recorded, times)
    profile.save()
  })
  return problems.map((problem) => ({ ...problem, severity: 'warning' }))
}
