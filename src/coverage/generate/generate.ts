import { streamsEvents } from '../../contract/samples/cases.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { FileChange, type FileEdit } from '../../core/fs/change.ts'
import { plural } from '../../core/text/words.ts'
import type { Project } from '../../project/project.ts'
import { variantsFromKin } from '../../traffic/generated/kin.ts'
import { learntSchema, plannedApi } from '../../traffic/generated/schema.ts'
import { GeneratedSuite } from '../../traffic/generated/suite.ts'
import type { ReplayOptions } from '../replay.ts'
import { Survey } from '../survey.ts'
import { addNegativeCases, addSchemaCases } from './schema-cases.ts'
import { documentFileOf, TrafficCases } from './traffic-cases.ts'

interface GenerateOptions {
  /** Operations that write get cases too. */
  writes: boolean
  negative: boolean
  /** Operations without traffic get cases from the schema, even where others have traffic. */
  fromSchema: boolean
  /** Where answers are fetched from, for samples that have none. */
  fetching?: ReplayOptions
  onProgress?(text: string): void
}

export interface Generated {
  service: string
  /** The files of the new cases. */
  cases: string[]
  /** All that is to be written. */
  edits: FileEdit[]
  /** What still has no case, and why. */
  problems: Diagnostic[]
  /** Where the new cases expect less than they might. */
  notices: Diagnostic[]
}

interface ValidCases extends Pick<Generated, 'cases' | 'problems' | 'notices'> {
  /** The text of the schema, if it has learnt from the samples. */
  schema: string | undefined
}

/** Works out cases for what none sends yet, with their mocks and schema. It writes nothing, and changes no case that is there. */
export async function generate(project: Project, survey: Survey, options: GenerateOptions): Promise<Generated> {
  const { contract } = survey
  const folder = project.contractFolder(contract.name)
  const document = documentFileOf(folder)
  const change = new FileChange()
  change.relyOn(document)
  const suite = new GeneratedSuite(folder, contract.name, change)
  const { cases, problems, notices, schema } = await generateValid(project, survey, suite, options)
  suite.put(document, schema)
  if (options.negative) {
    // The schema may only now have been inferred.
    const openapi = schema === undefined ? contract.openapi : plannedApi(document, project.root, schema)
    const current = new Survey(project, { ...contract, openapi })
    for (const subject of current.subjects.values())
      if (subject.reads || options.writes) cases.push(...addNegativeCases(current, subject, suite))
  }
  suite.finish()
  return { service: contract.name, cases, edits: change.edits, problems, notices }
}

async function generateValid(
  project: Project,
  survey: Survey,
  suite: GeneratedSuite,
  options: GenerateOptions,
): Promise<ValidCases> {
  const { name: service, openapi } = survey.contract
  const sent = survey.written()
  const all = [...survey.subjects.values()]
  const chosen = all.filter(({ reads }) => reads || options.writes)
  const lacking = chosen.filter((subject) => subject.traffic && sent.missing(subject).length > 0)
  const fromTraffic = new TrafficCases(survey, suite, sent)
  for (const subject of chosen.filter(({ traffic }) => traffic)) {
    options.onProgress?.(`${service}: ${plural(fromTraffic.count, 'case')}, now ${subject.name}`)
    fromTraffic.takeAnswered(subject)
  }
  if (options.fetching) await fromTraffic.fetch(project, lacking, options.fetching)
  const notices = fromTraffic.finish()
  const document = documentFileOf(project.contractFolder(service))
  const samples = fromTraffic.files.length > 0 ? fromTraffic.learnt : []
  // An operation that the schema has may have a case that fails on just what its kin show.
  const variants = variantsFromKin(samples).filter(([, { request }]) => !openapi?.find(request))
  const schema = learntSchema(openapi, document, service, [...samples, ...variants], false)
  const fromSchema = chosen.filter(
    ({ traffic, declared }) =>
      !traffic && (options.fromSchema || !survey.hasTraffic) && !(declared && streamsEvents(declared)),
  )
  const madeUp = fromSchema.flatMap((subject) => addSchemaCases(survey, subject, suite, sent))
  const problems = fromTraffic.shortfall(lacking)
  const details = fromSchema.filter((subject) => !sent.reaches(subject)).map(({ name }) => name)
  if (details.length > 0)
    problems.push({
      code: 'no-valid-request',
      severity: 'warning',
      message: 'no valid request could be made up for some operations',
      details,
      hint: 'give them an example in the schema',
    })
  const skipped = options.writes ? [] : all.filter((subject) => !subject.reads && sent.missing(subject).length > 0)
  if (skipped.length > 0)
    problems.push({
      code: 'writes-skipped',
      severity: 'notice',
      message: `${plural(skipped.length, 'operation that writes was', 'operations that write were')} left alone`,
      hint: '--writes takes them too. List those that only read under coverage.reads in bothways.yaml',
    })
  return { cases: [...fromTraffic.files, ...madeUp], problems, notices, schema }
}
