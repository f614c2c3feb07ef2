// What a consumer would notice in an answer, beyond its status and its schema.
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Exchange, Message } from '../../core/message/message.ts'
import type { ContractSchemas, Protocol } from '../protocol.ts'
import { type AnsweredCall, answerOfMock, pairCalls, recordedAnswersTo } from './calls.ts'
import type { AnswerError } from './error.ts'
import { type Flaw, ownAnswers, type Recording } from './flaw.ts'
import { unexpectedErrors } from './unexpected.ts'

/** What a case and its contract expect of one exchange. */
export interface Expected {
  schemas: ContractSchemas
  /** Its own is that of the whole request. Any other is that of the one call. */
  recordingOf(call: Message): Recording
  /** Whether the case says for itself which errors it wants of a call. */
  judgesErrors(answered: AnsweredCall, errors: readonly AnswerError[]): boolean
  /** The case expects an error by its status. */
  hasErrorStatus: boolean
}

export interface JudgedFlaw extends Flaw {
  /** It is about an error that came, or failed to. */
  isOfErrors?: boolean
}

export interface Judgement {
  flaws: JudgedFlaw[]
  /** There are errors of a kind that the recording, and so the schema, may never have seen. */
  hasNewErrors: boolean
  /** Why the answer shows nothing about the service. */
  whyUntried?: string
}

export function judge(protocol: Protocol, exchange: Exchange, expected: Expected): Judgement {
  const { request, response } = exchange
  const { answered, flaws } = pairCalls(protocol, request, response)
  const ownAnswersTo = recordedAnswersTo(protocol, request)
  const recordingOf = ({ call, index }: AnsweredCall): Recording => {
    const found = expected.recordingOf(call)
    const answers = found.answers.flatMap((each) =>
      found.isOwn ? ownAnswersTo(index, each) : answerOfMock(protocol, each),
    )
    return { ...found, answers }
  }
  const judgements = answered.map((each) => judgeCall(protocol, each, recordingOf(each), expected))
  const batchQuirks = (): Flaw[] =>
    ownAnswers(expected.recordingOf(request)).flatMap((each) => quirksOfBatch(protocol, request, each))
  const ofBatch = flaws.length > 0 && isSuccess(protocol, response) ? without(flaws, batchQuirks()) : []
  return {
    flaws: [...ofBatch, ...judgements.flatMap((each) => each.flaws)],
    hasNewErrors: judgements.some((each) => each.hasNewErrors),
    whyUntried: judgements.find((each) => each.whyUntried)?.whyUntried,
  }
}

/** The mock of a single call holds its answer alone, though the case may send it in a batch. */
function quirksOfBatch(protocol: Protocol, request: Message, recorded: Message): Flaw[] {
  const isOfOneCall = recorded.jsonIfAny() instanceof Map
  return isOfOneCall ? [] : pairCalls(protocol, request, recorded).flaws
}

const isSuccess = (protocol: Protocol, { status }: Message): boolean => protocol.httpStatus(status) < 300

function judgeCall(protocol: Protocol, answered: AnsweredCall, recording: Recording, expected: Expected): Judgement {
  const { call, answer, root } = answered
  const errors = protocol.errors?.in(answer) ?? []
  const recordedErrors = ownAnswers(recording).flatMap((each) => protocol.errors?.in(each) ?? [])
  const hasNewErrors = errors.length > 0 && recordedErrors.length === 0
  const isJudgedByCase = expected.judgesErrors(answered, errors)
  const whyUntried = errors.find((error) => error.whyUntried)?.whyUntried
  const wasUntried = recordedErrors.some((error) => error.whyUntried)
  if (whyUntried) return { flaws: [], hasNewErrors, whyUntried: wasUntried || isJudgedByCase ? undefined : whyUntried }
  const isJudgedByStatus = expected.hasErrorStatus && (recordedErrors.length === 0 || isSuccess(protocol, answer))
  const style = isJudgedByCase || isJudgedByStatus ? undefined : protocol.errors
  const ofErrors = style ? unexpectedErrors(style, answer, recording) : []
  const flaws =
    ofErrors.length > 0
      ? ofErrors.map((flaw) => ({ ...flaw, isOfErrors: true }))
      : flawsOfContent(protocol, call, answer, recording, expected.schemas)
  return { flaws: flaws.map((flaw) => ({ ...flaw, path: flaw.path && [...root, ...flaw.path] })), hasNewErrors }
}

function flawsOfContent(
  protocol: Protocol,
  call: Message,
  answer: Message,
  recording: Recording,
  schemas: ContractSchemas,
): Flaw[] {
  const flawsOf = (each: Message): Flaw[] =>
    isSuccess(protocol, each) ? (protocol.flawsOf?.(call, each, recording, schemas) ?? []) : []
  const flaws = flawsOf(answer)
  return flaws.length > 0 ? without(flaws, ownAnswers(recording).flatMap(flawsOf)) : []
}

/** A service that bent its protocol when it was recorded has a consumer that can live with that. */
function without(flaws: Flaw[], quirks: Flaw[]): Flaw[] {
  const kindOf = ({ path = [], problem, actual }: Flaw): string =>
    `${formatJsonPath(path.filter((step) => typeof step === 'string'))} ${problem} ${actual}`
  const known = new Set(quirks.map(kindOf))
  return flaws.filter((flaw) => !known.has(kindOf(flaw)))
}
