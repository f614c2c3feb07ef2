import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { Regex } from '../regex.ts'
import type { Scope, Signature } from '../scope.ts'
import { describe, type Value } from '../value.ts'

export interface Filter extends Signature {
  /** It runs even when there is no value, and is given null. */
  takesNothing?: boolean
  apply(input: Value, args: Value[], scope: Scope): Value | undefined
}

export const wrongInput = (expected: string, input: Value | undefined, hint?: string): Failure =>
  new Failure({
    code: 'filter-input',
    message: 'the filter cannot take this value',
    expected,
    actual: describe(input),
    hint,
  })

export function asText(input: Value | undefined): string {
  if (typeof input !== 'string') throw wrongInput('a string', input)
  return input
}

export function asBytes(input: Value): Buffer {
  if (Buffer.isBuffer(input)) return input
  throw wrongInput('bytes', input, typeof input === 'string' ? 'put utf8Encode before it' : undefined)
}

export const asRegex = (pattern: Value | undefined): Regex =>
  pattern instanceof Regex ? pattern : new Regex(asText(pattern))
