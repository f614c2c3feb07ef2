// The expectations of a recording's cases.
import { entryOf, uniqueBy } from '../../../core/collections.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import type { Step } from '../../flows/flows.ts'
import { CaseLearner, type Evidence } from './case-learner.ts'
import { type Exchange, exchangeOf, type Learnt, operationOf, questionOf } from './exchange.ts'
import { Contradictions } from './rules/echoes.ts'
import { Requests } from './rules/links.ts'
import { Presence } from './rules/presence.ts'

/** A step as its case sends it. */
export interface CaseStep {
  step: Step
  /** Its path template. */
  template: string | undefined
  /** Other answers that its mock has for the same request. */
  others: readonly Message[]
}

export interface Lesson {
  expectations: Learnt[]
  /** For a gRPC stream that would not end: how many of its messages they are about. */
  messages?: number
}

const MOST_EXPECTATIONS = 10

/**
 * `cases` are the steps of each case in order. `traffic` is the whole recording, with the repeats that no case sends, and
 * `api` the document that the contract had before it.
 */
export function learnExpectations(
  cases: readonly (readonly CaseStep[])[],
  api: OpenApi | undefined,
): { lessons: Map<Step, Lesson>; notices: Diagnostic[] } {
  const evidence: Evidence = {
    contradictions: new Contradictions(),
    presence: new Presence(api),
    requests: new Requests(),
  }
  const read = cases.map(answeredIn)
  for (const { exchange } of read
    .flat()
    .sort((a, b) => a.exchange.step.recorded.time - b.exchange.step.recorded.time)) {
    evidence.contradictions.note(exchange)
    evidence.presence.note(exchange)
    evidence.requests.note(exchange)
  }
  const lessons = new Map<Step, Lesson>()
  const used = new Map<string, Set<string>>()
  for (const steps of read) {
    const learner = new CaseLearner(evidence)
    const counts = steps.map((answered) => teach(learner, answered))
    for (const [index, { exchange }] of steps.entries()) {
      const found = learner.expectations.get(exchange.step) ?? []
      const expectations = bestOf(
        found,
        entryOf(used, exchange.operation, () => new Set()),
      )
      lessons.set(exchange.step, { expectations, messages: counts[index] })
    }
  }
  return { lessons, notices: [] }
}

interface Answered extends Pick<CaseStep, 'others'> {
  exchange: Exchange
}

function answeredIn(steps: readonly CaseStep[]): Answered[] {
  const numberVariables = new Set<string>()
  return steps.flatMap(({ step, template, others }) => {
    const { response } = step.recorded
    if (!response) return []
    const exchange = exchangeOf(questionOf(step, operationOf(step, template), numberVariables), response)
    for (const { template, holdsNumber } of exchange.captured.values()) if (holdsNumber) numberVariables.add(template)
    return { exchange, others }
  })
}

/** Gives the number of messages that the case is to await, if the answer is a stream that it must leave. */
function teach(learner: CaseLearner, { exchange, others }: Answered): number | undefined {
  const { step, response } = exchange
  const messages =
    step.recorded.isEndless && step.recorded.streamsBack && step.captures.length === 0
      ? response.jsonIfAny()
      : undefined
  if (Array.isArray(messages)) {
    const count = learner.messagesToAwait(exchange)
    learner.next(exchangeOf(exchange, response.with({ json: messages.slice(0, count) })), [])
    return count
  }
  const sample = new Set([...others.slice(0, 2), ...others.slice(-1)])
  const differing = [...sample].filter((other) => other.status === response.status && !other.body.equals(response.body))
  learner.next(
    exchange,
    differing.map((other) => exchangeOf(exchange, other)),
  )
  return undefined
}

/** Where there are too many, those go first that no other entry of the operation has, so that together they cover more. */
function bestOf(expectations: readonly Learnt[], used: Set<string>): Learnt[] {
  const queryOf = ({ assert }: Learnt): string => assert.replace(/" .*/, '')
  const isNew = (each: Learnt): boolean => !used.has(queryOf(each))
  const unique = uniqueBy(expectations, ({ assert }) => assert)
  const preferred = new Set([...unique.slice(0, MOST_EXPECTATIONS / 2), ...unique.filter(isNew), ...unique])
  const best = new Set([...preferred].slice(0, MOST_EXPECTATIONS))
  for (const each of best) used.add(queryOf(each))
  return unique.filter((each) => best.has(each))
}
