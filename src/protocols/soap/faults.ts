import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import type { AnswerError, ErrorStyle } from '../answers/error.ts'
import { envelopeText, firstElementOfBody, localName, textsByPath } from './envelope.ts'

/** Where a fault has its code, the most telling first: two places of SOAP 1.2, and that of 1.1. */
const CODE_PLACES = ['Code/Subcode/Value', 'Code/Value', 'faultcode']
const DEEPEST_PLACE = 'Envelope/Body/Fault/Code/Subcode/Value'.split('/').length
const ANY_FAULT = `xpath "//*[local-name()='Fault']" exists`

interface Fault extends AnswerError {
  codePlace?: string
}

export const soapFaults: ErrorStyle = {
  noun: 'SOAP fault',
  in: faultsIn,
  assertFor,
  example: ANY_FAULT,
  query: /\b(Fault|fault(code|string|actor)|Subcode|Reason|detail)\b/,
}

function faultsIn(answer: Message): Fault[] {
  const text = envelopeText(answer)
  if (!text.includes('Fault') || firstElementOfBody(text) !== 'Fault') return []
  const texts = textsByPath(text, DEEPEST_PLACE)
  const textAt = (place: string): string | undefined => texts.get(`Envelope/Body/Fault/${place}`)
  const codePlace = CODE_PLACES.find(textAt)
  // A code is a qualified name, and its prefix is the server's to choose.
  const code = codePlace && localName(textAt(codePlace) ?? '')
  return [{ code, codePlace, message: textAt('faultstring') ?? textAt('Reason/Text') ?? '' }]
}

function assertFor({ code, codePlace }: Fault): string {
  if (!code || !codePlace || !/^[\w.-]+$/.test(code)) return ANY_FAULT
  const steps = codePlace.split('/').map((name) => `*[local-name()='${name}']`)
  return `xpath "normalize-space(//${steps.slice(-2).join('/')})" matches /(^|:)${escapeRegExp(code)}$/`
}
