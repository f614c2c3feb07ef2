import { join } from 'node:path'
import { findOpenApiFile } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { isClientError } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import type { Project } from '../../project/project.ts'
import { hasErrors, statusText } from '../../protocols/table.ts'
import { contradicts, type Filed } from '../../traffic/generated/schema.ts'
import type { GeneratedSuite } from '../../traffic/generated/suite.ts'
import { templateIn } from '../../traffic/profile/operation.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import { chooseCover } from '../../traffic/profile/targets.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import { fetchAnswers, type ReplayOptions } from '../replay.ts'
import type { SentValues, Survey, SurveyedOperation } from '../survey.ts'
import { type Candidate, givenIn } from './candidates.ts'
import { CasePlan } from './case-plan.ts'
import { NewsGuard } from './news.ts'
import { Written } from './written.ts'

/** Each round tries other samples for the targets whose answers were no good. */
const FETCH_ROUNDS = 3

export const filed = ({ name }: SurveyedOperation, recorded: Recorded): Filed => [templateIn(name), recorded]

export const documentFileOf = (folder: string): string => findOpenApiFile(folder) ?? join(folder, 'openapi.yaml')

/** The exchange of a sample. A log cannot say whether a gRPC method streams. */
export function exchangeOf({ contract }: Survey, { name }: SurveyedOperation, { text }: Sample): Recorded {
  return { streamsBack: contract.protos?.methods.get(name)?.serverStreams, ...decodeRecorded(text) }
}

/** Successes before redirects, and the newest first. */
function bestFirst({ traffic }: SurveyedOperation): Sample[] {
  const rank = ({ status }: Sample): number => Math.floor((status || 200) / 100)
  const whole = (traffic?.samples ?? []).filter(({ isWhole }) => isWhole !== false)
  return whole.reverse().sort((a, b) => rank(a) - rank(b))
}

const isGood = ({ request, response }: Recorded): boolean => response !== undefined && !hasErrors(request, response)

type Fetched = Candidate & { subject: SurveyedOperation }

/** Makes cases of samples: for the targets that no case sends yet, and then for the shapes and ids that none reaches. */
export class TrafficCases {
  readonly files: string[] = []
  /** Every sample that agrees with the contract, so that the schema allows all the shapes that traffic has shown. */
  readonly learnt: Filed[] = []
  readonly #survey: Survey
  readonly #suite: GeneratedSuite
  readonly #sent: SentValues
  readonly #written: Written
  readonly #news: NewsGuard
  readonly #plans = new Map<SurveyedOperation, CasePlan>()
  /** For each operation, what was wrong with the last answer that was no good. */
  readonly #flaws = new Map<SurveyedOperation, string>()
  #fetched: { tried: number; good: number } | undefined

  constructor(survey: Survey, suite: GeneratedSuite, sent: SentValues) {
    this.#survey = survey
    this.#suite = suite
    this.#sent = sent
    this.#written = new Written(survey)
    this.#news = new NewsGuard(survey, this.#written)
  }

  /** How many cases there are to be so far. */
  get count(): number {
    return [...this.#plans.values()].reduce((sum, { size }) => sum + size, 0)
  }

  takeAnswered(subject: SurveyedOperation): void {
    const plan = this.#planOf(subject)
    const answered = bestFirst(subject).filter(({ hasResponse, status }) => hasResponse && status < 500)
    const agreeing = this.#candidates(subject, answered).filter(({ recorded }) => this.#agrees(subject, recorded))
    const good = agreeing.filter(({ recorded }) => isGood(recorded) && !recorded.isEndless)
    for (const candidate of chooseCover(this.#sent.missing(subject), good, ({ sample }) =>
      subject.targets.of(sample.items),
    ))
      this.#addForTargets(subject, candidate)
    if (this.#sent.reaches(subject))
      plan.addFurther(
        good,
        agreeing.filter(({ sample }) => isClientError(sample.status)),
      )
    if (plan.size > 0 || this.#sent.missing(subject).length > 0)
      this.learnt.push(...agreeing.map(({ recorded }) => filed(subject, recorded)))
  }

  async fetch(project: Project, subjects: readonly SurveyedOperation[], options: ReplayOptions): Promise<void> {
    const tried = new Set<Sample>()
    const before = this.count
    const untried = (subject: SurveyedOperation): Sample[] =>
      bestFirst(subject).filter((sample) => !tried.has(sample) && !isClientError(sample.status))
    const fetchFor = async (choose: (subject: SurveyedOperation) => Candidate[]): Promise<Fetched[]> => {
      const wanted = subjects.flatMap((subject) => choose(subject).map((candidate) => ({ subject, ...candidate })))
      for (const { sample } of wanted) tried.add(sample)
      const answers = await fetchAnswers(
        project,
        this.#survey,
        wanted.map(({ recorded }) => recorded),
        options,
      )
      return wanted
        .map((each, index) => ({ ...each, recorded: answers[index] as Recorded }))
        .filter((each) => this.#accept(each))
    }
    const forTargets = (subject: SurveyedOperation): Candidate[] =>
      this.#candidates(
        subject,
        chooseCover(this.#sent.missing(subject), untried(subject), ({ items }) => subject.targets.of(items)),
      )
    for (let round = 0; round < FETCH_ROUNDS; round++)
      for (const { subject, ...candidate } of await fetchFor(forTargets)) this.#addForTargets(subject, candidate)
    const forIds = (subject: SurveyedOperation): Candidate[] => {
      const unanswered = untried(subject).filter(({ hasResponse, status }) => !hasResponse && status < 300)
      return this.#planOf(subject).otherIdsAmong(this.#candidates(subject, unanswered))
    }
    for (const { subject, ...candidate } of await fetchFor(forIds)) this.#planOf(subject).add(candidate, true)
    this.#fetched = { tried: tried.size, good: this.count - before }
  }

  /** Gives the cases their expectations, and puts them into the suite. Says which operations had too few samples for that. */
  finish(): Diagnostic[] {
    for (const plan of this.#plans.values()) this.files.push(...plan.writeTo(this.#suite))
    const details = [...this.#plans.values()].flatMap((plan) => plan.scarcity() ?? [])
    const notice: Diagnostic = {
      code: 'few-samples',
      severity: 'notice',
      message: `${plural(details.length, 'operation has', 'operations have')} too few different answers in traffic to expect much of`,
      details,
      hint: 'take in more traffic, and generate again',
    }
    return [...(details.length > 0 ? [notice] : []), ...this.#news.notices]
  }

  /** What still has no case, and why. That no answer at all could be fetched is an error. */
  shortfall(subjects: readonly SurveyedOperation[]): Diagnostic[] {
    const lacking = subjects.filter((subject) => this.#sent.missing(subject).length > 0)
    const details = lacking.map(
      (subject) => `${subject.name}: ${this.#flaws.get(subject) ?? 'its samples have no good answer'}`,
    )
    const cure = /got (401|403|UNAUTHENTICATED|PERMISSION_DENIED)$/m.test(details.join('\n'))
      ? "give credentials with --secret, or with --header 'Authorization: ...'"
      : '"bothways coverage --new" lists what is missing'
    const problem: Diagnostic = {
      code: 'no-good-sample',
      severity: this.#fetched?.tried && this.#fetched.good === 0 ? undefined : 'warning',
      message: `${plural(lacking.length, 'operation is', 'operations are')} not covered in full`,
      details,
      hint: this.#fetched ? cure : '--against <url or environment> fetches fresh answers',
    }
    return lacking.length > 0 ? [problem] : []
  }

  #agrees(subject: SurveyedOperation, recorded: Recorded): boolean {
    const breaks = contradicts(this.#survey.contract.openapi, filed(subject, recorded))
    if (breaks) this.#flaws.set(subject, `${describeRequest(recorded.request)}, or its answer, breaks the contract`)
    const isNews = !breaks && !this.#news.admits(subject, recorded)
    if (isNews) this.#flaws.set(subject, `the answer to ${describeRequest(recorded.request)} is new to the schema`)
    return !breaks && !isNews
  }

  /** Whether an answer that was fetched is any good. If so, it is a sample like any other. */
  #accept({ subject, recorded }: Fetched): boolean {
    const { request, response } = recorded
    if (!response || !isGood(recorded)) {
      const answer = response && statusOf(recorded) < 400 ? 'an answer with errors' : response && statusText(response)
      this.#flaws.set(subject, `${describeRequest(request)} got ${answer ?? 'no answer, or was not sent'}`)
      return false
    }
    if (!this.#agrees(subject, recorded)) return false
    this.learnt.push(filed(subject, recorded))
    subject.traffic?.addToTally(request, response, givenIn(this.#survey, subject, request))
    return true
  }

  #candidates(subject: SurveyedOperation, samples: readonly Sample[]): Candidate[] {
    return samples.map((sample) => ({ sample, recorded: exchangeOf(this.#survey, subject, sample) }))
  }

  #planOf(subject: SurveyedOperation): CasePlan {
    return entryOf(this.#plans, subject, () => new CasePlan(this.#survey, subject, this.#written))
  }

  #addForTargets(subject: SurveyedOperation, candidate: Candidate): void {
    this.#planOf(subject).add(candidate, false)
    this.#sent.add(subject, candidate.sample.items)
  }
}
