import { isUtf8 } from 'node:buffer'
import { attempt, diagnosticsOf, Failure } from '../diagnostics/diagnostic.ts'
import { type Json, stringifyJson } from '../json/json.ts'
import { parseJson } from '../json/parse.ts'
import type { Limits } from '../limits.ts'
import { escapeForeignBytes, isBinary, xmlCharsetOf } from '../text/charset.ts'
import { decodeText } from '../text/text.ts'
import { segmentsOf } from '../url/path-template.ts'
import { type Pair, parsePairs, splitOnce } from '../url/url.ts'
import { decompress } from './compression.ts'
import { parseCookies, parseSetCookie, type SetCookie } from './cookies.ts'
import { essenceOf, parameterOf } from './media-type.ts'

export interface Certificate {
  subject: string
  issuer: string
  startDate: Date
  expireDate: Date
  serialNumber: string
  subjectAltName: string | undefined
  pem: string
}

/** What a client learns about a response besides its content. */
interface Transfer {
  ip: string
  durationMs: number
  certificate?: Certificate
  /** The URL of each hop that was followed. */
  redirects: string[]
}

export interface MessageInit {
  protocol?: 'http' | 'grpc'
  method?: string
  origin?: string
  target?: string
  status?: number
  reason?: string
  version?: string
  headers?: readonly Pair[]
  trailers?: readonly Pair[]
  body?: Buffer
  /** The body, for a message that starts as JSON. */
  json?: Json
  /** Those of the server that it came to. They hold for all that is worked out from it, decompression included. */
  limits?: Limits
}

export interface Exchange {
  request: Message
  response: Message
}

const EMPTY: Buffer = Buffer.alloc(0)

/**
 * A request or a response, over HTTP or gRPC, exactly as it travelled. Views of it (text, JSON, query) are worked
 * out once, when first asked for. A gRPC message has its method as the path and canonical JSON as the body.
 */
export class Message {
  readonly protocol: 'http' | 'grpc'
  readonly method: string
  /** Scheme and authority, such as `http://localhost:4000`. */
  readonly origin: string
  /** Path and query, with their percent-escapes. */
  readonly target: string
  /** The HTTP status, or the gRPC status code. */
  readonly status: number
  /** The HTTP reason phrase, or the gRPC status message. */
  readonly reason: string | undefined
  readonly version: string
  /** In order, with their case and repeats. */
  readonly headers: readonly Pair[]
  readonly trailers: readonly Pair[]
  readonly limits: Limits | undefined
  transfer: Transfer | undefined
  #body: Buffer | undefined
  #bytes: Buffer | undefined
  #text: string | undefined
  #json: Json | Failure | undefined
  #segments: string[] | undefined
  #query: Pair[] | undefined
  #form: Pair[] | undefined

  constructor(init: MessageInit) {
    this.protocol = init.protocol ?? 'http'
    this.method = init.method ?? ''
    this.origin = init.origin ?? ''
    this.target = init.target ?? ''
    this.status = init.status ?? 0
    this.reason = init.reason
    this.version = init.version ?? '1.1'
    this.headers = init.headers ?? []
    this.trailers = init.trailers ?? []
    this.limits = init.limits
    this.#json = init.json
    this.#body = init.body ?? (init.json === undefined ? EMPTY : undefined)
  }

  /** A copy with some parts changed. It shares the parsed body unless that is one of them. */
  with(changes: MessageInit): Message {
    const parsed = changes.headers || this.#json instanceof Failure ? undefined : this.#json
    const keepsContent = !('body' in changes || 'json' in changes)
    const { protocol, method, origin, target, status, reason, version, headers, trailers, limits } = this
    const [body, json] = keepsContent ? [this.body, parsed] : []
    const init = { protocol, method, origin, target, status, reason, version, headers, trailers, limits, body, json }
    return new Message(Object.assign(init, changes))
  }

  get url(): string {
    return this.origin + this.target
  }

  get path(): string {
    const at = this.target.indexOf('?')
    return at < 0 ? this.target : this.target.slice(0, at)
  }

  get segments(): readonly string[] {
    this.#segments ??= segmentsOf(this.path)
    return this.#segments
  }

  get query(): readonly Pair[] {
    this.#query ??= parsePairs(splitOnce(this.target, '?')[1] ?? '')
    return this.#query
  }

  /** The cookies that a request sends. */
  get cookies(): Pair[] {
    return this.headerValues('cookie').flatMap(parseCookies)
  }

  /** The cookies that a response sets. */
  get setCookies(): SetCookie[] {
    return this.headerValues('set-cookie').flatMap((header) => parseSetCookie(header) ?? [])
  }

  /** The Content-Type in lower case and without parameters; empty if there is none. */
  get mediaType(): string {
    return essenceOf(this.header('content-type') ?? '')
  }

  header(name: string): string | undefined {
    for (const pair of this.headers) if (isNamed(pair, name)) return pair[1]
    return undefined
  }

  headerValues(name: string): string[] {
    return headerValues(this.headers, name)
  }

  /** The body as it travelled, perhaps compressed. */
  get body(): Buffer {
    this.#body ??= Buffer.from(stringifyJson(this.#json as Json))
    return this.#body
  }

  /** The body, decompressed. Like `text` and `json`, it throws a Failure that says why it cannot be had. */
  bytes(): Buffer {
    this.#bytes ??=
      this.body.length === 0 || this.header('content-encoding') === undefined
        ? this.body
        : decompress(this.body, this.headerValues('content-encoding').join(), this.limits?.maxBodyBytes)
    return this.#bytes
  }

  /** The charset that the Content-Type names, or else that an XML body which is not UTF-8 declares. */
  get charset(): string | undefined {
    const named = parameterOf(this.header('content-type') ?? '', 'charset')
    if (named !== undefined) return named
    const bytes = this.bytesOrBody()
    return isUtf8(bytes) ? undefined : xmlCharsetOf(bytes)
  }

  text(): string {
    this.#text ??= decodeText(this.bytes(), this.charset)
    return this.#text
  }

  json(): Json {
    const json = this.#parsed()
    if (json instanceof Failure) throw new Failure(json.diagnostics.map((diagnostic) => ({ ...diagnostic })))
    return json
  }

  /** The body as JSON, or undefined if it is not. */
  jsonIfAny(): Json | undefined {
    if (this.#json === undefined && this.body.length === 0) return undefined
    const json = this.#parsed()
    return json instanceof Failure ? undefined : json
  }

  /** Of the body, decompressed if that has been done. */
  get size(): number {
    return Math.max(this.body.length, this.#bytes?.length ?? 0)
  }

  /** Forgets the views of the body. They are worked out again if they are wanted. */
  release(): void {
    if (this.body.length === 0) return
    this.#text = undefined
    this.#json = undefined
    this.#form = undefined
  }

  /** The body, decompressed if it can be, and else as it travelled. */
  bytesOrBody(): Buffer {
    return attempt(() => this.bytes()) ?? this.body
  }

  /** The body as text, or undefined if it is not. */
  textIfAny(): string | undefined {
    try {
      return this.text()
    } catch (error) {
      diagnosticsOf(error)
      return undefined
    }
  }

  /** The same, but a text in an unknown charset is given too, with each byte beyond ASCII as `%B6`. */
  textOrEscapes(): string | undefined {
    const text = this.textIfAny()
    if (text !== undefined) return text
    const bytes = attempt(() => this.bytes())
    return bytes && !isBinary(bytes) ? escapeForeignBytes(bytes) : undefined
  }

  /** The fields of a URL-encoded body. */
  form(): readonly Pair[] {
    this.#form ??= parsePairs(this.textOrEscapes() ?? '', this.charset)
    return this.#form
  }

  #parsed(): Json | Failure {
    if (this.#json !== undefined) return this.#json
    try {
      this.#json = parseJson(this.text().replace(/^\ufeff/, ''), this.limits)
    } catch (error) {
      this.#json = new Failure(diagnosticsOf(error))
    }
    return this.#json
  }
}

const isNamed = ({ 0: key }: Pair, name: string): boolean =>
  key.length === name.length && (key === name || key.toLowerCase() === name.toLowerCase())

export function headerValues(headers: readonly Pair[], name: string): string[] {
  const values: string[] = []
  for (const pair of headers) if (isNamed(pair, name)) values.push(pair[1])
  return values
}

export const hasHeader = (headers: readonly Pair[], name: string): boolean =>
  headers.some((pair) => isNamed(pair, name))

export const withoutHeaders = (headers: readonly Pair[], names: RegExp): Pair[] =>
  headers.filter(([name]) => !names.test(name))

/** Headers that describe one connection, and so are neither relayed nor recorded. */
export const HOP_BY_HOP =
  /^(connection|keep-alive|proxy-(connection|authorization)|te|trailer|transfer-encoding|upgrade)$/i

export const isToken = (text: string): boolean => /^[!#$%&'*+.^`|~\w-]+$/.test(text)

export const isReadMethod = (method: string): boolean => ['GET', 'HEAD', 'OPTIONS', 'TRACE'].includes(method)

export const isClientError = (status: number): boolean => status >= 400 && status < 500

/** Whether HTTP lets a response with this status have a body. */
export const allowsBody = (status: number): boolean => status >= 200 && status !== 204 && status !== 304
