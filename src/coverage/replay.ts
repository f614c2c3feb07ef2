import type { Contract } from '../contract/workspace.ts'
import { EXIT, Failure } from '../core/diagnostics/diagnostic.ts'
import type { Exchange, Message } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { parseHurl } from '../hurl/parse.ts'
import type { Project } from '../project/project.ts'
import type { Case } from '../runner/suite/plan.ts'
import type { TestResult } from '../runner/test-result.ts'
import { statusOf } from '../runner/test-result.ts'
import { caseTextOf } from '../traffic/generated/suite.ts'
import { tidy } from '../traffic/record/tidy.ts'
import type { Recorded } from '../traffic/recorded.ts'
import { Redactor } from '../traffic/redact/redactor.ts'
import type { Clocks } from '../traffic/times/present.ts'
import type { CaseRun, VerifyOptions } from '../verify/options.ts'
import { verify } from '../verify/verify.ts'
import type { Survey } from './survey.ts'

export interface ReplayOptions extends Omit<VerifyOptions, 'cases'> {
  onProgress?(text: string): void
}

/** How one case went. */
export interface CaseOutcome {
  tests: TestResult[]
  passed: boolean
  /** With the contract's own service, and without a base path that its address has. */
  exchanges: Exchange[]
}

/** A case with a table has a run for each row. */
export function withRun(earlier: CaseOutcome | undefined, tests: readonly TestResult[], run: CaseRun): CaseOutcome {
  const all = [...(earlier?.tests ?? []), ...tests]
  const exchanges = [...(earlier?.exchanges ?? []), ...run.exchanges]
  return { tests: all, passed: all.every((test) => statusOf(test) === 'passed'), exchanges }
}

/** Runs some cases of one service, as `verify` would. Throws if the service is not there. */
export async function replayCases(
  project: Project,
  service: string,
  cases: readonly Case[],
  options: ReplayOptions,
): Promise<CaseOutcome[]> {
  const outcomes = new Map<Case['file'], CaseOutcome>()
  const onCase: VerifyOptions['onCase'] = (tests, run) => {
    if (run) outcomes.set(run.job.file, withRun(outcomes.get(run.job.file), tests, run))
    options.onProgress?.(`${service}: ${outcomes.size} of ${cases.length} cases`)
  }
  if (cases.length > 0) await verify(project, { ...options, services: [service], cases, onCase })
  const unreachable = [...outcomes.values()]
    .flatMap(({ tests }) => tests.flatMap(({ errors }) => errors))
    .find(({ code }) => code === 'unreachable')
  if (unreachable) throw new Failure({ ...unreachable, span: undefined, context: undefined }, EXIT.runtime)
  return cases.map(({ file }) => outcomes.get(file) as CaseOutcome)
}

export const withoutAnswer = (sample: Recorded): Recorded => ({
  ...sample,
  response: undefined,
  status: undefined,
  replyCounts: undefined,
})

/** The samples with the redacted answers that the service gives them now. One that got none has no response. */
export async function fetchAnswers(
  project: Project,
  survey: Survey,
  samples: readonly Recorded[],
  options: ReplayOptions,
): Promise<Recorded[]> {
  const { contract } = survey
  const clocksOf = ({ request }: Recorded): Clocks | undefined =>
    survey.locate(request)?.subject.traffic?.history.clocks
  const bare = samples.map(withoutAnswer)
  const cases = bare.map((sample) => ({
    file: parseHurl(new Source(`a sample of ${contract.name}`, caseTextOf(sample, contract.name, clocksOf(sample)))),
    folder: '.',
  }))
  const outcomes = await replayCases(project, contract.name, cases, options)
  return bare.map((sample, index) => {
    const [exchange] = outcomes[index]?.exchanges ?? []
    if (!exchange) return sample
    return { ...sample, response: redactedAnswer(project, contract, exchange, options) }
  })
}

/** Without the secrets of the run, too. */
export function redactedAnswer(
  project: Project,
  contract: Contract,
  exchange: Exchange,
  { secrets }: ReplayOptions,
): Message | undefined {
  const { response } = redacted(project, contract, exchange)
  return response?.with({ body: secrets.redactBytes(response.body) })
}

export function redacted(project: Project, { openapi }: Contract, exchange: Exchange): Recorded {
  const redactor = new Redactor(project.config.recording).declare(openapi?.credentialNames ?? [])
  const plain = tidy({ ...exchange, time: Date.now() })
  redactor.learn(plain)
  return redactor.apply(plain)
}

/** One URL is one service: another's requests must not be sent there by accident. */
export function checkOneServiceAt(against: string, surveys: readonly Survey[]): void {
  if (surveys.length < 2 || !against.includes('://')) return
  const hint = `put ${surveys.map(({ contract }) => contract.name).join(' or ')} after the command`
  throw new Failure({ code: 'usage', message: 'name the service that is at this URL', hint }, EXIT.usage)
}
