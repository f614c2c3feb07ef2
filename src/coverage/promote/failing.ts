import { resolve } from 'node:path'
import { sketchResponse } from '../../contract/checks/mock.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { lazy } from '../../core/lazy.ts'
import { type Exchange, isClientError, type Message } from '../../core/message/message.ts'
import type { Project } from '../../project/project.ts'
import { hasErrors, statusText } from '../../protocols/table.ts'
import type { Case } from '../../runner/suite/plan.ts'
import { bodyOf } from '../../traffic/expectations/answer/body.ts'
import { generatedAt, generatedMockNameOf, type TrafficMark } from '../../traffic/generated/suite.ts'
import { type Argument, argumentsOf, type Item } from '../../traffic/profile/items.ts'
import { pathOf } from '../../traffic/profile/operation.ts'
import { statusOf } from '../../traffic/profile/profile.ts'
import type { CaseOutcome, ReplayOptions } from '../replay.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'

/** One exchange of a case that fails, and what is known of its request. */
export interface Failing {
  file: string
  source: Case
  /** Undefined for a case that is not ours to change. */
  since: TrafficMark | undefined
  problems: Diagnostic[]
  exchange: Exchange
  subject: SurveyedOperation
  items: Item[]
  /** The body that a generated case was written from, which its mock still gives. */
  former(): Json | undefined
}

/** What every judgement works from. */
export interface Inquiry {
  project: Project
  survey: Survey
  options: ReplayOptions
  failing: Failing[]
  /** The requests that have a case, each as `requestKeyOf` gives it. */
  taken: Set<string>
}

export const problemsOf = ({ tests }: CaseOutcome): Diagnostic[] =>
  tests.flatMap(({ failures, errors }) => [...failures, ...errors])

export function failuresOf(survey: Survey, source: Case, outcome: CaseOutcome): Failing[] {
  const problems = problemsOf(outcome)
  const { name: file, text } = source.file.source
  return (problems.length > 0 ? outcome.exchanges : []).flatMap((exchange) => {
    const located = survey.locate(exchange.request)
    const former = lazy(() => formerBodyOf(survey, file, exchange.request))
    return located ? { file, source, since: generatedAt(text), problems, exchange, former, ...located } : []
  })
}

function formerBodyOf({ contract }: Survey, file: string, request: Message): Json | undefined {
  const name = generatedMockNameOf(resolve(file))
  const mock = contract.mocks.find((each) => each.name === name)
  const [answer] = mock?.answers ?? []
  const response = mock && answer && sketchResponse(mock, answer, request)
  return response && bodyOf(response)?.root
}

/** Whether the answer is an error, in its status or in its body, and not the one that the case expects. */
export function isRefused({ exchange, source }: Failing): boolean {
  const { request, response } = exchange
  const isExpected = statusOf(exchange) >= 400 && source.file.entries[0]?.response?.status.text === statusText(response)
  return hasErrors(request, response) && !isExpected
}

export const expectsRefusal = ({ source }: Failing): boolean =>
  isClientError(Number(source.file.entries[0]?.response?.status.text))

export const argumentsIn = ({ profile }: Survey, { name }: SurveyedOperation, request: Message): Argument[] =>
  argumentsOf(request, pathOf(name), profile.headers)

/** By which the operation's history knows a request. */
export const historyKeyOf = (survey: Survey, subject: SurveyedOperation, request: Message): number =>
  subject.traffic?.keyOf(request, argumentsIn(survey, subject, request)) ?? 0
