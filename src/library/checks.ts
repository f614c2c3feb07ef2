import { dirname } from 'node:path'
import { EXIT, usageError } from '../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../core/diagnostics/format.ts'
import { isFolder, listFiles } from '../core/fs/files.ts'
import { fromPlain } from '../core/json/json.ts'
import type { Value } from '../expr/value.ts'
import { readHurlFile } from '../hurl/parse.ts'
import { projectAround } from '../project/nearest.ts'
import { Project } from '../project/project.ts'
import { takeTurn } from '../project/state/turns.ts'
import { entriesAsTests, type TestCase } from '../report/junit.ts'
import { openFacilities } from '../runner/facilities.ts'
import { runFile } from '../runner/file.ts'
import { planJobs } from '../runner/suite/plan.ts'
import { selectCases } from '../runner/suite/select.ts'
import { runSuite } from '../runner/suite/suite.ts'
import { Secrets } from '../secrets/secrets.ts'
import { openProjectRun, type ProjectRun } from '../verify/project-run.ts'
import { exitCodeOf, nothingVerified, statusOf } from '../verify/verdict.ts'
import { verify as verifyContracts } from '../verify/verify.ts'
import { checkOptions } from './arguments.ts'
import { explained, reportOf } from './mocks.ts'
import type { CheckOptions, CheckResult } from './types.ts'

const CHECK_KEYS = ['dir', 'against', 'variables', 'secrets', 'tags', 'ip']

/** Runs `work` with the options' variables, and reports on the tests that it gives. */
function check(
  options: CheckOptions,
  work: (variables: Map<string, Value>, secrets: Secrets) => Promise<TestCase[]>,
): Promise<CheckResult> {
  const secrets = new Secrets()
  for (const secret of Object.values(options.secrets ?? {})) secrets.add(secret)
  const { redact } = secrets
  return explained(async () => {
    const tests = await work(fromPlain({ ...options.variables, ...options.secrets }) as Map<string, Value>, secrets)
    return {
      success: exitCodeOf(tests) === EXIT.passed,
      report: reportOf(
        tests.flatMap(({ failures, errors }) => [...failures, ...errors]),
        redact,
      ),
      entries: tests.map((test) => ({
        id: test.id,
        name: redact(test.name),
        status: statusOf(test),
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
    const files = jobs.map(({ file }) => file)
    const facilities = await openFacilities(projectAround(project, jobs), files, options)
    const tests: TestCase[] = []
    let inProject: ProjectRun | undefined
    try {
      inProject = await openProjectRun(project, facilities, { ...options, secrets })
      const { optionsFor } = inProject
      await runSuite(jobs, {
        limit: 1,
        secrets,
        deal: ({ path, rows }) => takeTurn(facilities.project, path, rows.length),
        run: (job, start) =>
          runFile(job.file, {
            ...optionsFor(job, { settings: {}, variables, secrets, facilities, start }),
            fileRoot: job.folder,
          }),
        finish: (_, result) => tests.push(...entriesAsTests(result)),
      })
    } finally {
      facilities.close()
      inProject?.close()
    }
    return tests
  })
}

/** Does what `bothways verify` does. It rejects if there was nothing to verify. */
export function verify(
  options: CheckOptions & { services?: string[]; strict?: boolean; allowWrites?: boolean; stateUrl?: string } = {},
): Promise<CheckResult> {
  return check(options, async (variables, secrets) => {
    checkOptions(options, [...CHECK_KEYS, 'services', 'strict', 'allowWrites', 'stateUrl'])
    const project = Project.open(options.dir)
    const results = await verifyContracts(project, {
      ...options,
      services: options.services ?? [],
      against: options.against ?? 'mock',
      variables,
      secrets,
      settings: {},
    })
    const tests = results.flatMap((result) => result.tests)
    if (exitCodeOf(tests) === EXIT.usage) throw nothingVerified(project, results)
    return tests
  })
}
