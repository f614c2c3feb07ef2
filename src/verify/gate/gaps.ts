import { isWithin } from '../../contract/uses/fields.ts'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { callsService } from '../../hurl/entry-kind.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { statusOf, type TestResult } from '../../runner/test-result.ts'
import { statesOf } from '../replay/provider-states.ts'
import { type ExpectedAnswer, MOCKED_FIELD } from './fields/demand.ts'
import { shortPlaceOf } from './mocks/cases.ts'
import type { MockedAnswer } from './mocks/reliance.ts'

/** Why something that did not fail has not been verified either. */
export type Gap = Pick<Diagnostic, 'code' | 'message' | 'hint' | 'span'>

const MOST_NAMED_FIELDS = 8

const WRITE_A_CASE = 'the consumer can write a case for it, with "# @state" for the data that it needs'

const SPELL_IT_OUT = 'the consumer can write a case for it, with the whole request that it sends'

export const notVerified = (test: TestResult, gap: Gap): TestResult => ({
  ...test,
  failures: [],
  errors: [],
  notices: [...test.notices, { ...gap, severity: 'notice' }],
  skipped: gap.message,
})

function checksSomething({ response }: Entry): boolean {
  if (!response) return false
  const { status, headers, asserts, captures, rules = [], failIf = [], body } = response
  return (
    status.text !== '*' ||
    body !== undefined ||
    [headers, asserts, captures, rules, failIf].some(({ length }) => length > 0)
  )
}

/** What happened to a case, as far as its worth goes. */
export interface CaseFacts {
  /** The entries that the provider answered. */
  answered: ReadonlySet<Entry>
  metAMock: boolean
  hasStateUrl: boolean
}

/** Why a case that passed says nothing of the provider. A case that only prepares for others need not. */
export function gapOfCase(
  { file: { entries }, isNeeded }: Job,
  { answered, metAMock, hasStateUrl }: CaseFacts,
): Gap | undefined {
  const [state] = entries.flatMap(statesOf)
  if (metAMock)
    return {
      code: 'answered-by-mock',
      message: "a contract's own mock answered it",
      hint: 'give the address of the provider itself with --against',
    }
  if (state && !hasStateUrl)
    return {
      code: 'provider-state',
      message: `the state "${state.state}" was not set up`,
      hint: 'say where with --state-url',
    }
  if (isNeeded || !entries.some(({ request }) => callsService(request))) return undefined
  if (answered.size === 0)
    return {
      code: 'sent-elsewhere',
      message: 'none of its requests went to the provider',
      hint: 'the consumer can begin their URLs with {{base_url}}',
    }
  if (![...answered].some(checksSomething))
    return {
      code: 'asserts-nothing',
      message: "it asserts nothing of the provider's answers",
      hint: 'the consumer can add the status that it expects, as in "HTTP 200"',
    }
  return undefined
}

/** A case that was made from a mock lacks the credentials and the data that a written one could have. */
export function gapOfMockCase({ asked, expected, mock }: ExpectedAnswer, test: TestResult): Gap | undefined {
  const refusal = test.failures.find(({ code }) => code === 'status-differs')
  const isEndless = expected.isStream && test.errors.some(({ hint }) => hint?.startsWith('max-time'))
  if (statusOf(test) !== 'failed' || (!refusal && !isEndless && !asked.isGuess)) return undefined
  const gap = (message: string, hint: string): Gap => ({ code: 'unchecked-mock', message, hint, span: mock.span })
  if (/^(401|403|UNAUTHENTICATED|PERMISSION_DENIED)$/.test(refusal?.actual ?? ''))
    return gap(`the provider answered ${refusal?.actual} to the mock's request`, 'give it credentials with --header')
  if (isEndless) return gap("the answer to the mock's request did not end", WRITE_A_CASE)
  const asksForSuccess = /^(2\d\d|OK)$/.test(expected.outcome)
  // A fault in the fields of an answer that came as expected is the provider's, whoever made up the request.
  const isInFields = !refusal && test.failures.some(({ code, actual }) => code === MOCKED_FIELD || actual === 'nothing')
  if (isInFields || test.errors.length > 0 || (asksForSuccess && !asked.isGuess)) return undefined
  return gap(
    `the request that was made up for the mock did not get its answer (${refusal?.actual ?? test.failures[0]?.message})`,
    asksForSuccess && /^(400|415|422)$/.test(refusal?.actual ?? '') ? SPELL_IT_OUT : WRITE_A_CASE,
  )
}

const WRITE_OR_MOVE = `${WRITE_A_CASE}, or move the mock to mocks/ if no provider is meant to answer so`

export function gapOfAnswer({ mock, expected }: MockedAnswer): Gap {
  const what = expected ? `no case got the answer ${expected.outcome} that is mocked` : 'no case reached what is mocked'
  return { code: 'unchecked-mock', message: `${what} at ${shortPlaceOf(mock)}`, hint: WRITE_OR_MOVE, span: mock.span }
}

export function gapOfMock({ mock }: MockedAnswer, obstacle: string): Gap {
  const message = `the mock at ${shortPlaceOf(mock)} has no case, and none can be made of it: ${obstacle}`
  return { code: 'unchecked-mock', message, hint: WRITE_OR_MOVE, span: mock.span }
}

export function gapOfFields({ mock }: MockedAnswer, names: readonly string[]): Gap {
  const outermost = names.filter((name) => !names.some((other) => other !== name && isWithin(name, other)))
  const more = outermost.length > MOST_NAMED_FIELDS ? ` and ${outermost.length - MOST_NAMED_FIELDS} more` : ''
  return {
    code: 'unchecked-field',
    message: `no answer had the mocked ${outermost.slice(0, MOST_NAMED_FIELDS).join(', ')}${more}`,
    hint: 'give the provider data that has them, or have the consumer run "bothways exec --probe -- <its tests>" to free those that it does not use',
    span: mock.span,
  }
}
