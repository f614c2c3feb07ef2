// The expectations of a recording's cases.
import { entryOf } from '../../../core/collections.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../../core/message/message.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import type { Step } from '../../flows/flows.ts'
import { bestOf } from './best.ts'
import { CaseLearner, type Evidence } from './case-learner.ts'
import { type Exchange, exchangeOf, type Learnt, operationOf, questionOf } from './exchange.ts'
import { Contradictions } from './rules/echoes.ts'
import { Requests } from './rules/links.ts'
import { Presence } from './rules/presence.ts'
import { type Origin, Tallies } from './tallies.ts'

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

/** `cases` are the steps of each case in order, and `api` is the document that the contract had before. */
export function learnExpectations(
  cases: readonly (readonly CaseStep[])[],
  api: OpenApi | undefined,
): { lessons: Map<Step, Lesson>; notices: Diagnostic[] } {
  const read = cases.map(answeredIn)
  const evidence = evidenceIn(read.flat(), api)
  const taught = read.flatMap((steps) => throughCase(steps, evidence))
  const tallies = new Tallies(api)
  for (const { exchange, origin, others } of taught) if (origin) tallies.add(exchange, origin, others)
  const lessons = new Map<Step, Lesson>()
  const used = new Map<string, Set<string>>()
  for (const { exchange, origin, others, found, messages } of taught) {
    const tallied = origin ? tallies.expectationsOf(exchange, origin, differingFrom(exchange, others)) : []
    const expectations = bestOf(
      [...found, ...tallied],
      entryOf(used, exchange.operation, () => new Set()),
    )
    if (!exchange.hasFailed) tallies.settle(exchange, origin, expectations)
    lessons.set(exchange.step, { expectations, messages })
  }
  return { lessons, notices: tallies.notices }
}

function evidenceIn(steps: readonly Answered[], api: OpenApi | undefined): Evidence {
  const evidence = { contradictions: new Contradictions(), presence: new Presence(api), requests: new Requests() }
  const exchanges = steps.map(({ exchange }) => exchange).sort((a, b) => a.step.recorded.time - b.step.recorded.time)
  for (const exchange of exchanges) for (const each of Object.values(evidence)) each.note(exchange)
  return evidence
}

/** A step with what its own case shows. */
interface Taught extends Answered, Pick<Lesson, 'messages'> {
  found: Learnt[]
  origin: Origin | undefined
}

function throughCase(steps: readonly Answered[], evidence: Evidence): Taught[] {
  const learner = new CaseLearner(evidence)
  const counts = steps.map((answered) => teach(learner, answered))
  return steps.map((answered, index) => {
    const { step } = answered.exchange
    const origin = step.recorded.isEndless ? undefined : learner.origins.get(step)
    return { ...answered, found: learner.expectations.get(step) ?? [], origin, messages: counts[index] }
  })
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
  learner.next(
    exchange,
    differingFrom(exchange, others).map((other) => exchangeOf(exchange, other)),
  )
  return undefined
}

/** A few of the other answers stand for all. */
function differingFrom({ response }: Exchange, others: readonly Message[]): Message[] {
  const sample = new Set([...others.slice(0, 2), ...others.slice(-1)])
  return [...sample].filter((other) => other.status === response.status && !other.body.equals(response.body))
}
