import { join } from 'node:path'
import { findOpenApiFile } from '../../contract/workspace.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { isClientError } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { describeRequest } from '../../mock/matching/miss.ts'
import type { Project } from '../../project/project.ts'
import { statusText } from '../../protocols/table.ts'
import { contradicts, type Filed } from '../../traffic/generated/schema.ts'
import type { GeneratedSuite } from '../../traffic/generated/suite.ts'
import { templateIn } from '../../traffic/profile/operation.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import { chooseCover } from '../../traffic/profile/targets.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import { fetchAnswers, type ReplayOptions } from '../replay.ts'
import type { SentValues, Survey, SurveyedOperation } from '../survey.ts'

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

/** Makes cases of samples, for the targets that no case sends yet. */
export class TrafficCases {
  readonly files: string[] = []
  /** Every sample that agrees with the contract, so that the schema allows all the shapes that traffic has shown. */
  readonly learnt: Filed[] = []
  readonly #survey: Survey
  readonly #suite: GeneratedSuite
  readonly #sent: SentValues
  /** For each operation, what was wrong with the last answer that was no good. */
  readonly #flaws = new Map<SurveyedOperation, string>()
  #fetched: { tried: number; good: number } | undefined

  constructor(survey: Survey, suite: GeneratedSuite, sent: SentValues) {
    this.#survey = survey
    this.#suite = suite
    this.#sent = sent
  }

  takeAnswered(subject: SurveyedOperation): void {
    const exchanges = bestFirst(subject)
      .filter(({ hasResponse, status }) => hasResponse && status < 500)
      .map((sample) => [sample, exchangeOf(this.#survey, subject, sample)] as const)
    const agreeing = exchanges.filter(([, recorded]) => this.#agrees(subject, recorded))
    const good = agreeing.filter(([{ status }, { isEndless }]) => status < 400 && !isEndless)
    this.learnt.push(...agreeing.map(([, recorded]) => filed(subject, recorded)))
    for (const [sample, recorded] of chooseCover(this.#sent.missing(subject), good, ([{ items }]) =>
      subject.targets.of(items),
    ))
      this.#add(subject, sample, recorded)
  }

  async fetch(project: Project, subjects: readonly SurveyedOperation[], options: ReplayOptions): Promise<void> {
    const tried = new Set<Sample>()
    const before = this.files.length
    const nextFor = (subject: SurveyedOperation): [SurveyedOperation, Sample][] => {
      const left = bestFirst(subject).filter((sample) => !tried.has(sample) && !isClientError(sample.status))
      return chooseCover(this.#sent.missing(subject), left, ({ items }) => subject.targets.of(items)).map((sample) => [
        subject,
        sample,
      ])
    }
    for (let round = 0; round < FETCH_ROUNDS; round++) {
      const wanted = subjects.flatMap(nextFor)
      const answers = await fetchAnswers(
        project,
        this.#survey,
        wanted.map((each) => exchangeOf(this.#survey, ...each)),
        options,
      )
      for (const [index, [subject, sample]] of wanted.entries()) {
        const recorded = answers[index] as Recorded
        const { request, response } = recorded
        tried.add(sample)
        if (!response || statusOf(recorded) >= 400)
          this.#flaws.set(
            subject,
            `${describeRequest(request)} got ${response ? statusText(response) : 'no answer, or was not sent'}`,
          )
        else if (this.#agrees(subject, recorded)) {
          this.#add(subject, sample, recorded)
          this.learnt.push(filed(subject, recorded))
        }
      }
    }
    this.#fetched = { tried: tried.size, good: this.files.length - before }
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
    return !breaks
  }

  #add(subject: SurveyedOperation, { items }: Sample, recorded: Recorded): void {
    this.files.push(this.#suite.addSample(subject.name, subject.targets.among(items), recorded, this.#survey.profile))
    this.#sent.add(subject, items)
  }
}
