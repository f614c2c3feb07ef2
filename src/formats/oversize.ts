import { collecting, type Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { type Limits, processLimits } from '../core/limits.ts'
import type { Message } from '../core/message/message.ts'
import { possibleFormats } from './table.ts'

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
  const hasTooMany = bytes && possibleFormats(request).some((format) => format.countValues(bytes) > most)
  return hasTooMany ? tooManyValues(limits) : undefined
}
