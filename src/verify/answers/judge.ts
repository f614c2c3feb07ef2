// Has an exchange judged by its protocol, as far as its case leaves that to us.
import type { Contract } from '../../contract/workspace.ts'
import { type Diagnostic, isError, type Party } from '../../core/diagnostics/diagnostic.ts'
import type { Exchange } from '../../core/message/message.ts'
import type { Entry, HurlFile, Response } from '../../hurl/syntax.ts'
import { type JudgedFlaw, type Judgement, judge } from '../../protocols/answers/judge.ts'
import type { Protocol } from '../../protocols/protocol.ts'
import { protocolOf } from '../../protocols/table.ts'
import { assertsOnErrors, isOptional, OPTIONAL_ERRORS, optionalIn } from './case-choices.ts'
import { recordingsOf } from './recordings.ts'
import { describeFlaws, placeIn } from './wording.ts'

/** The code of a notice that makes an entry count as not verified. */
export const NO_ANSWER = 'no-answer'

/** An exchange of a case, as the contract's service sees it. */
export interface Trial {
  contract: Contract
  file: HurlFile
  entry: Entry
  exchange: Exchange
  responder: Party
}

/** Adds what the protocol finds to what the schema has found, so that each thing is said once. */
export function withProtocolFindings(trial: Trial, bySchema: Diagnostic[]): Diagnostic[] {
  const protocol = protocolOf(trial.exchange.request)
  const { response } = trial.entry
  if (!response || !(protocol.errors || protocol.flawsOf)) return bySchema
  const optional = optionalIn(trial.file, trial.entry)
  const { flaws, hasNewErrors, whyUntried } = judgementOf(trial, protocol, response, optional)
  if (whyUntried) return [{ code: NO_ANSWER, severity: 'notice', message: whyUntried }]
  const isOfAnswer = ({ blame, path }: Diagnostic): boolean => blame === trial.responder && /^body\b/.test(path ?? '')
  const hasErrorFlaw = flaws.some(({ isOfErrors }) => isOfErrors)
  const isExplained = (found: Diagnostic): boolean =>
    hasErrorFlaw || (hasNewErrors && followsFromErrors(found, protocol))
  const kept = bySchema.filter((found) => !(isOfAnswer(found) && isExplained(found)))
  const said = new Set(kept.filter((found) => isError(found) && isOfAnswer(found)).map(({ path }) => path))
  const isNews = (flaw: JudgedFlaw): boolean => (flaw.path ? !said.has(placeIn(flaw)) : said.size === 0)
  const wanted = flaws.filter((flaw) => isNews(flaw) && !(flaw.path && isOptional(optional, flaw.path)))
  const { contract, file, entry, exchange, responder } = trial
  const recordedAt = wanted.length > 0 ? recordingsOf(contract).spanOf(file, entry) : undefined
  return [...kept, ...describeFlaws(wanted, { exchange, responder, span: response.status.span, recordedAt })]
}

function judgementOf(trial: Trial, protocol: Protocol, response: Response, optional: string[]): Judgement {
  const { contract, file, entry, exchange } = trial
  const { errors: style } = protocol
  const status = response.status.text === '*' ? exchange.response.status : Number(response.status.text)
  return judge(protocol, exchange, {
    schemas: contract,
    recordingOf: (call) => recordingsOf(contract).of(file, entry, call),
    judgesErrors: ({ root }, errors) =>
      !style || optional.includes(OPTIONAL_ERRORS) || assertsOnErrors(response, style, root, errors),
    hasErrorStatus: status >= 400,
  })
}

/** A schema that was inferred from successes knows neither the errors nor the gaps that they leave. */
const followsFromErrors = ({ code, path = '', actual }: Diagnostic, { errors }: Protocol): boolean =>
  code === 'added-field' ||
  actual === 'null' ||
  actual === 'nothing' ||
  !path.startsWith('body $') ||
  errors?.query.test(path.slice('body '.length)) === true
