import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { localName, textOf } from '../../formats/xml/element.ts'
import type { AnswerError, ErrorStyle } from '../answers/error.ts'
import { bodyOf, ENVELOPE, elementAt } from './envelope.ts'

/** Where a fault has its code, the most telling first: two places of SOAP 1.2, and that of 1.1. */
const CODE_PLACES = ['Code/Subcode/Value', 'Code/Value', 'faultcode']
/** In UTF-8, and in UTF-16 of either byte order. */
const FAULT_SPELLINGS = [Buffer.from('Fault'), Buffer.from('F\0a\0u\0l\0t')]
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
  // Most answers are no fault, and need not be parsed to know it.
  const mayBeFault = FAULT_SPELLINGS.some((bytes) => answer.bytesOrBody().includes(bytes))
  const body = mayBeFault ? attempt(() => bodyOf(answer)) : undefined
  const fault = body && elementAt(body, ['Fault'])
  // A service may have a Fault of its own among its data. Some leave SOAP's without a namespace.
  if (!fault || (fault.namespace && !ENVELOPE.test(fault.namespace))) return []
  const textAt = (place: string): string | undefined => {
    const element = elementAt(fault, place.split('/'))
    return element && textOf(element).trim()
  }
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
