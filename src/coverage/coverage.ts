import { isNegative } from '../contract/checks/case.ts'
import { entryOf } from '../core/collections.ts'
import type { Exchange } from '../core/message/message.ts'
import { isClientError } from '../core/message/message.ts'
import { varietyOf } from '../openapi/variety.ts'
import type { Project } from '../project/project.ts'
import { splitExchange } from '../protocols/batch.ts'
import { protocolOf } from '../protocols/table.ts'
import type { Coverage, OperationCoverage, ParameterFacts } from '../report/coverage.ts'
import { statusOf as verdictOf } from '../runner/test-result.ts'
import { describeItems, itemsIn } from '../traffic/profile/items.ts'
import { statusOf } from '../traffic/profile/profile.ts'
import { OPERATION } from '../traffic/profile/targets.ts'
import { decodeRecorded } from '../traffic/recorded.ts'
import { writtenCases } from '../verify/suite/cases.ts'
import { type CaseOutcome, type ReplayOptions, replayCases } from './replay.ts'
import { SentValues, type Survey, type SurveyedOperation } from './survey.ts'

/** Runs the cases, and counts what those that pass have sent. */
export async function measureCoverage(
  project: Project,
  surveys: readonly Survey[],
  options: ReplayOptions,
): Promise<Coverage> {
  const outcomes = new Map<string, CaseOutcome | undefined>()
  for (const { contract } of surveys) {
    const cases = writtenCases(contract)
    const own = await replayCases(project, contract.name, cases, options)
    for (const [index, { file }] of cases.entries()) outcomes.set(file.source.name, own[index])
  }
  return coverageAfter(surveys, outcomes)
}

/** The same for cases that have run already. `outcomes` has them by the names of their files. */
export function coverageAfter(
  surveys: readonly Survey[],
  outcomes: ReadonlyMap<string, CaseOutcome | undefined>,
): Coverage {
  const operations: OperationCoverage[] = []
  const failed: string[] = []
  const skipped: string[] = []
  for (const survey of surveys) {
    const passing: Exchange[] = []
    for (const { file } of writtenCases(survey.contract)) {
      const outcome = outcomes.get(file.source.name)
      const verdicts = outcome?.tests.map(verdictOf) ?? []
      if (verdicts.includes('failed')) failed.push(file.source.name)
      else if (verdicts.includes('skipped') && !file.entries.some(isNegative)) skipped.push(file.source.name)
      if (outcome?.passed) passing.push(...outcome.exchanges)
    }
    operations.push(...coverageBy(passing, survey))
  }
  return summed(operations, failed, skipped)
}

/** Each call of a batch counts for its own operation. */
const callsWithAnswers = ({ request, response }: Exchange): Exchange[] =>
  splitExchange(protocolOf(request), request, response).map((call) => ({
    request: call.request,
    response: call.response ?? response.with({ body: undefined }),
  }))

/** How far these exchanges cover each operation of a service. */
function coverageBy(exchanges: readonly Exchange[], survey: Survey): OperationCoverage[] {
  const sent = new SentValues()
  const answered = new Map<SurveyedOperation, Exchange[]>()
  for (const exchange of exchanges.flatMap(callsWithAnswers)) {
    const located = survey.locate(exchange.request)
    if (!located) continue
    // A request that was refused has put none of its values to work.
    sent.add(located.subject, isClientError(statusOf(exchange)) ? [] : located.items)
    entryOf(answered, located.subject, () => []).push(exchange)
  }
  return Array.from(survey.subjects.values(), (subject) => coverageOf(survey, subject, sent, answered.get(subject)))
}

/** The same without running anything: what has a case at all, passing or not. Only operations in traffic count. */
export function writtenCoverage(surveys: readonly Survey[]): Coverage {
  const operations = surveys.flatMap((survey) => {
    const sent = survey.written()
    return [...survey.subjects.values()]
      .filter(({ traffic }) => traffic)
      .map((subject) => coverageOf(survey, subject, sent))
  })
  return summed(operations, [], [])
}

function summed(operations: OperationCoverage[], failed: string[], skipped: string[]): Coverage {
  const share = (some: OperationCoverage[]): number | null =>
    some.length > 0 ? some.filter(({ hasCase }) => hasCase).length / some.length : null
  const sum = (key: 'targets' | 'covered'): number => operations.reduce((total, operation) => total + operation[key], 0)
  const global = share(operations) ?? 0
  return {
    global,
    reads: share(operations.filter(({ reads }) => reads)),
    targets: sum('targets'),
    covered: sum('covered'),
    failed,
    skipped,
    operations,
  }
}

function coverageOf(
  { contract }: Survey,
  subject: SurveyedOperation,
  sent: SentValues,
  inCases: readonly Exchange[] = [],
): OperationCoverage {
  const { name, reads, traffic, declared, targets } = subject
  const missing = sent.missing(subject).filter((target) => target !== OPERATION)
  const isSeen = (status: string): boolean =>
    traffic?.statuses.has(Number(status)) || inCases.some((exchange) => statusOf(exchange) === Number(status))
  const responses = [...(traffic?.samples ?? []).map(({ text }) => decodeRecorded(text)), ...inCases].flatMap(
    ({ response }) => response ?? [],
  )
  const parameters = Array.from(
    traffic?.parameters ?? [],
    ([key, { count, types, range, values, closed }]): ParameterFacts => ({
      name: key,
      count,
      types,
      range,
      distinct: closed ? undefined : values.size,
      secret: closed === 'secret' || undefined,
      enumerable: targets.enumerable.includes(key),
    }),
  )
  return {
    service: contract.name,
    name,
    reads,
    exchanges: traffic?.exchanges ?? 0,
    hasCase: sent.reaches(subject),
    enumerable: targets.enumerable,
    combinations: targets.byPairs ? 'pairs' : 'tuples',
    targets: targets.all.size,
    covered: targets.all.size - missing.length,
    missing: missing.map((target) => describeItems(itemsIn(target))),
    partial: traffic?.isPartial || undefined,
    unseenStatuses:
      declared?.responses.map(({ status }) => status).filter((status) => /^\d+$/.test(status) && !isSeen(status)) ?? [],
    variants: contract.openapi && declared ? varietyOf(contract.openapi, declared, responses) : [],
    parameters,
  }
}
