import { type Diagnostic, EXIT, Failure } from '../core/diagnostics/diagnostic.ts'
import { displayPath } from '../core/fs/files.ts'
import type { Project } from '../project/project.ts'
import type { TestResult } from '../runner/test-result.ts'
import { statusOf } from '../runner/test-result.ts'

export interface ContractResult {
  name: string
  tests: TestResult[]
  /** It is a branch's, and its failures are only reported. */
  pending?: boolean
}

/** The code of a notice on a flow that was not verified, because the service could not be reset for it. */
export const RESET_FAILED = 'reset-failed'

/** An error that only follows from a broken contract, such as a capture of a field that is gone, does not count. */
const couldNotRun = ({ errors, failures }: TestResult): boolean =>
  failures.length === 0 && errors.some(({ code }) => code !== 'no-value' && code !== 'undecodable')

export const failedResetsOf = (tests: readonly TestResult[]): Diagnostic[] =>
  tests.flatMap(({ notices }) => notices.filter(({ code }) => code === RESET_FAILED))

export function exitCodeOf(tests: readonly TestResult[]): number {
  if (failedResetsOf(tests).length > 0 || tests.some(couldNotRun)) return EXIT.runtime
  if (tests.some((test) => statusOf(test) === 'failed')) return EXIT.failed
  return tests.some((test) => statusOf(test) === 'passed') ? EXIT.passed : EXIT.usage
}

export function nothingVerified(project: Project, results: readonly ContractResult[]): Failure {
  const failure = (cause: string, hint: string): Failure =>
    new Failure({ code: 'nothing-verified', message: `nothing was verified: ${cause}`, hint }, EXIT.usage)
  if (results.length === 0)
    return failure(
      `there are no contracts in ${displayPath(project.contractsFolder)}`,
      'record one with "bothways record", or start from "bothways init"',
    )
  const hasCases = results.some(({ tests }) => tests.length > 0)
  return hasCases
    ? failure(
        'every case was skipped',
        'each says why; where that is as it should be, --allow-empty makes this a success',
      )
    : failure('there are no cases and no schema', '--allow-empty makes this a success')
}
