import { dirname } from 'node:path'
import { EXIT, usageError } from '../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../core/diagnostics/format.ts'
import { isFolder, listFiles } from '../core/fs/files.ts'
import { fromPlain } from '../core/json/json.ts'
import type { Value } from '../expr/value.ts'
import { readHurlFile } from '../hurl/parse.ts'
import { projectAround } from '../project/nearest.ts'
import { Project } from '../project/project.ts'
import { runFile } from '../runner/file.ts'
import { planJobs } from '../runner/suite/plan.ts'
import { selectCases } from '../runner/suite/select.ts'
import { runSuite } from '../runner/suite/suite.ts'
import { entriesAsTests, statusOf, type TestResult } from '../runner/test-result.ts'
import { Secrets } from '../secrets/secrets.ts'
import { openProjectRun } from '../verify/project-run.ts'
import { exitCodeOf, failedResetsOf, nothingVerified } from '../verify/verdict.ts'
import { verify as verifyContracts } from '../verify/verify.ts'
import { checkOptions } from './arguments.ts'
import { explained, reportOf } from './mocks.ts'
import type { CheckOptions, CheckResult } from './types.ts'

const CHECK_KEYS = ['dir', 'against', 'variables', 'secrets', 'tags', 'ip']

/** Runs `work` with the options' variables, and reports on the tests that it gives. */
function check(
  options: CheckOptions,
  work: (variables: Map<string, Value>, secrets: Secrets) => Promise<TestResult[]>,
): Promise<CheckResult> {
  const secrets = new Secrets()
  for (const secret of Object.values(options.secrets ?? {})) secrets.add(secret)
  const { redact } = secrets
  return explained(async () => {
    const tests = await work(fromPlain({ ...options.variables, ...options.secrets }) as Map<string, Value>, secrets)
    return {
      success: exitCodeOf(tests) === EXIT.passed,
      report: reportOf(
        [...tests.flatMap(({ failures, errors }) => [...failures, ...errors]), ...failedResetsOf(tests)],
        redact,
      ),
      entries: tests.map((test) => ({
        id: test.id,
        name: redact(test.name),
        status: statusOf(test),
        ...(test.skipped && { reason: redact(test.skipped) }),
        problems: [...test.failures, ...test.errors, ...test.notices].map((problem) =>
          diagnosticToJson(problem, { redact }),
        ),
      })),
    }
  }, redact)
}

/** Runs .hurl files, or folders of them. A failed check is in the result; a file that does not parse rejects. */
export function run(
  paths: string | string[],
  options: CheckOptions & { contract?: string } = {},
): Promise<CheckResult> {
  return check(options, async (variables, secrets) => {
    checkOptions(options, [...CHECK_KEYS, 'contract'])
    const names = [paths]
      .flat()
      .flatMap((path) => (isFolder(path) ? listFiles(path).filter((file) => file.endsWith('.hurl')) : [path]))
    if (names.length === 0) throw usageError('there are no .hurl files to run')
    const cases = names.map((name) => ({ file: readHurlFile(name), folder: dirname(name) }))
    const jobs = planJobs(selectCases(cases, options))
    const project = Project.open(options.dir)
    const suiteOptions = { against: options.against, ip: options.ip, secrets, limit: 1 }
    return runSuite(projectAround(project, jobs), jobs, suiteOptions, async (facilities) => {
      const optionsFor = await openProjectRun(project, facilities, { ...options, secrets })
      const shared = { settings: {}, variables, secrets, facilities }
      const tests: TestResult[] = []
      return {
        run: (job, start) => runFile(job.file, { ...optionsFor(job, shared), start, fileRoot: job.folder }),
        finish: (_, result) => tests.push(...entriesAsTests(result)),
        conclude: () => tests,
      }
    })
  })
}

/** Does what `bothways verify` does. It rejects if there was nothing to verify. */
export function verify(
  options: CheckOptions & {
    services?: string[]
    strict?: boolean
    allowWrites?: boolean
    stateUrl?: string
    resetUrl?: string
  } = {},
): Promise<CheckResult> {
  return check(options, async (variables, secrets) => {
    checkOptions(options, [...CHECK_KEYS, 'services', 'strict', 'allowWrites', 'stateUrl', 'resetUrl'])
    const project = Project.open(options.dir)
    const results = await verifyContracts(project, {
      ...options,
      services: options.services ?? [],
      against: options.against ?? 'mock',
      variables,
      secrets,
    })
    const tests = results.flatMap((result) => result.tests)
    if (exitCodeOf(tests) === EXIT.usage) throw nothingVerified(project, results)
    return tests
  })
}
