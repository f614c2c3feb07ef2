import { wordsOf } from '../core/text/words.ts'
import type { Place } from '../formats/values.ts'
import { isPagingName, isSecretName } from './names.ts'
import { looksGenerated, looksRandom } from './strength.ts'

/** Whether a value is a credential, going by its name, by where it stands and by how it looks. */
export function isSecretPlace(place: Place, text: string): boolean {
  const { part, name, label } = place
  if (part === 'path' || part === 'text') return false
  if (part === 'cookie') return isSecretCookie(name, text)
  // WWW-Authenticate and the CORS headers only talk about credentials.
  if (part === 'header' && /^access-control-/i.test(name)) return false
  if (name === 'code') return isAuthorizationCode(place, text)
  if (name === 'key' && label === undefined && isParameter(place)) return looksLikeApiKey(text)
  if (isSecretName(label ?? name)) return !isHarmless(place, text)
  return isImpliedSecret(place, text)
}

const isParameter = ({ part }: Place): boolean => part === 'query' || part === 'form'

/** Session cookies go by any name. */
const isSecretCookie = (name: string, text: string): boolean =>
  isSecretName(name) ||
  /sess|sid|auth(?!or)|token/i.test(name) ||
  (text.length >= 16 && /\d/.test(text)) ||
  looksGenerated(text)

const isUuid = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)

const looksLikeApiKey = (text: string): boolean =>
  (looksGenerated(text) && !isUuid(text)) || (text.length >= 16 && /^[\w-]*(secret|api[_-]?key)[\w-]*$/i.test(text))

/** Other codes name a country, a product or an error. */
function isAuthorizationCode(place: Place, text: string): boolean {
  if (place.beside?.('grant_type') !== undefined || place.beside?.('client_secret') !== undefined) return true
  if (!isParameter(place)) return false
  const isInRedirect = place.beside?.('state') !== undefined && (place.within !== undefined || /[a-z]/.test(text))
  return looksGenerated(text) || isUuid(text) || (isInRedirect && text.length >= 6)
}

/** A value that is no credential, though its name is that of one. */
function isHarmless(place: Place, text: string): boolean {
  const name = place.label ?? place.name
  if (/token$/i.test(name) && isHarmlessToken(place, name, text)) return true
  const isComplaint =
    / /.test(text) && place.path.some((step) => /^(field_?|validation_?)?errors?$/i.test(String(step)))
  const isWorkingFolder = /^(OLD)?PWD$/.test(name) && text.startsWith('/')
  // DynamoDB's expressions give a field's name an alias, as in {"#password": "password"}.
  const isAlias = name.startsWith('#') && name.slice(1) === text
  return isComplaint || isWorkingFolder || isAlias || /^\*+$/.test(text) || isSetting(name, text)
}

/** Such as `"auth": "none"`, or the `"credentials": "include"` of a fetch. */
const isSetting = (name: string, text: string): boolean =>
  /^(auth|credentials)$/.test(name) &&
  /^(none|basic|bearer|oauth2?|required|optional|include|omit|same-origin)$/.test(text)

function isHarmlessToken({ part, beside }: Place, name: string, text: string): boolean {
  if (isPagingName(name)) return true
  if (part === 'header' || /access|auth|refresh|session|csrf|api|secret|security|bearer/i.test(name)) return false
  const isCurrency = /^([A-Z][A-Z\d]{1,5}|btc|eth|usdt|usdc|sol|0x[\da-fA-F]{40})$/.test(text)
  // A tokenizer gives each word of a text with its kind.
  const isWord = wordsOf(name).length === 1 && /^\s?\p{L}{1,14}$/u.test(text) && beside?.('type') !== undefined
  return isCurrency || isWord
}

/** The private members of a JSON Web Key. Its other members are public. */
const PRIVATE_IN_JWK = /^(d|p|q|dp|dq|qi|k)$/

/** Names that say less, so that the value has to look the part too. */
function isImpliedSecret({ part, name, label, path, beside }: Place, text: string): boolean {
  if (PRIVATE_IN_JWK.test(name) && beside?.('kty') !== undefined) return true
  if (/^Bearer \S+$/.test(text)) return looksRandom(text.slice('Bearer '.length))
  if (!looksRandom(text)) return false
  const given = label ?? name
  if (/^(x-)?(sign|session|device_code)$/i.test(given)) return part !== 'header' || looksGenerated(text)
  if (/^(key|id|data)$/.test(given)) return isSecretName(String(path.at(-2) ?? ''))
  return given.endsWith('s') && isSecretName(given.slice(0, -1)) && !isPagingName(given.slice(0, -1))
}
