import { type JsonScalar, scalarText } from '../core/json/json.ts'
import { type Limits, processLimits } from '../core/limits.ts'
import { parameterOf } from '../core/message/media-type.ts'
import { Message, type MessageInit, withoutHeaders } from '../core/message/message.ts'
import { encodeText } from '../core/text/text.ts'
import { type Pair, percentDecode, percentEncode, splitOnce } from '../core/url/url.ts'
import { rewritePairs } from './form.ts'
import type { BodyFormat, Change, Place, Walk } from './format.ts'
import { FORMATS, possibleFormats } from './table.ts'

export type { Change, Place }

export interface WalkOptions {
  /** With false, no text is looked into: XML, a stream, and JSON in a string are each one value. */
  nested?: boolean
}

/** Every value of a message: in its address, its headers and its body, and inside those values in turn. */
export function valuesIn(message: Message, options?: WalkOptions): [JsonScalar, Place][] {
  const values: [JsonScalar, Place][] = []
  changesTo(message, (value, place) => void values.push([value, place]), options)
  return values
}

/** A message with some values changed, and every byte around them as it was. A changed body is no longer compressed. */
export const mapValues = (message: Message, change: Change, options?: WalkOptions): Message =>
  message.with(changesTo(message, change, options))

function changesTo(message: Message, change: Change, { nested = true }: WalkOptions = {}): MessageInit {
  const walk = new ValueWalk(change, message.limits, nested)
  const target = rewriteTarget(message.target, walk)
  const headers = message.headers.map((header) => rewriteHeader(header, walk))
  const trailers = message.trailers.map((header) => rewriteHeader(header, walk))
  const reason = walk.text(message.reason ?? '', { part: 'text', name: '', path: [] }) ?? message.reason
  const body = walk.body(message, '')
  if (!body) return { target, headers, trailers, reason }
  return { target, headers: withoutHeaders(headers, /^content-(encoding|length)$/i), trailers, reason, body }
}

function rewriteTarget(target: string, walk: Walk): string {
  const [path, query] = splitOnce(target, '?')
  const segments = path.split('/').map((segment, index, all) => {
    if (index === 0) return segment
    const changed = walk.text(percentDecode(segment), { part: 'path', name: all[index - 1] ?? '', path: [index - 1] })
    return changed === undefined ? segment : percentEncode(changed, /[^\w.~;=-]+/g)
  })
  return segments.join('/') + (query === undefined ? '' : `?${rewritePairs(query, 'query', walk)}`)
}

function rewriteHeader([name, value]: Pair, walk: Walk): Pair {
  if (!/^(set-)?cookie$/i.test(name)) return [name, walk.text(value, { part: 'header', name, path: [] }) ?? value]
  // Only the first pair of a Set-Cookie is a cookie.
  const cookies = /^set/i.test(name) ? /^([^=;]+)=([^;]*)/ : /(?<![^=;])([^=;]+)=([^;]*)/g
  const rewriteCookie = (_: string, key: string, text: string): string =>
    `${key}=${walk.text(text, { part: 'cookie', name: key.trim(), path: [] }) ?? text}`
  return [name, value.replace(cookies, rewriteCookie)]
}

const MOST_NESTED_BODIES = 4
const MOST_NESTED_TEXTS = 6
/** What it costs, in characters, to begin reading a text. Many tiny texts are more work than one long one. */
const COST_OF_READING = 200

/** Shows values to a `Change`, and looks into each text that is a document in its turn. */
class ValueWalk implements Walk {
  readonly #change: Change
  readonly #limits: Limits | undefined
  /** How many more characters may be looked into. After that a text is one value, which bounds the work. */
  #allowance: number
  #within: Place | undefined
  #textDepth = 0
  #bodyDepth = 0

  constructor(change: Change, limits: Limits | undefined, nested: boolean) {
    this.#change = change
    this.#limits = limits
    this.#allowance = nested ? (limits ?? processLimits()).maxBodyValues : 0
  }

  scalar(value: JsonScalar, place: Place): JsonScalar | undefined {
    if (this.#within) place.within = this.#within
    const changed = this.#change(value, place)
    const outer = changed === undefined ? value : changed
    const result = typeof outer === 'string' ? this.#rewriteNested(outer, place) : outer
    return result === value ? undefined : result
  }

  text(value: string, place: Place): string | undefined {
    const changed = value === '' ? undefined : this.scalar(value, place)
    return changed === undefined ? undefined : scalarText(changed)
  }

  body(content: Message, name: string): Buffer | undefined {
    if (content.body.length === 0) return undefined
    const formats = this.#bodyDepth <= MOST_NESTED_BODIES ? possibleFormats(content) : []
    const strict = formats.filter((format) => !format.hasLooseText)
    this.#bodyDepth++
    const rewritten = this.#rewriteAsAny(strict, content) ?? this.#rewriteLooseText(content, name, formats)
    this.#bodyDepth--
    if (typeof rewritten !== 'string') return rewritten?.equals(content.bytes()) ? undefined : rewritten
    return rewritten === content.textIfAny() ? undefined : encodeText(rewritten, charsetOf(content))
  }

  #rewriteAsAny(formats: readonly BodyFormat[], content: Message): string | Buffer | undefined {
    for (const format of formats) {
      const rewritten = format.rewrite(content, this)
      if (rewritten !== undefined) return rewritten
    }
    return undefined
  }

  /** The whole text is a value, and then so is each that its format finds in it. */
  #rewriteLooseText(content: Message, name: string, formats: readonly BodyFormat[]): string | undefined {
    const text = content.textIfAny()
    if (!text) return undefined
    const place: Place = { part: name ? 'form' : 'text', name, path: [] }
    const changed = this.#change(text, place)
    const loose = formats.filter((format) => format.hasLooseText)
    return this.#rewriteInside(changed === undefined ? text : scalarText(changed), place, loose, content.mediaType)
  }

  /** A text has no Content-Type, so only its first character can tell that it is a document. */
  #rewriteNested(text: string, place: Place): string {
    const first = this.#allowance > 0 && text.trimStart().charAt(0)
    if (!first || /\w/.test(first)) return text
    const formats = FORMATS.filter((format) => format.beginsWith?.includes(first))
    return formats.length > 0 ? this.#rewriteInside(text, place, formats, '') : text
  }

  #rewriteInside(text: string, place: Place, formats: readonly BodyFormat[], mediaType: string): string {
    const cost = text.length + COST_OF_READING
    if (cost > this.#allowance || this.#textDepth >= MOST_NESTED_TEXTS) return text
    this.#allowance -= cost
    const content = new Message({
      headers: [['Content-Type', mediaType]],
      body: Buffer.from(text),
      limits: this.#limits,
    })
    const outer = this.#within
    this.#within = place
    this.#textDepth++
    const rewritten = this.#rewriteAsAny(formats, content)
    this.#textDepth--
    this.#within = outer
    const isSame = rewritten === undefined || rewritten === content.body || rewritten === content.text()
    return isSame ? text : rewritten.toString()
  }
}

const charsetOf = (message: Message): string | undefined => parameterOf(message.header('content-type') ?? '', 'charset')
