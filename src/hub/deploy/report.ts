import { sep } from 'node:path'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { diagnosticToJson } from '../../core/diagnostics/format.ts'
import { displayPath } from '../../core/fs/files.ts'
import { clip } from '../../core/text/words.ts'
import { countOf, statusOf, type TestResult } from '../../runner/test-result.ts'
import { redactorFor } from '../../secrets/credentials.ts'
import type { GateResult } from '../../verify/gate/verify.ts'
import type { KeptProblem, Verification } from './records.ts'

/** Every verification is read for every question, so each is kept small. */
const MOST_PROBLEMS = 20
const MOST_OPERATIONS = 200
const LONGEST_NAME = 200

export type Report = Pick<Verification, 'status' | 'summary' | 'evidence' | 'problems' | 'needs'>

type Redact = (text: string) => string

/** Leaves a text without its secrets, and with its paths as the consumer's project has them. */
function cleanerFor(root: string, redact: Redact): Redact {
  const prefixes = [displayPath(root), root].map((folder) => folder + sep).sort((a, b) => b.length - a.length)
  return (text) => redact(prefixes.reduce((rest, prefix) => rest.replaceAll(prefix, ''), text))
}

function keptProblem(problem: Diagnostic, entry: string | undefined, clean: Redact): KeptProblem {
  const { file, ...json } = diagnosticToJson(problem, { redact: clean })
  return { ...json, file: file && clean(file), entry: entry && clip(clean(entry), LONGEST_NAME) }
}

/** Failures say more than what was left out, which often only follows from them. */
function problemsOf(tests: readonly TestResult[], clean: Redact): KeptProblem[] {
  const failures = tests.flatMap(({ name, failures, errors }) =>
    [...failures, ...errors].map((problem) => ({ name, problem })),
  )
  const gaps = tests.flatMap((test) => {
    const { name, skipped, notices } = test
    const unprepared = notices.find(({ code }) => code === 'provider-state')
    if (statusOf(test) !== 'skipped') return unprepared ? { name, problem: unprepared } : []
    const told = notices.find(({ message }) => message === skipped)
    return { name, problem: told ?? { code: 'not-verified', severity: 'notice' as const, message: skipped ?? '' } }
  })
  return [...failures, ...gaps].slice(0, MOST_PROBLEMS).map(({ name, problem }) => keptProblem(problem, name, clean))
}

/** What the hub keeps of a run in `root`. The comparison of schemas can fail a version, but only cases can verify it. */
export function reportOf(
  { tests, evidence, needs, exchanges }: GateResult,
  provider: string,
  root: string,
  redact: Redact,
): Report {
  const hideCredentials = redactorFor(exchanges.flatMap(({ request, response }) => [request, response]))
  const clean = cleanerFor(root, (text) => hideCredentials(redact(text)))
  const counted = tests.filter((test) => test.id !== `${provider}:schema` || statusOf(test) === 'failed')
  const [passed, failed, skipped] = [
    countOf(counted, 'passed'),
    countOf(counted, 'failed'),
    countOf(counted, 'skipped'),
  ]
  const unlessFailed = skipped === 0 && passed > 0 && evidence.requests > 0 ? 'passed' : 'incomplete'
  const operations = evidence.operations.slice(0, MOST_OPERATIONS).map((name) => clip(clean(name), LONGEST_NAME))
  const problems = problemsOf(counted, clean)
  return {
    status: failed > 0 ? 'failed' : unlessFailed,
    summary: `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} not verified` : ''}`,
    evidence: { ...evidence, operations },
    problems: problems.length > 0 ? problems : undefined,
    needs: needs.length > 0 ? needs : undefined,
  }
}

/** For a contract that could not be run at all, as when a variable is not set. */
export function reportOfSetback(problems: readonly Diagnostic[], root: string, redact: Redact): Report {
  const clean = cleanerFor(root, redact)
  return {
    status: 'incomplete',
    summary: 'nothing was sent',
    evidence: { cases: 0, fromMocks: 0, requests: 0, operations: [], fields: 0, unusedFields: 0, states: 0 },
    problems: problems.slice(0, MOST_PROBLEMS).map((problem) => keptProblem(problem, undefined, clean)),
  }
}
