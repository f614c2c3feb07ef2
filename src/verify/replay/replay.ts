import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type FileResult, notRun } from '../../runner/result.ts'
import type { Job, JobStart } from '../../runner/suite/plan.ts'
import type { JobRunner } from '../../runner/suite/suite.ts'
import type { TestResult } from '../../runner/test-result.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import type { Resets } from '../flows/resets.ts'
import type { CaseRun, VerifyOptions } from '../options.ts'
import type { ContractResult } from '../verdict.ts'
import type { PreparedContract } from './prepare.ts'
import { exchangesOf, runCase, testsOf } from './run-case.ts'

const UNREACHABLE = 'the service cannot be reached'

/** Runs the jobs of a suite as cases of their contracts, and gathers each contract's results. */
export class Replay implements JobRunner<ContractResult[]> {
  readonly #options: VerifyOptions
  readonly #resets: Resets
  readonly #tests = new Map<PreparedContract, TestResult[]>()
  readonly #contractByJob = new Map<Job, PreparedContract>()
  readonly #unreachable = new Set<PreparedContract>()
  #announced: PreparedContract | undefined

  constructor(contracts: readonly PreparedContract[], resets: Resets, options: VerifyOptions) {
    this.#resets = resets
    this.#options = options
    for (const prepared of contracts) {
      this.#tests.set(prepared, [])
      for (const job of prepared.jobs) this.#contractByJob.set(job, prepared)
    }
  }

  /** Holds each real gRPC service's own schema against its contract's. */
  async compareLiveSchemas(): Promise<void> {
    if (this.#options.cases || this.#options.skipsLiveSchema) return
    for (const prepared of this.#tests.keys()) {
      const { contract, target, address } = prepared
      if (!contract.protos || !address || !isGrpcUrl(address) || target.responder === 'mock') continue
      const { compareLiveSchema } = await import('./live-schema.ts')
      const { settings } = target.isolate(prepared.settings)
      this.#report(prepared, [await compareLiveSchema(contract.name, contract.protos, address, settings)])
    }
  }

  whySkipped(job: Job): string | undefined {
    const prepared = this.#contractOf(job)
    if (prepared.settings.signal?.aborted) return 'the run was stopped'
    return prepared.skipped.get(job) ?? (this.#unreachable.has(prepared) ? UNREACHABLE : undefined)
  }

  async run(job: Job, start: JobStart): Promise<FileResult> {
    const reason = await this.#options.beforeCase?.(job)
    if (reason) return notRun(job.file, job.row?.label, reason)
    const prepared = this.#contractOf(job)
    const setback = await this.#resets.before(job, prepared)
    if (setback) return { ...notRun(job.file, job.row?.label, setback.message), setback }
    return runCase(job, start, prepared, this.#options)
  }

  finish(job: Job, given: FileResult): void {
    const prepared = this.#contractOf(job)
    // Cases that ran side by side each find that the service is down. Only the first reports it as an error.
    const isOldNews = this.#unreachable.has(prepared) && neverConnected(given)
    const result = isOldNews ? notRun(given.file, given.row, UNREACHABLE) : given
    this.#report(prepared, testsOf(result, prepared), { job, result, exchanges: exchangesOf(result, prepared) })
  }

  conclude(): ContractResult[] {
    return Array.from(this.#tests, ([{ contract }, tests]) => ({ name: contract.name, tests }))
  }

  #contractOf(job: Job): PreparedContract {
    const prepared = this.#contractByJob.get(job)
    if (!prepared) throw new Error(`${job.file.source.name} is in no contract of the suite`)
    return prepared
  }

  #report(prepared: PreparedContract, tests: TestResult[], run?: CaseRun): void {
    const { contract, target, address } = prepared
    if (this.#announced !== prepared)
      this.#options.onContract?.(contract.name, target.responder === 'mock' ? 'the mock' : (address ?? target.name))
    this.#announced = prepared
    this.#tests.get(prepared)?.push(...tests)
    if (tests.some(couldNotConnect)) this.#unreachable.add(prepared)
    this.#options.onCase?.(tests, run)
  }
}

const couldNotConnect = ({ errors }: { errors: Diagnostic[] }): boolean =>
  errors.some(({ code }) => code === 'unreachable')

const neverConnected = ({ entries }: FileResult): boolean => entries.length > 0 && entries.every(couldNotConnect)
