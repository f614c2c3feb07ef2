import { JsonNumber, type JsonPath, type JsonScalar, scalarText } from '../core/json/json.ts'
import { Lru } from '../core/lru.ts'
import type { Message } from '../core/message/message.ts'
import { wordsOf } from '../core/text/words.ts'
import { formDecode, splitOnce } from '../core/url/url.ts'
import { type Change, mapValues, type Place } from '../formats/values.ts'
import { HIDDEN, Secrets } from './secrets.ts'

const SECRET_WORD =
  /^(password|passwd|pwd|passphrase|passcode|secret|token|jwt|bearer|authorization|auth|credentials?|cookie|sessionid|sessid|jsessionid|phpsessid|csrf|xsrf|otp|totp|pin|cvv|cvc|signature|sig|hmac|assertion|verifier)$/
/** The same, run together with the word before. */
const SECRET_ENDING = /(?<!page|next|sync)token$|(secret|password|apikey)$/
const KEY_KINDS =
  /^(\w*api|access|secret|private|auth|client|app|application|subscription|signing|encryption|license|master|functions|consumer|session|account)$/
/** Tokens that only say where a list goes on, or that a request is a repeat. */
const HARMLESS_TOKENS = /^(page|next|prev|previous|continuation|pagination|cursor|sync|idempotency)$/
/** Last words that say how a secret is written, not what it is: `password_hash` is judged as `password`. */
const FORMS = /^(value|hash|confirmation|confirm|string|header|b64|base64|base|\d+)$/

const verdicts = new Lru<string, boolean>(4000)

/** Whether a header, parameter or field of this name holds a credential. The last word decides: `token_type` does not. */
export const isSecretName = (name: string): boolean =>
  name.length < 100 ? verdicts.get(name, judgeName) : judgeName(name)

function judgeName(name: string): boolean {
  const words = wordsOf(name)
  if (/^(has|is|needs|requires)$/.test(words[0] ?? '') || words.join() === 'pass') return words[0] === 'pass'
  while (words.length > 1 && FORMS.test(words.at(-1) as string)) words.pop()
  const [last = '', before = ''] = words.reverse()
  if (last === 'key') return KEY_KINDS.test(before)
  if (last === 'id') return before === 'session' || (before === 'key' && words[2] === 'access')
  if (last === 'code') return /^(auth|authorization|verification|security|access|recovery|backup)$/.test(before)
  if (last === 'token' && HARMLESS_TOKENS.test(before)) return false
  return SECRET_WORD.test(last) || SECRET_ENDING.test(last)
}

/** Shapes that are a credential under any name: a JWT, a private key, and keys with a vendor's known prefix. */
const SECRET_SHAPES = new RegExp(
  [
    /(?<![\w-])eyJ[\w-]{5}[\w-]*\.[\w-]{5}[\w-]*\.[\w-]*/,
    /-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]*PRIVATE KEY-----/,
    /\b(?:[sr]k_(?:live|test)|whsec|gh[pousr]|github_pat|npm|shpat)_\w{16}\w*/,
    /\b(?:xox[abprs]|glpat|sk-(?:ant|proj))-[\w-]{16}[\w-]*/,
    /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/,
    /\bAIza[\w-]{35}/,
  ]
    .map((shape) => shape.source)
    .join('|'),
  'g',
)

/** The scheme and the credential of an `Authorization` value. The scheme keeps its space, and may be empty. */
function splitScheme(value: string): [scheme: string, credential: string] {
  const scheme = /^[A-Za-z][\w-]{1,24} +(?=\S)/.exec(value)?.[0] ?? ''
  return [scheme, value.slice(scheme.length)]
}

export interface Credential {
  /** What it was called where it was found. */
  name: string
  value: string
}

/** A value shorter than this could turn up by chance, so it is replaced only under a telling name. */
export const TRACEABLE_LENGTH = 6

/** Ways in which text gives a name and then its value. */
const NAMED_IN_TEXT: [pattern: RegExp, decode: (text: string) => string][] = [
  // URLs, forms and connection strings
  [/(?:^|[?&#;])([\w.-]{1,40})=([^&#;\s"'<>]+)/g, formDecode],
  // Elements of XML, and a form's hidden fields
  [/<(?:\w+:)?([\w.-]{1,40})(?:\s[^<>]{0,200})?>(?:<!\[CDATA\[)?([^<>]+?)(?:\]\]>)?<\//g, (text) => text.trim()],
  [/\bname=["']([\w.-]{1,40})["'][^<>]{0,100}?\s(?:value|content)=["']([^"']+)/g, String],
  // JSON that is quoted or broken, GraphQL, and attributes
  [/(?<![\w.-])([\w.-]{1,40})"?\s{0,4}[:=]\s{0,4}"((?:[^"\\\n]|\\.){1,4000})"/g, String],
  // YAML. Without a digit it is more likely a message, such as "password: required".
  [/^[ \t-]{0,40}([\w.-]{1,40}): +((?=\S*\d)[^\s"']+)[ \t]*\r?$/gm, String],
]

/** Made by a machine, as far as can be told: not a word, a ticker or a count. */
const looksRandom = (text: string): boolean =>
  text.length >= 8 && /\d/.test(text) && /[A-Za-z]/.test(text) && !/\s/.test(text)

function isSecretPlace({ part, name, path }: Place, text: string): boolean {
  if (part === 'path' || part === 'text') return false
  // Session cookies go by any name.
  if (part === 'cookie')
    return isSecretName(name) || /sess|sid|auth|token/i.test(name) || (text.length >= 16 && /\d/.test(text))
  if (part !== 'json' && /^(key|code)$/.test(name)) return text.length >= 16
  // WWW-Authenticate and the CORS headers only talk about credentials.
  if (part === 'header') return !/^access-control-/i.test(name) && isSecretName(name)
  return isSecretField(name, path, text)
}

function isSecretField(name: string, path: JsonPath, text: string): boolean {
  if (isSecretName(name === 'value' ? `${path.at(-2)} value` : name)) return true
  if (/^Bearer \S+$/.test(text)) return looksRandom(text.slice('Bearer '.length))
  // These names say less, so the value has to look the part too.
  const implied = /^(key|id|data)$/.test(name) ? String(path.at(-2) ?? '') : name.replace(/s$/, '')
  return looksRandom(text) && (name === 'session' || isSecretName(implied))
}

/** The credentials in one value of a message: all of it, if its name says so, or parts that have a known shape. */
export function credentialsAt(value: JsonScalar, place: Place): Credential[] {
  if (value === null || typeof value === 'boolean' || value === '') return []
  const text = scalarText(value)
  return isSecretPlace(place, text) ? wholeCredentials(text, place) : credentialsInText(text)
}

/** A value that is a credential, perhaps after a scheme such as `Bearer`. */
function wholeCredentials(text: string, { part, name }: Place): Credential[] {
  const [scheme, credential] = part === 'header' || /^bearer /i.test(text) ? splitScheme(text) : ['', text]
  if (!/^basic /i.test(scheme)) return [{ name: /^bearer /i.test(scheme) ? 'token' : name, value: credential }]
  const [user, password] = splitOnce(Buffer.from(credential, 'base64').toString(), ':')
  // Some APIs take the key as the user, with no password.
  return [
    { name: 'basic_auth', value: credential },
    { name: 'password', value: password || user },
  ]
}

function credentialsInText(text: string): Credential[] {
  // Most values have none of the marks that the searches below need.
  if (!/[=:<_-]|eyJ|A[KS]IA|AIza/.test(text)) return []
  const shaped = Array.from(text.matchAll(SECRET_SHAPES), ([found]) => ({ name: 'token', value: found }))
  const named = (/[=:<]/.test(text) ? NAMED_IN_TEXT : []).flatMap(([pattern, decode]) =>
    Array.from(text.matchAll(pattern)).flatMap(([, name = '', found = '']) => {
      const inner = decode(found).replace(/^Bearer /, '')
      return inner && isSecretPlace({ part: 'query', name, path: [] }, inner) ? [{ name, value: inner }] : []
    }),
  )
  const inUrl = Array.from(text.matchAll(/:\/\/[^\s/:@]{1,100}:([^\s/@]{1,200})@/g), ([, found = '']) => ({
    name: 'password',
    value: found,
  }))
  return [...shaped, ...named, ...inUrl]
}

/** Hides, in any text about these messages, the credentials that they carry. */
export function redactorFor(messages: readonly Message[]): (text: string) => string {
  const secrets = new Secrets()
  const learn: Change = (value, place) => {
    for (const credential of credentialsAt(value, place))
      if (credential.value.length >= 4) secrets.add(credential.value)
    return undefined
  }
  for (const message of messages) mapValues(message, learn)
  return secrets.redact
}

/** A message that is safe to show. */
export function withHiddenCredentials(message: Message, redact: (text: string) => string): Message {
  return mapValues(message, (value, place) => {
    if (value === null || typeof value === 'boolean') return undefined
    const hidden = credentialsAt(value, place).reduce(
      (text, found) => text.replaceAll(found.value, HIDDEN),
      redact(scalarText(value)),
    )
    return hidden === scalarText(value) ? undefined : hidden
  })
}

/** What a recording holds in the place of a secret: `redacted-token`, then `redacted-token-2`. */
export const standInFor = (name: string, count = 1): string => `redacted-${name}${count > 1 ? `-${count}` : ''}`

export const STAND_INS = /redacted-([a-z][a-z\d_]*)(?:-\d+)?/g

/** A secret that is a number stays one: a recording holds 0 in its place. */
export const isRedactedNumber = (value: JsonScalar, { name }: Place): boolean =>
  value instanceof JsonNumber && value.text === '0' && isSecretName(name)

export const holdsStandIn = (text: string): boolean => text.search(STAND_INS) >= 0
