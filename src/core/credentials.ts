import { wordsOf } from './words.ts'

const SECRET_WORD =
  /^(password|passwd|pwd|passphrase|passcode|secret|token|jwt|bearer|apikey|apitoken|accesstoken|authtoken|authorization|auth|credentials?|cookie|sessionid|sessid|jsessionid|phpsessid|csrf|xsrf|csrftoken|otp|totp|pin|cvv|cvc|signature|sig|hmac|assertion|verifier)$/
const KEY_KINDS =
  /^(api|access|secret|private|auth|client|app|application|subscription|signing|encryption|license|master|functions|consumer|session|account)$/
/** Tokens that only say where a list goes on, or that a request is a repeat. */
const HARMLESS_TOKENS = /^(page|next|prev|previous|continuation|pagination|cursor|sync|idempotency)$/
/** Last words that say how a secret is written, not what it is: `password_hash` is judged as `password`. */
const FORMS = /^(value|hash|confirmation|confirm|string|header|b64|base64|\d+)$/

/** Whether a header, parameter or field of this name holds a credential. The last word decides: `token_type` does not. */
export function isSecretName(name: string): boolean {
  const words = wordsOf(name)
  while (words.length > 1 && FORMS.test(words.at(-1) as string)) words.pop()
  const [last = '', before = ''] = words.reverse()
  if (last === 'key') return KEY_KINDS.test(before)
  if (last === 'id') return before === 'session' || (before === 'key' && words[2] === 'access')
  if (last === 'code') return /^(auth|authorization|verification|security|access)$/.test(before)
  if (last === 'token' && HARMLESS_TOKENS.test(before)) return false
  return SECRET_WORD.test(last)
}

/** Shapes that are a credential under any name: a JWT, a private key, and keys with a vendor's known prefix. */
export const SECRET_SHAPES = new RegExp(
  [
    /(?<![\w-])eyJ[\w-]{5,}\.[\w-]{5,}\.[\w-]*/,
    /-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]*PRIVATE KEY-----/,
    /\b(?:[sr]k_(?:live|test)|whsec|gh[pousr]|github_pat|npm|shpat)_\w{16,}/,
    /\b(?:xox[abprs]|glpat|sk-(?:ant|proj))-[\w-]{16,}/,
    /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/,
    /\bAIza[\w-]{35}/,
  ]
    .map((shape) => shape.source)
    .join('|'),
  'g',
)

/** The scheme and the credential of an `Authorization` value. The scheme keeps its space, and may be empty. */
export function splitScheme(value: string): [scheme: string, credential: string] {
  const scheme = /^[A-Za-z][\w-]{1,24} +(?=\S)/.exec(value)?.[0] ?? ''
  return [scheme, value.slice(scheme.length)]
}
