import { EXIT, Failure } from '../core/diagnostics/diagnostic.ts'
import { displayPath } from '../core/fs/files.ts'
import type { Project } from '../project/project.ts'
import type { TestCase } from '../report/junit.ts'
import { isTimeout } from '../runner/result.ts'
import type { ContractResult } from './verify.ts'

export const hasTimedOut = ({ failures, notices }: TestCase): boolean => [...failures, ...notices].some(isTimeout)

export const statusOf = ({ failures, errors, skipped }: TestCase): 'passed' | 'failed' | 'skipped' =>
  failures.length + errors.length > 0 ? 'failed' : skipped ? 'skipped' : 'passed'

export const countOf = (tests: readonly TestCase[], status: ReturnType<typeof statusOf>): number =>
  tests.filter((test) => statusOf(test) === status).length

/** An error that only follows from a broken contract, such as a capture of a field that is gone, does not count. */
const couldNotRun = ({ errors, failures }: TestCase): boolean =>
  failures.length === 0 && errors.some(({ code }) => code !== 'no-value' && code !== 'undecodable')

export function exitCodeOf(tests: readonly TestCase[]): number {
  if (tests.some(couldNotRun)) return EXIT.runtime
  if (tests.some((test) => statusOf(test) === 'failed')) return EXIT.failed
  return tests.some((test) => statusOf(test) === 'passed') ? EXIT.passed : EXIT.usage
}

export function nothingVerified(project: Project, results: readonly ContractResult[]): Failure {
  const [cause, hint] =
    results.length === 0
      ? [
          `there are no contracts in ${displayPath(project.contractsFolder)}`,
          'record one with "bothways record", or start from "bothways init"',
        ]
      : [
          results.some(({ tests }) => tests.length > 0) ? 'every case was skipped' : 'there are no cases and no schema',
          undefined,
        ]
  return new Failure(
    {
      code: 'nothing-verified',
      message: `nothing was verified: ${cause}`,
      hint: hint ?? '--allow-empty makes this a success',
    },
    EXIT.usage,
  )
}
