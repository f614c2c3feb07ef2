import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { oversizeOf } from '../../formats/oversize.ts'
import type { Recorded } from '../recorded.ts'

/** A schema is twice as deep as its value, and must still be a file that can be written and read. */
const MOST_DEPTH = 200

const isDeeper = (value: Json | undefined, depth: number): boolean =>
  (value instanceof Map || Array.isArray(value)) &&
  (depth === 0 || [...value.values()].some((item) => isDeeper(item, depth - 1)))

function excessOf(message: Message | undefined): Pick<Diagnostic, 'message' | 'hint'> | undefined {
  const oversize = message && oversizeOf(message)
  if (oversize) return { message: oversize.message.replace('the request body', 'a body'), hint: oversize.hint }
  const mayBeDeep = message && message.size > MOST_DEPTH && isDeeper(message.jsonIfAny(), MOST_DEPTH)
  return mayBeDeep ? { message: `a body is nested over ${MOST_DEPTH} levels deep` } : undefined
}

/** Why an exchange is too much for a contract or a profile, if it is. */
export function beyondBounds({ request, response }: Recorded): Diagnostic | undefined {
  const excess = excessOf(request) ?? excessOf(response)
  // The path is left out, since nothing has been redacted yet.
  return (
    excess && {
      code: 'not-recorded',
      severity: 'warning',
      message: `a ${request.method} exchange was left out: ${excess.message}`,
      hint: excess.hint,
    }
  )
}
