import { collecting, type Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { type Limits, processLimits } from '../core/limits.ts'
import { FORM_TYPE } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'

/** A part has headers and a body of its own. */
const VALUES_PER_PART = 40
const BLANKS = [...Buffer.from(' \t\r\n\ufeff')]

export const tooLarge = (limits: Limits): Diagnostic => ({
  code: 'body-too-large',
  message: 'the request body is too large',
  hint: limits.hint('maxBodyBytes'),
})

export const tooManyValues = (limits: Limits): Diagnostic => ({
  code: 'body-too-large',
  message: 'the request body has too many values',
  hint: limits.hint('maxBodyValues'),
})

/** Why a body that has been read would take too much memory to look into, if it would. */
export function oversizeOf(request: Message): Diagnostic | undefined {
  const limits = request.limits ?? processLimits()
  const most = limits.maxBodyValues
  if (request.body.length < most / 10 && request.header('content-encoding') === undefined) return undefined
  const problems: Diagnostic[] = []
  const bytes = collecting(problems, () => request.bytes())
  if (problems[0]?.code === 'body-too-large') return tooLarge(limits)
  return bytes && valuesAtMost(bytes, request.mediaType) > most ? tooManyValues(limits) : undefined
}

/** By the marks that begin them, since parsing is what must be avoided. */
function valuesAtMost(bytes: Buffer, mediaType: string): number {
  const count = (marks: string): number => {
    const isMark = new Uint8Array(256)
    for (const mark of Buffer.from(marks)) isMark[mark] = 1
    let found = 0
    for (let at = 0; at < bytes.length; at++) found += isMark[bytes[at] as number] as number
    return found
  }
  if (mediaType.startsWith('multipart/')) {
    let parts = 0
    for (let at = bytes.indexOf('\r\n--'); at >= 0; at = bytes.indexOf('\r\n--', at + 4)) parts++
    return parts * VALUES_PER_PART
  }
  const first = String.fromCharCode(bytes.find((byte) => !BLANKS.includes(byte)) ?? 0)
  if (first === '{' || first === '[') return count(',{[')
  return first === '<' ? 2 * count('<') : mediaType === FORM_TYPE ? 2 * count('&') : 0
}
