import type { DiagnosticJson } from '../../core/diagnostics/format.ts'

/** `drift` runs only the cases that read, and fails on a field that the contract does not know. `discovery` sends nothing. */
export type Task = 'verify' | 'drift' | 'discovery'

/** What is to be run. With none of `service`, `tag` and `case`, that is everything. */
export interface RunRequest {
  task?: Task
  service?: string
  tag?: string
  case?: string
  against?: string
  ip?: string
  /** For the whole run, such as `30m`. */
  timeout?: string
}

export type RunStatus = 'queued' | 'running' | 'passed' | 'failed' | 'timeout' | 'cancelled' | 'interrupted'
export type CaseStatus = 'passed' | 'failed' | 'timeout' | 'skipped' | 'interrupted'

export interface Run extends RunRequest {
  id: string
  task: Task
  against: string
  status: RunStatus
  /** The schedule that started it. */
  schedule?: string
  createdAt: string
  startedAt?: string
  finishedAt?: string
  /** Of cases. */
  counts: Record<CaseStatus | 'total', number>
  /** What kept it from running at all. */
  problems?: DiagnosticJson[]
  /** On one machine: the process that runs it. */
  owner?: number
}

export interface EntryReport {
  name: string
  line?: number
  status: 'passed' | 'failed' | 'skipped'
  /** Why one that was skipped is not verified. */
  reason?: string
  problems: DiagnosticJson[]
  /** Of one that failed, as text. */
  request?: string
  response?: string
}

export interface CaseResult {
  /** Its path in the project, and its row. */
  name: string
  service: string
  /** The label of its row. */
  row?: string
  status: CaseStatus
  reason?: string
  durationMs: number
  entries: EntryReport[]
  /** The case as it was, if it failed. */
  source?: string
  worker?: string
}

export interface Schedule extends RunRequest {
  id: string
  name?: string
  cron: string
  timezone?: string
  enabled: boolean
  /** When it was saved or last fired. It next fires after this. */
  since: string
  lastRun?: string
}

export const isActive = ({ status }: Pick<Run, 'status'>): boolean => status === 'queued' || status === 'running'

export function countsOf(total: number, results: readonly Pick<CaseResult, 'status'>[]): Run['counts'] {
  const counts = {
    total: Math.max(total, results.length),
    passed: 0,
    failed: 0,
    timeout: 0,
    skipped: 0,
    interrupted: 0,
  }
  for (const { status } of results) counts[status]++
  return counts
}
