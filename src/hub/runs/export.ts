import { groupBy } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { junitXml } from '../../report/junit.ts'
import type { TestResult } from '../../runner/test-result.ts'
import { Secrets } from '../../secrets/secrets.ts'
import { describeProblem, describeScope } from './describe.ts'
import type { CaseResult, Run } from './records.ts'

export function runAsJunit({ problems = [] }: Run, results: readonly CaseResult[]): string {
  const asDiagnostics = (list: NonNullable<Run['problems']>): Diagnostic[] =>
    list
      .filter(({ severity }) => severity === 'error')
      .map((each) => ({ code: each.code, message: each.message, details: describeProblem(each).slice(1) }))
  const testOf = ({ name, service, status, reason, durationMs, entries }: CaseResult): TestResult => ({
    id: name,
    name,
    group: service,
    durationMs,
    failures: asDiagnostics(entries.flatMap((entry) => entry.problems)),
    errors: status === 'interrupted' ? [{ code: status, message: reason ?? status }] : [],
    notices: [],
    skipped: status === 'skipped' ? reason : undefined,
  })
  const whole: TestResult = {
    id: 'run',
    name: 'the run',
    durationMs: 0,
    failures: [],
    errors: asDiagnostics(problems),
    notices: [],
  }
  const suites = Array.from(
    groupBy(results, ({ service }) => service),
    ([name, own]) => ({ name, tests: own.map(testOf) }),
  )
  return junitXml([...suites, ...(problems.length > 0 ? [{ tests: [whole] }] : [])], new Secrets())
}

/** A cell that begins like a formula gets an apostrophe, so that a spreadsheet shows it and does not run it. */
function cell(value: string | number | undefined): string {
  const text = typeof value === 'string' ? value.replace(/^(?=[=+\-@\t\r])/, "'") : String(value ?? '')
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

export function runsAsCsv(runs: readonly Run[]): string {
  const rows = runs.map((run) => {
    const { id, createdAt, finishedAt, task, against, ip, status, counts } = run
    return [id, createdAt, finishedAt, task, describeScope(run), against, ip, status, ...Object.values(counts)]
  })
  const heading = 'id,created,finished,task,scope,against,ip,status,total,passed,failed,timeout,skipped,interrupted'
  return [heading, ...rows.map((row) => row.map(cell).join()), ''].join('\r\n')
}
