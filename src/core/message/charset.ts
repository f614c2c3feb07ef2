import { attempt } from '../diagnostics/diagnostic.ts'
import { guessCharset, isBinary, survivesCharset } from '../text/charset.ts'
import { isUtf8Label } from '../text/text.ts'
import { type Message, withoutHeaders } from './message.ts'

/**
 * The message under a charset in which its body can be read, changed and written again with every other byte kept.
 * That is its own charset, unless it names none or a wrong one. A binary body stays as it is.
 */
export function withFaithfulCharset(message: Message): Message {
  const bytes = attempt(() => message.bytes())
  if (!bytes || isFaithful(message, bytes) || isBinary(bytes)) return message
  return withCharset(message, guessCharset(bytes))
}

function isFaithful(message: Message, bytes: Buffer): boolean {
  const { charset = 'utf-8' } = message
  return isUtf8Label(charset) ? message.textIfAny() !== undefined : survivesCharset(bytes, charset)
}

/** The same bytes, to be read in another charset. */
export function withCharset(message: Message, charset: string): Message {
  const type = (message.header('content-type') ?? '').replace(/;\s*charset\s*=[^;]*/gi, '')
  const others = withoutHeaders(message.headers, /^content-type$/i)
  return message.with({ headers: [...others, ['Content-Type', `${type}; charset=${charset}`]] })
}
