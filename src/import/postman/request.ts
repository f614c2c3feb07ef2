import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { FORM_TYPE } from '../../core/message/media-type.ts'
import { hasHeader, isToken, Message, withoutHeaders } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { lookUp } from '../../core/text/words.ts'
import { formatPairs, type Pair, percentEncode, splitOnce } from '../../core/url/url.ts'
import { formatMultipart } from '../../formats/multipart.ts'
import { hasMarker } from '../../hurl/build.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import { entriesAt, itemsAt, notCarried, textAt } from '../source.ts'
import { isDisabled, type Variables } from './variables.ts'

const VERSION_1_MODES = { params: 'formdata', urlencoded: 'urlencoded', raw: 'raw', binary: 'file' }
const RAW_TYPES = { json: 'application/json', xml: 'application/xml', html: 'text/html' }

interface Body {
  type?: string
  body?: Buffer
}

/** Headers are a list of keys and values, or the lines of one string. */
export function headersOf(field: Field | undefined, fill: (text: string) => string): Pair[] {
  const written =
    typeof field?.value === 'string'
      ? field.value.split('\n').map((line) => splitOnce(line, ':'))
      : pairsOf(Array.isArray(field?.value) ? field.items() : [])
  return written
    .map(
      ([name, value = '']): Pair => [
        fill(name).trim(),
        fill(value)
          .trim()
          .replace(/\p{Cc}/gu, ' '),
      ],
    )
    .filter(([name]) => isToken(name))
}

const pairsOf = (items: Field[]): Pair[] =>
  items
    .filter((item) => !isDisabled(item))
    .map((item) => [textAt(item, 'key') ?? textAt(item, 'name') ?? '', textAt(item, 'value') ?? ''])

/** Reads a request of collection format 1, 2.0 or 2.1. */
export class RequestReader {
  /** The addresses that became `base_url`. */
  readonly bases = new Set<string>()
  readonly #variables: Variables
  readonly #warnings: Diagnostic[]
  readonly #fill = (text: string): string => this.#variables.fill(text)

  constructor(variables: Variables, warnings: Diagnostic[]) {
    this.#variables = variables
    this.#warnings = warnings
  }

  read(request: Field, inheritedAuth: Field | undefined): Message {
    const auth = this.#auth(
      request.get('auth')?.value && textAt(request.get('auth'), 'type') !== 'inherit'
        ? request.get('auth')
        : inheritedAuth,
    )
    const own = headersOf(request.get('header') ?? request.get('headers'), this.#fill)
    const { type, body } = this.#body(request)
    const kept = type?.startsWith('multipart/') ? withoutHeaders(own, /^content-type$/i) : own
    const implied: Pair[] = [...auth.headers, ...(type ? [['Content-Type', type] as Pair] : [])]
    const target = this.#target(typeof request.value === 'string' ? request : request.get('url'))
    const method = (textAt(request, 'method') ?? 'GET').toUpperCase().replace(/[^A-Z]/g, '') || 'GET'
    const query = auth.query.length > 0 ? (target.includes('?') ? '&' : '?') + formatPairs(auth.query) : ''
    return new Message({
      method,
      target: target + query,
      headers: [...kept, ...implied.filter(([name]) => !hasHeader(kept, name))],
      body,
    })
  }

  #target(url: Field | undefined): string {
    const joined = (key: string, separator: string): string =>
      url
        ?.get(key)
        ?.oneOrMany()
        .map((part) => (part.value instanceof Map ? textAt(part, 'value') : (part.value ?? '')))
        .join(separator) ?? ''
    const hasParts = url?.get('host') !== undefined || url?.get('path') !== undefined
    const search = itemsAt(url, 'query')
      .filter((item) => !isDisabled(item))
      .map((item) => [textAt(item, 'key') ?? '', textAt(item, 'value')].filter((part) => part !== undefined).join('='))
      .join('&')
    const raw = hasParts
      ? `${joined('host', '.')}/${joined('path', '/').replace(/^\//, '')}${search && `?${search}`}`
      : (textAt(url, 'raw') ?? String(url?.value ?? ''))
    const [, written = '', rest = ''] = /^((?:[^/?]*:\/\/)?[^/?]*)(.*)$/s.exec(raw.trim()) ?? []
    const base = this.#fill(written)
    this.#variables.takeInputsIn(base)
    // A variable that holds the whole URL leaves nothing after it.
    const path = rest.replace(/^\/$/, '') === '' ? base.replace(/^([^/?]*:\/\/)?[^/?]*/, '') : this.#fill(rest)
    this.bases.add(hasMarker(base) ? written : base.replace(/\/\/.*@/, '//').replace(/\?.*/, ''))
    const values = new Map(pairsOf(itemsAt(url, 'variable')))
    const filled = path.replace(/(?<=\/):([A-Za-z_][\w-]*)/g, (_, name: string) =>
      values.get(name) ? percentEncode(this.#fill(values.get(name) ?? '')) : this.#variables.input(name),
    )
    return parseHttpUrl(`http://host/${filled.replace(/^\//, '')}`).target
  }

  #body(request: Field): Body {
    const body = request.get('body')?.value instanceof Map ? request.get('body') : undefined
    if (body && isDisabled(body)) return {}
    const mode = textAt(body, 'mode') ?? lookUp(VERSION_1_MODES, textAt(request, 'dataMode') ?? '') ?? ''
    const items = (body ? itemsAt(body, mode) : itemsAt(request, 'data')).filter((item) => !isDisabled(item))
    switch (mode) {
      case 'urlencoded':
        return items.length > 0 ? { type: FORM_TYPE, body: Buffer.from(formatPairs(this.#fields(items))) } : {}
      case 'formdata':
        return this.#multipartBody(items)
      case 'graphql':
        return this.#graphqlBody(body?.get('graphql'))
      case 'raw':
        return this.#rawBody(request, body)
      case 'file':
        this.#warnOfFile(body ?? request)
        return {}
      default:
        return {}
    }
  }

  #fields(items: Field[]): Pair[] {
    return pairsOf(items).map(([name, value]) => [this.#variables.fillName(name), this.#fill(value)])
  }

  #warnOfFile({ keySpan }: Field): void {
    this.#warnings.push(
      notCarried('a collection does not hold the files that it uploads, so this one is left out', keySpan),
    )
  }

  #multipartBody(items: Field[]): Body {
    const isFile = (item: Field): boolean => textAt(item, 'type') === 'file'
    for (const file of items.filter(isFile)) this.#warnOfFile(file)
    const parts = this.#fields(items.filter((item) => !isFile(item))).map(
      ([name, value]) =>
        new Message({ headers: [['Content-Disposition', `form-data; name="${name}"`]], body: Buffer.from(value) }),
    )
    if (parts.length === 0) return {}
    return { type: 'multipart/form-data; boundary=imported', body: formatMultipart('imported', parts) }
  }

  #graphqlBody(graphql: Field | undefined): Body {
    const query = this.#fill(textAt(graphql, 'query') ?? '')
    const variables = this.#fill(textAt(graphql, 'variables') ?? '')
    const text = `{"query":${JSON.stringify(query)}${variables.trim() && `,"variables":${variables}`}}`
    return { type: 'application/json', body: Buffer.from(text) }
  }

  #rawBody(request: Field, body: Field | undefined): Body {
    const text = this.#fill(textAt(body, 'raw') ?? textAt(request, 'rawModeData') ?? textAt(request, 'data') ?? '')
    if (!text) return {}
    const language = textAt(body?.get('options')?.get('raw'), 'language') ?? (/^\s*[[{]/.test(text) ? 'json' : '')
    return { type: lookUp(RAW_TYPES, language) ?? 'text/plain', body: Buffer.from(text) }
  }

  #auth(auth: Field | undefined): { headers: Pair[]; query: Pair[] } {
    const type = textAt(auth, 'type') ?? 'noauth'
    const given = new Map([
      ...pairsOf(itemsAt(auth, type)),
      ...entriesAt(auth, type).map(([key]): Pair => [key, textAt(auth?.get(type), key) ?? '']),
    ])
    const value = (key: string, input?: string): string =>
      this.#fill(given.get(key) ?? '') || (input ? this.#variables.input(input) : '')
    const header = (name: string, text: string): { headers: Pair[]; query: Pair[] } => ({
      headers: [[name, text]],
      query: [],
    })
    if (type === 'bearer' || type === 'oauth2')
      return header('Authorization', `Bearer ${value(type === 'bearer' ? 'token' : 'accessToken', 'token')}`)
    if (type === 'apikey') {
      const pair: Pair = [value('key') || 'X-Api-Key', value('value', 'api_key')]
      if (!hasMarker(pair[1])) this.#variables.markSecret('api_key', pair[1])
      return given.get('in') === 'query' ? { headers: [], query: [pair] } : header(...pair)
    }
    if (type === 'basic') {
      const credentials = `${value('username')}:${value('password')}`
      this.#variables.takeInputsIn(credentials)
      return header(
        'Authorization',
        hasMarker(credentials) ? `Basic ${this.#variables.input('basic_auth')}` : basicAuthorization(credentials),
      )
    }
    if (type !== 'noauth') this.#warnings.push(notCarried(`${type} authentication is not carried over`, auth?.keySpan))
    return { headers: [], query: [] }
  }
}
