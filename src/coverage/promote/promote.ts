import { resolve } from 'node:path'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { FileChange, type FileEdit } from '../../core/fs/change.ts'
import type { Exchange } from '../../core/message/message.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import type { Project } from '../../project/project.ts'
import { statusText } from '../../protocols/table.ts'
import type { Case } from '../../runner/suite/plan.ts'
import { requestKeyOf } from '../../traffic/files/mock-request.ts'
import { contradicts, type Filed, learntSchema } from '../../traffic/generated/schema.ts'
import { GeneratedSuite, generatedAt, type TrafficMark } from '../../traffic/generated/suite.ts'
import type { Item } from '../../traffic/profile/items.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import { profileFileOf } from '../../traffic/profile/store.ts'
import { chooseCover, OPERATION } from '../../traffic/profile/targets.ts'
import { refuseWhileRecording } from '../../traffic/record/spool.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { writtenCases } from '../../verify/suite/cases.ts'
import { writes } from '../../verify/suite/writes.ts'
import { documentFileOf, exchangeOf, filed } from '../generate/traffic-cases.ts'
import { type CaseOutcome, fetchAnswers, type ReplayOptions, redacted, replayCases } from '../replay.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'
import { departuresOf, vanished, witnessesOfVariety } from './evidence.ts'

export interface Decision {
  file: string
  outcome: 'obsolete' | 'stale' | 'widen' | 'regression'
  /** How the case fails. */
  problems: Diagnostic[]
  evidence: string
}

export interface Promotion {
  service: string
  /** The generated cases that were run. */
  cases: number
  decisions: Decision[]
  /** What it takes to carry the decisions out. */
  edits(): FileEdit[]
}

/** One failing case, and what is known of its request. */
interface FailingCase {
  file: string
  /** Undefined for a case that is not ours to change. */
  since: TrafficMark | undefined
  problems: Diagnostic[]
  expectedStatus: string | undefined
  exchange: Exchange
  subject: SurveyedOperation
  items: Item[]
}

type Verdict = Pick<Decision, 'outcome' | 'evidence'> & { apply?(): void }

const regression = (evidence: string): Verdict => ({ outcome: 'regression', evidence })

/** What a service answers to something that it no longer has or takes. */
const WITHDRAWN = [400, 404, 405, 410, 422, 501]
const NOT_THERE = [404, 410]

/** Runs a service's generated cases, and decides what is to become of each that fails. Nothing is written yet. */
export async function promote(project: Project, survey: Survey, options: ReplayOptions): Promise<Promotion> {
  const { contract } = survey
  const isOurs = ({ file }: Case): boolean => generatedAt(file.source.text) !== undefined
  // The other cases that read are run too, so that no widening lets one of their failures pass.
  const cases = writtenCases(contract).filter(
    (each) => isOurs(each) || !writes(each.file, contract.protos?.methods, project.config.coverage.reads),
  )
  const outcomes = await replayCases(project, contract.name, cases, options)
  const judge = new Judge(
    project,
    survey,
    options,
    cases.flatMap((each, index) => failuresOf(survey, each, outcomes[index] as CaseOutcome)),
  )
  // Then every request is refused alike, and none of it says anything about one case.
  const isWrongPlace =
    outcomes.length > 1 && outcomes.every(({ exchanges: [first] }) => !first || statusOf(first) >= 400)
  const decided: (Decision & Verdict)[] = []
  for (const [index, each] of cases.entries()) {
    const problems = problemsOf(outcomes[index] as CaseOutcome)
    const file = each.file.source.name
    if (!isOurs(each) || problems.length === 0) continue
    const verdict = isWrongPlace
      ? regression('no request at all succeeds: is this the right address?')
      : await judge.verdictOn(file)
    decided.push({ file, problems, ...verdict })
  }
  return {
    service: contract.name,
    cases: cases.filter(isOurs).length,
    decisions: decided.map(({ file, outcome, problems, evidence }) => ({ file, outcome, problems, evidence })),
    edits() {
      refuseWhileRecording(project, contract.name)
      for (const { apply } of decided) apply?.()
      return judge.edits()
    },
  }
}

const problemsOf = ({ tests }: CaseOutcome): Diagnostic[] =>
  tests.flatMap(({ failures, errors }) => [...failures, ...errors])

function failuresOf(survey: Survey, { file }: Case, outcome: CaseOutcome): FailingCase[] {
  const problems = problemsOf(outcome)
  return (problems.length > 0 ? outcome.exchanges : []).flatMap((exchange) => {
    const located = survey.locate(exchange.request)
    const expectedStatus = file.entries[0]?.response?.status.text
    return located
      ? { file: file.source.name, since: generatedAt(file.source.text), problems, expectedStatus, exchange, ...located }
      : []
  })
}

class Judge {
  readonly #project: Project
  readonly #survey: Survey
  readonly #options: ReplayOptions
  readonly #failing: FailingCase[]
  readonly #change = new FileChange()
  readonly #suite: GeneratedSuite
  readonly #witnesses: Filed[] = []
  #hasForgotten = false

  constructor(project: Project, survey: Survey, options: ReplayOptions, failing: FailingCase[]) {
    this.#project = project
    this.#survey = survey
    this.#options = options
    this.#failing = failing
    this.#suite = new GeneratedSuite(project.contractFolder(survey.contract.name), survey.contract.name, this.#change)
  }

  async verdictOn(file: string): Promise<Verdict> {
    const failing = this.#failing.find((each) => each.file === file)
    if (!failing) return regression('there is no answer to judge')
    const status = statusOf(failing.exchange)
    if (status < 400) return this.#ofShape(failing)
    const obsolete = WITHDRAWN.includes(status) && this.#asObsolete(failing)
    if (obsolete) return obsolete
    if (NOT_THERE.includes(status)) return this.#asStale(failing)
    return regression(
      WITHDRAWN.includes(status)
        ? 'traffic has not stopped sending such requests'
        : 'no change in traffic can explain this status',
    )
  }

  edits(): FileEdit[] {
    const { contract, profile } = this.#survey
    const file = documentFileOf(this.#project.contractFolder(contract.name))
    this.#suite.put(file, learntSchema(contract.openapi, file, contract.name, this.#witnesses, true))
    this.#suite.finish()
    if (this.#hasForgotten) this.#change.put(profileFileOf(this.#project, contract.name), profile.text())
    return this.#change.edits
  }

  #asObsolete({ file, since, subject, items }: FailingCase): Verdict | undefined {
    const { profile } = this.#survey
    const gone = since && vanished(profile, subject, items, since)
    const apply = (): void => {
      this.#suite.remove(resolve(file))
      // Or else the next generate would write the case again.
      if (gone?.items.length === 0) profile.operations.delete(subject.name)
      for (const item of gone?.items ?? []) subject.traffic?.forget(item)
      this.#hasForgotten = true
    }
    return gone && { outcome: 'obsolete', evidence: gone.evidence, apply }
  }

  async #asStale({ file, since, subject, items, exchange, expectedStatus }: FailingCase): Promise<Verdict> {
    const survey = this.#survey
    const own = requestKeyOf(redacted(this.#project, survey.contract, exchange))
    const recent = (subject.traffic?.samples ?? [])
      .filter(({ time, status, isWhole }) => time > (since?.time ?? 0) && status < 400 && isWhole !== false)
      .reverse()
    if (recent.some((sample) => requestKeyOf(exchangeOf(survey, subject, sample)) === own))
      return regression('the same request has succeeded in traffic since the case was written')
    const wanted = [OPERATION, ...subject.targets.of(items)]
    const fresh = chooseCover(wanted, recent, (sample) => subject.targets.of(sample.items))
    const covered = new Set(fresh.flatMap((sample) => [OPERATION, ...subject.targets.of(sample.items)]))
    if (!wanted.every((target) => covered.has(target)))
      return regression('no such request has succeeded in traffic since the case was written')
    const answers = await fetchAnswers(
      this.#project,
      survey,
      fresh.map((sample) => exchangeOf(survey, subject, sample)),
      this.#options,
    )
    const passes = (recorded: Recorded): boolean =>
      recorded.response !== undefined &&
      statusText(recorded.response) === expectedStatus &&
      !contradicts(survey.contract.openapi, filed(subject, recorded))
    if (!answers.every(passes)) return regression('a fresh sample with the same values fails too')
    const apply = (): void => {
      this.#suite.remove(resolve(file))
      for (const [index, recorded] of answers.entries())
        this.#suite.addSample(subject.name, subject.targets.among(fresh[index]?.items ?? []), recorded, survey.profile)
    }
    return {
      outcome: 'stale',
      evidence: `a fresh sample with the same values passes: ${describeRequest((answers[0] as Recorded).request)}`,
      apply,
    }
  }

  #ofShape(failing: FailingCase): Verdict {
    const api = this.#survey.contract.openapi
    const { subject, exchange, problems } = failing
    if (!api || problems.some(({ code, blame }) => code !== 'contract-violation' || blame === 'consumer'))
      return regression('no change in traffic can explain this answer')
    if (!api.isInferred) return regression("it breaks the provider's own document, which is never edited")
    const departures = departuresOf(api, subject, exchange)
    const fatal = [...departures].find(([, isVariation]) => !isVariation)
    if (fatal) return regression(`that ${fatal[0]} is more than a schema can have missed`)
    const witnessesFor = (other: FailingCase): ReturnType<typeof witnessesOfVariety> =>
      witnessesOfVariety(api, subject, other.items, [...departuresOf(api, subject, other.exchange).keys()])
    const witnesses = witnessesFor(failing)
    if (typeof witnesses === 'string') return regression(witnesses)
    const shares = (other: FailingCase): boolean =>
      other.subject === subject &&
      [...departuresOf(api, subject, other.exchange).keys()].some((each) => departures.has(each))
    const hidden = this.#failing.find(
      (other) => other !== failing && shares(other) && typeof witnessesFor(other) === 'string',
    )
    if (hidden) return regression(`a wider schema would hide the regression in ${hidden.file}`)
    const apply = (): void =>
      void this.#witnesses.push(...witnesses.samples.map((recorded) => filed(subject, recorded)))
    return {
      outcome: 'widen',
      evidence: `traffic has both shapes side by side: ${witnesses.told}`,
      apply,
    }
  }
}
