import { holdsVariable } from '../../contract/checks/case.ts'
import type { Message } from '../../core/message/message.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { type Asked, askedIn } from '../../traffic/expectations/tally/asked.ts'
import { type Argument, argumentsOf } from '../../traffic/profile/items.ts'
import { pathOf } from '../../traffic/profile/operation.ts'
import type { Sample } from '../../traffic/profile/samples.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { readTime } from '../../traffic/times/spelling.ts'
import { changesByItself } from '../../traffic/values.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'

/** A sample that could become a case. */
export interface Candidate {
  sample: Sample
  recorded: Recorded
}

/** The values of a request, without those that traffic has shown to be secrets. */
export function givenIn({ profile }: Survey, { name, traffic }: SurveyedOperation, request: Message): Argument[] {
  const given = argumentsOf(request, pathOf(name), profile.headers)
  return traffic?.withoutSecrets(given) ?? given
}

/** The parameters of a request, with only the values that make it this one: its secrets, nonces and times may be others when it is sent again. */
export function steadyPartsOf(survey: Survey, subject: SurveyedOperation, request: Message, time: number): Asked[] {
  return askedIn(request, givenIn(survey, subject, request)).map((asked) => {
    const isSteady = (text: string): boolean =>
      !holdsStandIn(text) &&
      !holdsVariable(text) &&
      !readTime(text) &&
      !changesByItself(text, asked.argument.place, time)
    return { ...asked, texts: asked.texts.filter(isSteady) }
  })
}

/** The same for requests that one mock would answer. */
export const keyOf = (parts: readonly Asked[]): string =>
  JSON.stringify(parts.map(({ name, texts }) => [name, ...texts]).sort())
