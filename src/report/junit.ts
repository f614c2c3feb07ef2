import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { formatDiagnostic } from '../core/diagnostics/format.ts'
import { writeFile } from '../core/fs/files.ts'
import { escapeMarkup, xmlCharacters } from '../core/text/text.ts'
import { isTimeout } from '../runner/result.ts'
import type { TestResult } from '../runner/test-result.ts'
import type { Secrets } from '../secrets/secrets.ts'
import { existingReport, unusableReport } from './existing.ts'

interface TestSuite {
  name?: string
  tests: TestResult[]
}

/** Writes a JUnit report. With `append`, the suites already in the file stay, as they do with Hurl. */
export function writeJunitReport(file: string, suites: TestSuite[], secrets: Secrets, append: boolean): void {
  const existing = append ? existingReport(file).trim() : ''
  const earlier = /<testsuites(?:\s[^>]*)?>([\s\S]*)<\/testsuites>$|<testsuites\s*\/>$|^$/.exec(existing)
  if (!earlier) throw unusableReport(file, 'JUnit')
  writeFile(file, junitXml(suites, secrets, earlier[1]))
}

export const junitXml = (suites: TestSuite[], secrets: Secrets, earlier = ''): string =>
  `<?xml version="1.0" encoding="UTF-8"?><testsuites>${earlier}${suites.map((suite) => suiteXml(suite, secrets)).join('')}</testsuites>`

function suiteXml({ name, tests }: TestSuite, { redact }: Secrets): string {
  const text = (value: string): string => escapeMarkup(xmlCharacters(redact(value)))
  const element = (tag: string, attributes: Record<string, string | number | undefined>, content = ''): string => {
    const written = Object.entries(attributes).map(([key, value]) =>
      value === undefined ? '' : ` ${key}="${text(String(value))}"`,
    )
    return `<${tag}${written.join('')}${content ? `>${content}</${tag}>` : ' />'}`
  }
  const seen = new Map<string, number>()
  const cases = tests.map((test) => {
    const problems = (tag: string, list: Diagnostic[]): string[] =>
      list.map((problem) =>
        element(
          tag,
          { message: test.group && problem.message },
          text(formatDiagnostic(problem, { redact }).replace(/^error: /, '')),
        ),
      )
    const skipped = test.skipped ? [element('skipped', { message: test.skipped })] : []
    // CI servers tell tests apart by name, and one request may stand twice in a file.
    const count = (seen.get(`${test.group} ${test.name}`) ?? 0) + 1
    seen.set(`${test.group} ${test.name}`, count)
    const attributes = {
      id: test.id,
      name: test.group && count > 1 ? `${test.name} (${count})` : test.name,
      classname: test.group,
    }
    const content = [
      ...problems('failure', [
        ...test.failures,
        ...test.notices.filter(isTimeout).map((each) => ({ ...each, severity: undefined })),
      ]),
      ...problems('error', test.errors),
      ...skipped,
    ].join('')
    return element('testcase', { ...attributes, time: (test.durationMs / 1000).toFixed(3) }, content)
  })
  const count = (has: (test: TestResult) => unknown): number => tests.filter(has).length
  const totals = { errors: count((test) => test.errors.length), failures: count((test) => test.failures.length) }
  return element(
    'testsuite',
    { name, tests: tests.length, ...totals, skipped: count((test) => test.skipped) || undefined },
    cases.join(''),
  )
}
