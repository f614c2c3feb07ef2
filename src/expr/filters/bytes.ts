import { decodeText } from '../../core/text/text.ts'
import { decodeStrictly } from '../cipher/cipher.ts'
import { asBytes, asText, type Filter, wrongInput } from './definition.ts'

/** Node's decoder skips whatever it does not understand, so the text must survive a round trip. */
const decoder = (encoding: 'base64' | 'base64url', expected: string): Filter => ({
  apply(input) {
    const bytes = Buffer.from(asText(input), encoding)
    if (bytes.toString(encoding) !== input) throw wrongInput(expected, input)
    return bytes
  },
})

const encoder = (encoding: BufferEncoding): Filter => ({ apply: (input) => asBytes(input).toString(encoding) })

export const byteFilters: Record<string, Filter> = {
  base64Decode: decoder('base64', 'padded base64'),
  base64Encode: encoder('base64'),
  base64UrlSafeDecode: decoder('base64url', 'URL-safe base64 without padding'),
  base64UrlSafeEncode: encoder('base64url'),
  toHex: encoder('hex'),
  fromHex: {
    apply(input) {
      const bytes = decodeStrictly(asText(input), 'hex')
      if (!bytes) throw wrongInput('hex digits', input)
      return bytes
    },
  },
  utf8Decode: encoder('utf8'),
  utf8Encode: { apply: (input) => Buffer.from(asText(input)) },
  charsetDecode: { parameters: ['text'], apply: (input, [charset]) => decodeText(asBytes(input), asText(charset)) },
}
