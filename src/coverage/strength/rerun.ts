// Runs cases again, against a mock that has a fault. This is for a fault that changes what a later request sends.

import { entryOf } from '../../core/collections.ts'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { kindOf } from '../../hurl/entry-kind.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Project } from '../../project/project.ts'
import { callsIn } from '../../protocols/batch.ts'
import { findMethod } from '../../protocols/grpc/grpc.ts'
import { protocolOf } from '../../protocols/table.ts'
import { type EntryResult, problemsOf } from '../../runner/result.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { Secrets } from '../../secrets/secrets.ts'
import type { Alteration } from '../../server/engine/handling.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import type { Suite } from '../../verify/suite/suite.ts'
import { verifySuite } from '../../verify/verify.ts'
import type { ValuesByService } from './cases.ts'
import { asReceived, faultsIn, operationAt } from './faults/faults.ts'
import type { TriedCase } from './tried-case.ts'
import { refuseUnlessMock } from './watch.ts'

interface Rerunning {
  project: Project
  suite: Suite
  options: VerifyOptions
  cases: readonly TriedCase[]
  values: ValuesByService
}

/** Whether a case noticed, or why that cannot be told. */
export type RerunOutcome = { isNoticed: boolean } | { reason: string }

const NOT_AGAIN = 'not-again'

/** A case that waits for something which the fault keeps from coming may wait for minutes. */
const LEAST_PATIENCE_MS = 5000

export class Reruns {
  readonly #all: Rerunning
  /** By the first job of each group. */
  readonly #withoutFault = new Map<Job, Promise<RerunOutcome>>()

  constructor(all: Rerunning) {
    this.#all = all
  }

  async withFault(key: string, reached: readonly TriedCase[]): Promise<RerunOutcome> {
    const groups = new Set(reached.map(({ job }) => job.group ?? job))
    let outcome: RerunOutcome = { isNoticed: false }
    // One run for them all is enough to show that none notices.
    const together = groups.size > 1 && (await rerun(this.#casesOf(groups), planting(key, this.#all.values), this.#all))
    if (together && 'isNoticed' in together && !together.isNoticed) return outcome
    for (const group of groups) {
      const own = await this.#inGroup(group, key)
      if ('reason' in own) outcome = own
      else if (own.isNoticed) return own
    }
    return outcome
  }

  /** A failure is put down to the fault only if a second run without it passes. */
  async #inGroup(group: Job, key: string): Promise<RerunOutcome> {
    const cases = this.#casesOf(new Set([group]))
    const outcome = await rerun(cases, planting(key, this.#all.values), this.#all)
    if ('reason' in outcome || !outcome.isNoticed) return outcome
    const control = await entryOf(this.#withoutFault, group, () => rerun(cases, undefined, this.#all))
    return 'isNoticed' in control && control.isNoticed ? { reason: 'its case does not pass a second time' } : outcome
  }

  #casesOf(groups: ReadonlySet<Job>): TriedCase[] {
    const members = this.#all.cases.filter(({ job }) => groups.has(job.group ?? job))
    return members.filter(({ job, obstacle }) => !obstacle || isNeededBy(members, job))
  }
}

const isNeededBy = (cases: readonly TriedCase[], job: Job): boolean =>
  cases.some((other) => !other.obstacle && other.job.needs.includes(job))

async function rerun(
  cases: readonly TriedCase[],
  alter: Alteration | undefined,
  all: Rerunning,
): Promise<RerunOutcome> {
  const jobs = new Set(cases.map(({ job }) => job))
  const suite = { ...all.suite, jobs: new Map([...all.suite.jobs].filter(([job]) => jobs.has(job))) }
  const stop = new AbortController()
  let outcome: RerunOutcome = { isNoticed: false }
  const conclude = (last: RerunOutcome): void => {
    if (!stop.signal.aborted) outcome = last
    stop.abort()
  }
  const onEnded = (result: EntryResult): void => {
    const [problem] = problemsOf(result)
    if (problem) conclude(problem.code === NOT_AGAIN ? { reason: problem.message } : { isNoticed: true })
  }
  const patience = cases.reduce((sum, { durationMs }) => sum + 3 * durationMs, LEAST_PATIENCE_MS)
  const timer = setTimeout(
    () => conclude({ reason: 'with it, its case was still waiting when time ran out' }),
    patience,
  )
  await verifySuite(all.project, suite, {
    ...all.options,
    secrets: new Secrets(),
    settings: { ...all.options.settings, retry: undefined, signal: stop.signal },
    alter,
    witnessFor: (_job, { target }) => ({
      onStart: refuseSql,
      onSending: (request, context) => refuseUnlessMock(request, context, target),
      onTried: (result) => isOnlyTry(result) && onEnded(result),
    }),
    onCase: (_tests, run) => run?.result.entries.filter(({ retried }) => !retried).forEach(onEnded),
    onWaiting: undefined,
  }).finally(() => clearTimeout(timer))
  return outcome
}

function refuseSql({ request }: Entry): void {
  if (kindOf(request) !== 'sql') return
  throw new Failure({ code: NOT_AGAIN, message: 'it changes a later request of a case whose SQL is not run again' })
}

const isOnlyTry = (result: EntryResult): boolean =>
  (!result.settings.retry && !result.settings['retry-for']) || result.errors.some(({ code }) => code === NOT_AGAIN)

function planting(key: string, values: ValuesByService): Alteration {
  return ({ request, response, contract }) => {
    const known = contract && values.get(contract)
    if (!contract || !known) return response
    const calls = callsIn(protocolOf(request), request) ?? [request]
    if (!calls.some((call) => key.includes(JSON.stringify(operationAt(call, contract))))) return response
    const method = request.protocol === 'grpc' ? findMethod(contract, request) : undefined
    const received = (method && asReceived(response, method)) ?? response
    return faultsIn({ request, response: received }, contract, known).get(key)?.plant() ?? response
  }
}
