import { join } from 'node:path'
import { findOpenApiFile } from '../contract/workspace.ts'
import type { Diagnostic } from '../core/diagnostic.ts'
import { plural } from '../core/words.ts'
import type { Project } from '../project/project.ts'
import { contradicts, type Filed, learntSchema } from '../traffic/generated/schema.ts'
import { GeneratedSuite } from '../traffic/generated/suite.ts'
import { statusOf } from '../traffic/profile/profile.ts'
import type { Sample } from '../traffic/profile/samples.ts'
import { chooseCover } from '../traffic/profile/targets.ts'
import { decodeRecorded, type Recorded } from '../traffic/recorded.ts'
import { addSchemaCases } from './schema-cases.ts'
import type { Sent, Subject, Survey } from './survey.ts'
import { fetchAnswers, type TrialOptions } from './trial.ts'

export interface GenerateOptions {
  /** Operations that write get cases too. */
  writes: boolean
  negative: boolean
  /** Operations without traffic get cases from the schema, even where others have traffic. */
  fromSchema: boolean
  /** Where answers are fetched from, for samples that have none. */
  fetching?: TrialOptions
  onProgress?(text: string): void
}

export interface Generated {
  service: string
  /** The files of the new cases. */
  cases: string[]
  changed: string[]
  /** What still has no case, and why. */
  warnings: Diagnostic[]
}

/** Each round tries other samples for the targets whose answers were no good. */
const FETCH_ROUNDS = 3

export const filed = ({ name }: Subject, recorded: Recorded): Filed => [name.replace(/^\S+ /, ''), recorded]

export const documentFileOf = (folder: string): string => findOpenApiFile(folder) ?? join(folder, 'openapi.yaml')

/** The exchange of a sample. A log cannot say whether a gRPC method streams. */
export function exchangeOf({ contract }: Survey, { name }: Subject, { text }: Sample): Recorded {
  return { streamsBack: contract.protos?.methods.get(name)?.serverStreams, ...decodeRecorded(text) }
}

/** Writes cases for what none sends yet, with their mocks and schema. It never changes a case that is there. */
export async function generate(project: Project, survey: Survey, options: GenerateOptions): Promise<Generated> {
  const { name: service, openapi } = survey.contract
  const folder = project.contractFolder(service)
  const [suite, sent] = [new GeneratedSuite(folder, service), survey.written()]
  const chosen = [...survey.subjects.values()].filter(({ reads }) => reads || options.writes)
  const inTraffic = chosen.filter(({ traffic }) => traffic)
  const cases: string[] = []
  const learnt: Filed[] = []
  const isGood = (subject: Subject, recorded: Recorded): boolean =>
    recorded.response !== undefined &&
    statusOf(recorded) < 400 &&
    !recorded.isEndless &&
    !contradicts(openapi, filed(subject, recorded))
  const add = (subject: Subject, { items }: Sample, recorded: Recorded): void => {
    cases.push(suite.addSample(subject.name, subject.targets.among(items), recorded, survey.profile))
    sent.add(subject, items)
  }
  for (const subject of inTraffic.filter((each) => sent.missing(each).length > 0)) {
    options.onProgress?.(`${service}: ${plural(cases.length, 'case')}, now ${subject.name}`)
    const answered = bestFirst(subject).filter(({ hasResponse, status }) => hasResponse && status < 500)
    const exchanges = new Map(answered.map((sample) => [sample, exchangeOf(survey, subject, sample)]))
    const good = [...exchanges].filter(([, recorded]) => isGood(subject, recorded))
    for (const [sample, recorded] of chooseCover(sent.missing(subject), good, ([{ items }]) =>
      subject.targets.of(items),
    ))
      add(subject, sample, recorded)
    // The schema learns from every sample, so that it allows all the shapes that traffic has shown.
    learnt.push(
      ...Array.from(exchanges.values(), (recorded) => filed(subject, recorded)).filter(
        (each) => !contradicts(openapi, each),
      ),
    )
  }
  const tried = new Set<Sample>()
  for (let round = 0; options.fetching && round < FETCH_ROUNDS; round++) {
    const wanted = inTraffic.flatMap((subject) => {
      const candidates = bestFirst(subject).filter(
        (sample) => !tried.has(sample) && !(sample.status >= 400 && sample.status < 500),
      )
      return chooseCover(sent.missing(subject), candidates, ({ items }) => subject.targets.of(items)).map((sample) => ({
        subject,
        sample,
      }))
    })
    const answers = await fetchAnswers(
      project,
      survey,
      wanted.map(({ subject, sample }) => exchangeOf(survey, subject, sample)),
      options.fetching,
    )
    for (const [index, { subject, sample }] of wanted.entries()) {
      const recorded = answers[index] as Recorded
      tried.add(sample)
      if (!isGood(subject, recorded)) continue
      add(subject, sample, recorded)
      learnt.push(filed(subject, recorded))
    }
  }
  const documentFile = documentFileOf(folder)
  if (cases.length > 0) suite.put(documentFile, learntSchema(openapi, documentFile, service, learnt, false))
  const wantsValid = ({ traffic }: Subject): boolean => !traffic && (options.fromSchema || !survey.hasTraffic)
  for (const subject of chosen)
    cases.push(
      ...addSchemaCases(survey, subject, suite, sent, { valid: wantsValid(subject), negative: options.negative }),
    )
  return { service, cases, changed: suite.commit(), warnings: whatIsLeft(survey, inTraffic, sent, options) }
}

/** Successes before redirects, and the newest first. */
function bestFirst({ traffic }: Subject): Sample[] {
  const rank = ({ status }: Sample): number => Math.floor((status || 200) / 100)
  return (traffic?.samples ?? [])
    .filter(({ isWhole }) => isWhole !== false)
    .reverse()
    .sort((a, b) => rank(a) - rank(b))
}

function whatIsLeft(
  survey: Survey,
  inTraffic: Subject[],
  sent: Sent,
  { writes, fetching }: GenerateOptions,
): Diagnostic[] {
  const lacking = inTraffic.filter((subject) => sent.missing(subject).length > 0)
  const skipped = writes
    ? []
    : [...survey.subjects.values()].filter((subject) => !subject.reads && sent.missing(subject).length > 0)
  const problems: Diagnostic[] = []
  if (lacking.length > 0)
    problems.push({
      code: 'no-good-sample',
      severity: 'warning',
      message: `${plural(lacking.length, 'operation is', 'operations are')} not covered in full: the samples have no answer, an error, or one that breaks the contract`,
      details: lacking.map(({ name }) => name),
      hint: fetching
        ? '"bothways coverage --new" lists what is missing'
        : '--against <url or environment> fetches fresh answers',
    })
  if (skipped.length > 0)
    problems.push({
      code: 'writes-skipped',
      severity: 'notice',
      message: `${plural(skipped.length, 'operation that writes was', 'operations that write were')} left alone`,
      hint: '--writes takes them too. List those that only read under coverage.reads in bothways.yaml',
    })
  return problems
}
