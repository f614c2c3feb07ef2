import { createHash } from 'node:crypto'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { parseExpires } from '../../core/message/cookies.ts'
import { type Certificate, headerValues, type Message } from '../../core/message/message.ts'
import { lookUp, suggest } from '../../core/text/words.ts'
import { valuesOf } from '../../core/url/url.ts'
import { partsOf } from '../../formats/multipart.ts'
import { Instant } from '../date/instant.ts'
import { asRegex, asText } from '../filters/definition.ts'
import { queryPointer } from '../filters/documents.ts'
import { prepareJsonPath, queryJson } from '../jsonpath/query.ts'
import type { Scope, Signature } from '../scope.ts'
import { Redirect, UNIT, type Value } from '../value.ts'
import { prepareXPath, queryMarkup } from '../xpath/query.ts'

export interface Query extends Signature {
  /** The kind of message that the query applies to. Without this it applies to both. */
  only?: 'request' | 'response'
  read(message: Message, args: Value[], scope: Scope): Value | undefined
}

const oneOrList = (values: string[]): Value | undefined => (values.length > 1 ? values : values[0])

const named = (values: (message: Message, name: string) => string[]): Query => ({
  parameters: ['text'],
  read: (message, [name]) => oneOrList(values(message, asText(name))),
})

function formValues(message: Message, name: string): string[] {
  const parts = partsOf(message)
  if (parts.length === 0) return valuesOf(message.form(), name)
  return parts.filter((part) => part.name === name).map(({ content }) => content.text())
}

const digest = (algorithm: string): Query => ({
  read: (message) => createHash(algorithm).update(message.bytes()).digest(),
})

const CERTIFICATE_FIELDS: Record<string, (certificate: Certificate) => Value | undefined> = {
  Subject: (certificate) => certificate.subject,
  Issuer: (certificate) => certificate.issuer,
  'Start-Date': (certificate) => Instant.ofMilliseconds(certificate.startDate.getTime()),
  'Expire-Date': (certificate) => Instant.ofMilliseconds(certificate.expireDate.getTime()),
  'Serial-Number': (certificate) => certificate.serialNumber,
  'Subject-Alt-Name': (certificate) => certificate.subjectAltName,
  Value: (certificate) => certificate.pem,
}

function certificateField(name: string): (certificate: Certificate) => Value | undefined {
  const field = lookUp(CERTIFICATE_FIELDS, name)
  if (field) return field
  const hint = suggest(name, Object.keys(CERTIFICATE_FIELDS))
  throw new Failure({ code: 'unknown-name', message: `unknown certificate field "${name}"`, hint })
}

const COOKIE_ATTRIBUTES = ['Value', 'Expires', 'Max-Age', 'Domain', 'Path', 'Secure', 'HttpOnly', 'SameSite']

/** Splits `session[Max-Age]` into the cookie's name and the attribute in lower case. */
function cookiePath(path: string): [name: string, attribute: string] {
  const [, name = path, attribute = 'Value'] = /^(.*)\[\s*(.*?)\s*\]$/.exec(path) ?? []
  if (COOKIE_ATTRIBUTES.some((known) => known.toLowerCase() === attribute.toLowerCase()))
    return [name, attribute.toLowerCase()]
  const hint = suggest(attribute, COOKIE_ATTRIBUTES)
  throw new Failure({ code: 'unknown-name', message: `unknown cookie attribute "${attribute}"`, hint })
}

function readCookie(message: Message, path: string): Value | undefined {
  const [name, attribute] = cookiePath(path)
  if (message.method) return attribute === 'value' ? valuesOf(message.cookies, name)[0] : undefined
  const cookie = message.setCookies.find((each) => each.name === name)
  const text = attribute === 'value' ? cookie?.value : cookie?.attributes.get(attribute)
  if (text === undefined) return undefined
  if (attribute === 'secure' || attribute === 'httponly') return UNIT
  if (attribute === 'max-age') return /^-?\d+$/.test(text) ? JsonNumber.of(BigInt(text)) : undefined
  if (attribute !== 'expires') return text
  const expires = parseExpires(text)
  if (expires !== undefined) return Instant.ofMilliseconds(expires)
  throw new Failure({ code: 'invalid-cookie', message: "the cookie's Expires attribute is not a date", actual: text })
}

export const QUERIES: Record<string, Query> = {
  status: { only: 'response', read: (message) => JsonNumber.of(message.status) },
  version: { read: (message) => message.version },
  url: {
    read({ origin, target }, _, { base = '' }) {
      const url = origin + base + target
      return URL.canParse(url) ? new URL(url).href : url
    },
  },
  ip: { only: 'response', read: (message) => message.transfer?.ip },
  duration: { only: 'response', read: (message) => JsonNumber.of(Math.floor(message.transfer?.durationMs ?? 0)) },
  redirects: { only: 'response', read: (message) => message.transfer?.redirects.map((url) => new Redirect(url)) },
  certificate: {
    only: 'response',
    parameters: ['text'],
    prepare: (name) => name === undefined || certificateField(name),
    read: ({ transfer }, [name]) => transfer?.certificate && certificateField(asText(name))(transfer.certificate),
  },
  header: named((message, name) => [...message.headerValues(name), ...headerValues(message.trailers, name)]),
  cookie: {
    parameters: ['text'],
    prepare: (path) => path === undefined || cookiePath(path),
    read: (message, [path]) => readCookie(message, asText(path)),
  },
  body: { read: (message) => message.text() },
  bytes: { read: (message) => message.bytes() },
  rawbytes: { read: (message) => message.body },
  sha256: digest('sha256'),
  md5: digest('md5'),
  jsonpath: {
    parameters: ['text'],
    prepare: prepareJsonPath,
    read: (message, [path], scope) => queryJson(asText(path), message.json(), scope),
  },
  jsonpointer: { parameters: ['text'], read: (message, [pointer]) => queryPointer(asText(pointer), message.json()) },
  xpath: {
    parameters: ['text'],
    prepare: prepareXPath,
    read: (message, [path]) => queryMarkup(asText(path), message.text(), message.mediaType === 'text/html'),
  },
  regex: { parameters: ['pattern'], read: (message, [pattern]) => asRegex(pattern).firstGroup(message.text()) },
  variable: { parameters: ['text'], read: (_, [name], scope) => scope.variables.get(asText(name)) },
  baseUrl: { only: 'request', read: (message, _, { base = '' }) => message.origin + base },
  method: { only: 'request', read: (message) => message.method },
  path: { only: 'request', read: (message) => message.path },
  query: { only: 'request', ...named((message, name) => valuesOf(message.query, name)) },
  form: { only: 'request', ...named(formValues) },
}
