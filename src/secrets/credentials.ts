import { JsonNumber, type JsonScalar, scalarText } from '../core/json/json.ts'
import type { Message } from '../core/message/message.ts'
import { splitOnce } from '../core/url/url.ts'
import { type Change, mapValues, type Place } from '../formats/values.ts'
import { inEnglish, isSecretName } from './names.ts'
import { isSecretPlace } from './places.ts'
import { HIDDEN, Secrets } from './secrets.ts'

export { isSecretName }

/** Shapes that are a credential under any name: a JWT, a private key, a key with a vendor's prefix, a bcrypt hash. */
const SECRET_SHAPES = new RegExp(
  [
    /(?<![\w-])eyJ[\w-]{5}[\w-]*\.[\w-]{5}[\w-]*\.[\w-]*/,
    /-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]*PRIVATE KEY-----/,
    /\b(?:[sr]k_(?:live|test)|whsec|gh[pousr]|github_pat|npm|shpat)_\w{16}\w*/,
    /\b(?:xox[abprs]|glpat|sk-(?:ant|proj))-[\w-]{16}[\w-]*/,
    /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/,
    /\bAIza[\w-]{35}/,
    /\$2[aby]\$\d\d\$[./A-Za-z\d]{53}/,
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

/** The credentials in one value of a message: all of it, if its name says so, or parts that have a known shape. */
export function credentialsAt(value: JsonScalar, place: Place): Credential[] {
  if (value === null || typeof value === 'boolean' || value === '') return []
  const text = scalarText(value)
  return isSecretPlace(place, text) ? wholeCredentials(text, place) : credentialsByShape(text)
}

/** A value that is a credential, perhaps after a scheme such as `Bearer`. */
function wholeCredentials(text: string, place: Place): Credential[] {
  const name = inEnglish(place.label ?? place.name)
  const [scheme, credential] =
    place.part === 'header' || /^(bearer|basic) /i.test(text) ? splitScheme(text) : ['', text]
  if (!/^basic /i.test(scheme)) return [{ name: /^bearer /i.test(scheme) ? 'token' : name, value: credential }]
  const [user, password] = splitOnce(Buffer.from(credential, 'base64').toString(), ':')
  // Some APIs take the key as the user, with no password.
  return [
    { name: 'basic_auth', value: credential },
    { name: 'password', value: password || user },
  ]
}

function credentialsByShape(text: string): Credential[] {
  // Most values have none of the marks that the search needs.
  if (!/[_$-]|eyJ|A[KS]IA|AIza/.test(text)) return []
  return Array.from(text.matchAll(SECRET_SHAPES), ([found]) => ({ name: 'token', value: found }))
}

/** Hides, in any text about these messages, the credentials that they carry. */
export function redactorFor(messages: readonly Message[]): (text: string) => string {
  const secrets = new Secrets()
  const learn: Change = (value, place) => {
    for (const credential of credentialsAt(value, place))
      if (credential.value.length >= 4) secrets.add(credential.value)
    return undefined
  }
  for (const message of messages) mapValues(message, learn, { thorough: true })
  return secrets.redact
}

/** A message that is safe to show. */
export function withHiddenCredentials(message: Message, redact: (text: string) => string): Message {
  const hide: Change = (value, place) => {
    if (value === null || typeof value === 'boolean') return undefined
    const hidden = credentialsAt(value, place).reduce(
      (text, found) => text.replaceAll(found.value, HIDDEN),
      redact(scalarText(value)),
    )
    return hidden === scalarText(value) ? undefined : hidden
  }
  return mapValues(message, hide, { thorough: true })
}

/** What a recording holds in the place of a secret: `redacted-token`, then `redacted-token-2`. */
export const standInFor = (name: string, count = 1): string => `redacted-${name}${count > 1 ? `-${count}` : ''}`

export const STAND_INS = /redacted-([a-z][a-z\d_]*)(?:-\d+)?/g

/** A secret that is a number stays one: a recording holds 0 in its place. */
export const isRedactedNumber = (value: JsonScalar, place: Place): boolean =>
  scalarText(value) === '0' && isNumberAt(value, place) && isSecretName(place.label ?? place.name)

/** Some formats write a number as a text, in a wrapper that names its type. */
export const isNumberAt = (value: JsonScalar, { name, label }: Place): boolean =>
  value instanceof JsonNumber || (label !== undefined && /^(NS?|i4|(int|integer|long|number)(Value)?)$/.test(name))

export const holdsStandIn = (text: string): boolean => text.search(STAND_INS) >= 0
