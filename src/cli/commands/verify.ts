import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { clip, plural } from '../../core/text/words.ts'
import { writeJunitReport } from '../../report/junit.ts'
import { countOf, hasTimedOut, statusOf, type TestResult } from '../../runner/test-result.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import { type ContractResult, exitCodeOf, nothingVerified } from '../../verify/verdict.ts'
import { verify } from '../../verify/verify.ts'
import { defineCommand } from '../command.ts'
import { openProject } from '../flags/project.ts'
import { REPLAY_FLAGS, replayOptionsFrom } from '../flags/replaying.ts'
import { SELECTION_FLAGS, selectionFrom } from '../flags/suite.ts'
import { HUB_CLIENT_FLAGS } from '../hub-client.ts'
import { formatProblem, palettes, print, printJson, problemsToJson, secrets } from '../output/output.ts'

export const command = defineCommand({
  usage: '[service...] [options]',
  flags: {
    against: { value: 'mock|url|environment', help: 'What answers the cases (default: mock)' },
    ...SELECTION_FLAGS,
    strict: { help: 'Fail on a response field that the contract does not know' },
    'allow-empty': { help: 'Succeed when there was nothing to verify' },
    'report-junit': { value: 'file', help: 'Write a JUnit report, with a test case for each entry' },
    publish: { help: "Verify the contracts that the service's consumers have published, and store the result" },
    'app-version': { value: 'version', help: 'The version of the service that this result is for' },
    consumer: { value: 'name', help: "With --publish: only this consumer's contracts" },
    'consumer-version': { value: 'version', help: 'And only that of this version of it' },
    ...HUB_CLIENT_FLAGS,
    ...REPLAY_FLAGS,
  },
  examples: [
    'bothways verify',
    'bothways verify payments --against http://localhost:3000 --secret token=$TOKEN',
    'bothways verify --against staging --report-junit junit.xml',
    'bothways verify payments --against http://localhost:3000 --publish --app-version 2.0.1',
  ],
  async run(args) {
    const project = await openProject(args)
    const isQuiet = args.has('json')
    const noticed = new Set<string>()
    const options: VerifyOptions = {
      ...replayOptionsFrom(args),
      ...selectionFrom(args),
      strict: args.has('strict'),
      onContract: (name, address) => isQuiet || print(`${palettes.out.bold(name)} against ${secrets.redact(address)}`),
      onCase: (tests) => isQuiet || tests.map((test) => printTest(test, noticed)),
    }
    const alone = (['app-version', 'hub', 'consumer', 'consumer-version'] as const).find(
      (flag) => args.has(flag) && !args.has('publish'),
    )
    if (alone) throw usageError(`--${alone} is for --publish`, 'to have a hub run the cases, use "bothways trigger"')
    const results = args.has('publish')
      ? await (await import('./verify-published.ts')).verifyPublished(args, project, options)
      : await verify(project, options)
    const binding = results.filter(({ pending }) => !pending)
    const tests = binding.flatMap((result) => result.tests)
    const report = args.text('report-junit')
    if (report !== undefined) writeJunitReport(report, results.map(withPendingSkipped), secrets, false)
    const code = exitCodeOf(tests)
    const mayBeEmpty = args.has('allow-empty') || (args.has('publish') && binding.length === 0)
    if (code === EXIT.usage && !mayBeEmpty) throw nothingVerified(project, binding)
    const exitCode = code === EXIT.usage ? EXIT.passed : code
    const totals = {
      success: exitCode === EXIT.passed,
      passed: countOf(tests, 'passed'),
      failed: countOf(tests, 'failed'),
      skipped: countOf(tests, 'skipped'),
    }
    if (isQuiet) printJson({ ...totals, contracts: results.map(contractToJson) })
    else printTotals(totals, results.length - binding.length)
    return exitCode
  },
})

function printTotals(
  totals: { success: boolean; passed: number; failed: number; skipped: number },
  pending: number,
): void {
  const { success, passed, failed, skipped } = totals
  const parts = [
    palettes.out[success ? 'green' : 'red'](`${passed} passed, ${failed} failed`),
    skipped > 0 && `${skipped} not verified`,
    pending > 0 && `besides ${plural(pending, 'pending contract')}`,
  ]
  print(`\n${parts.filter(Boolean).join(', ')}`)
}

const contractToJson = ({ name, pending, tests }: ContractResult): object => ({
  name,
  pending: pending || undefined,
  entries: tests.map(testToJson),
})

/** A failure in a report would fail the build that a pending contract must not. */
function withPendingSkipped(result: ContractResult): ContractResult {
  const excused = (test: TestResult): TestResult => {
    const [problem] = [...test.failures, ...test.errors]
    return problem ? { ...test, failures: [], errors: [], skipped: `pending: ${problem.message}` } : test
  }
  return result.pending ? { ...result, tests: result.tests.map(excused) } : result
}

/** A notice is shown the first time only. */
function printTest(test: TestResult, noticed: Set<string>): void {
  const { green, red, yellow, dim } = palettes.out
  const mark = {
    passed: green('  ok  '),
    failed: red(hasTimedOut(test) ? '  TIME' : '  FAIL'),
    skipped: yellow('  skip'),
  }[statusOf(test)]
  print(
    `${mark} ${clip(printable(secrets.redact(test.name)), 100)}  ${dim(test.skipped ? `not verified: ${printable(secrets.redact(test.skipped))}` : test.id.replace(/^.*\/cases\/| \[row .*/g, ''))}`,
  )
  const notices = test.notices.filter(
    ({ message }) => message !== test.skipped && !noticed.has(message) && noticed.add(message),
  )
  const help = test.notices.find(({ message }) => message === test.skipped)?.hint
  if (help && !noticed.has(help) && noticed.add(help))
    print(`       ${dim(`help: ${printable(secrets.redact(help))}`)}`)
  for (const { message, hint } of notices)
    print(`       ${dim(`notice: ${printable(secrets.redact(hint ? `${message}; ${hint}` : message))}`)}`)
  for (const problem of [...test.failures, ...test.errors])
    print(`\n${formatProblem(problem, palettes.out).replace(/^(?=.)/gm, '       ')}`)
}

const testToJson = (test: TestResult): object => ({
  id: test.id,
  name: secrets.redact(test.name),
  status: statusOf(test),
  timeout: hasTimedOut(test) || undefined,
  reason: test.skipped && secrets.redact(test.skipped),
  problems: problemsToJson([...test.failures, ...test.errors, ...test.notices]),
})
