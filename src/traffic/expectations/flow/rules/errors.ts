// A client tells errors apart by their codes. Their wording is the service's to change.
import { hasErrorsInBody } from '../../../../protocols/table.ts'
import { holdsStandIn } from '../../../../secrets/credentials.ts'
import { textOf } from '../../../flows/words.ts'
import { isOpaque } from '../../../values.ts'
import { hasItem } from '../../answer/asserts.ts'
import { type Field, isNested } from '../../answer/scopes.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { conditionOf } from '../matching.ts'
import { mayBeExpected } from '../sent.ts'
import { ANSWERED, answerIs } from './states.ts'

const CODE_NAME = /^((error|err|status|fault) ?)?(code|type|name|reason|status)$|^(error|subcode)$/
const MOST_CODES = 2
/** These depend on the moment, and not on the request. */
const PASSING_TROUBLE = [408, 425, 429]

function isCode({ name, text, value }: Field, status: number): boolean {
  if (!CODE_NAME.test(name) || value === null || typeof value === 'boolean' || !mayBeExpected(text)) return false
  if (/^-?\d+$/.test(text)) return text.length <= 6 && text !== String(status)
  return /^[A-Za-z/][\w.:#/-]*$/.test(text) && !isOpaque(text.replace(/.*[#/]/, ''))
}

export function errorCodes(exchange: Exchange): Learnt[] {
  const { request, response, body, fields, lists, sent, step } = exchange
  const isProvoked = response.protocol !== 'grpc' && response.status < 500 && !PASSING_TROUBLE.includes(response.status)
  // A token that was refused is sent as its stand-in, which a service may refuse in another way.
  const sendsOtherToken = !sent.signsIn && holdsStandIn(textOf(step.request))
  // A protocol that has errors of its own has given the entry an assert already, if the error is one to demand.
  if (!body || !isProvoked || sendsOtherToken || hasErrorsInBody(request, response)) return []
  const outer = fields.filter((field) => isCode(field, response.status)).map((field) => answerIs(exchange, field))
  const listed = lists
    .filter((list) => !isNested(list))
    .flatMap((list) => {
      const [item] = list.items
      const field = item?.fields.find((each) => isCode(each, response.status))
      return item && field ? hasItem(body, list, [conditionOf({ template: field.text }, field, item)]) : []
    })
  return [...outer, ...listed].slice(0, MOST_CODES).flatMap((assert) => learnt(assert, ANSWERED))
}
