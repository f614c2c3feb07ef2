import { isUtf8 } from 'node:buffer'
import { isBinary } from './charset.ts'

/** A shorter value decodes to a text too often by chance. */
const SHORTEST_ENCODED = 8

export const toBase64 = (text: string): string => Buffer.from(text).toString('base64')

/** The text that a value holds in padded base64, as a bytes field of gRPC does. Undefined if it holds none. */
export function textInBase64(value: string): string | undefined {
  if (value.length < SHORTEST_ENCODED || value.length % 4 !== 0 || /[^A-Za-z\d+/=]/.test(value)) return undefined
  const bytes = Buffer.from(value, 'base64')
  return isUtf8(bytes) && !isBinary(bytes) && bytes.toString('base64') === value ? bytes.toString() : undefined
}
