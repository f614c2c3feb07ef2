import { type JsonScalar, scalarText } from '../core/json/json.ts'
import { type Limits, processLimits } from '../core/limits.ts'
import { withFaithfulCharset } from '../core/message/charset.ts'
import { Message, type MessageInit, withoutHeaders } from '../core/message/message.ts'
import { textInBase64, toBase64 } from '../core/text/base64.ts'
import { encodeText } from '../core/text/text.ts'
import { type Pair, percentDecode, percentEncodeLike, splitOnce } from '../core/url/url.ts'
import { rewritePairs } from './form.ts'
import type { BodyFormat, Change, Place, Walk } from './format.ts'
import { mentionsIn, rewriteMentions } from './mentions.ts'
import { FORMATS, possibleFormats } from './table.ts'

export type { Change, Place }

export interface WalkOptions {
  /** With false, no text is looked into: XML, a stream, and JSON in a string are each one value. */
  nested?: boolean
  /**
   * With true, also the values that only a search for secrets needs: the attributes of a cookie, texts in base64, and
   * whatever a text mentions by name, such as the parameters of a link or lines of `key=value`.
   */
  thorough?: boolean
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

/** A value that stands by itself, and all that a thorough walk finds inside it. */
export function valuesWithin(value: JsonScalar, place: Place): [JsonScalar, Place][] {
  const values: [JsonScalar, Place][] = []
  new ValueWalk((...found) => void values.push(found), undefined, { thorough: true }).scalar(value, place)
  return values
}

function changesTo(message: Message, change: Change, options: WalkOptions = {}): MessageInit {
  const walk = new ValueWalk(change, message.limits, options)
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
    return changed === undefined ? segment : percentEncodeLike(segment, changed, /[^\w.~;=-]+/g)
  })
  return segments.join('/') + (query === undefined ? '' : `?${rewritePairs(query, 'query', walk)}`)
}

function rewriteHeader([name, value]: Pair, walk: ValueWalk): Pair {
  if (!/^(set-)?cookie$/i.test(name)) return [name, walk.text(value, { part: 'header', name, path: [] }) ?? value]
  const rewritePair = (pair: string, key: string, text: string, offset: number): string => {
    // Only the first pair of a Set-Cookie is a cookie.
    const part = offset > 0 && /^set/i.test(name) ? 'cookie attribute' : 'cookie'
    if (part !== 'cookie' && !walk.isThorough) return pair
    return `${key}=${walk.text(text, { part, name: key.trim(), path: [] }) ?? text}`
  }
  return [name, value.replace(/(?<![^=;])([^=;]+)=([^;]*)/g, rewritePair)]
}

const MOST_NESTED_BODIES = 4
const MOST_NESTED_TEXTS = 6
const MOST_NESTED_MENTIONS = 4
/** What it costs, in characters, to begin reading a text. Many tiny texts are more work than one long one. */
const COST_OF_READING = 200
/** A value that is found in loose text is as much work as this many that a format reads. */
const COST_OF_MENTION = 10

/** Shows values to a `Change`, and looks into each text that is a document in its turn. */
class ValueWalk implements Walk {
  readonly isThorough: boolean
  readonly #isNested: boolean
  readonly #change: Change
  readonly #limits: Limits | undefined
  /** How many more characters may be looked into. After that a text is one value, which bounds the work. */
  #allowance: number
  #mentionsLeft: number
  #within: Place | undefined
  #textDepth = 0
  #bodyDepth = 0
  #mentionDepth = 0

  constructor(change: Change, limits: Limits | undefined, { nested = true, thorough = false }: WalkOptions) {
    this.isThorough = thorough
    this.#isNested = nested
    this.#change = change
    this.#limits = limits
    this.#allowance = nested ? (limits ?? processLimits()).maxBodyValues : 0
    this.#mentionsLeft = thorough ? this.#allowance / COST_OF_MENTION : 0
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

  body(given: Message, name: string): Buffer | undefined {
    if (given.body.length === 0) return undefined
    // A text in an unknown charset is read by a guess, which only a walk that looks into texts makes.
    const content = this.#isNested || given.textIfAny() !== undefined ? withFaithfulCharset(given) : given
    const formats = this.#bodyDepth <= MOST_NESTED_BODIES ? possibleFormats(content) : []
    const strict = formats.filter((format) => !format.hasLooseText)
    this.#bodyDepth++
    const rewritten = this.#rewriteAsAny(strict, content) ?? this.#rewriteLooseText(content, name, formats)
    this.#bodyDepth--
    if (typeof rewritten !== 'string') return rewritten?.equals(content.bytes()) ? undefined : rewritten
    return rewritten === content.textIfAny() ? undefined : encodeText(rewritten, content.charset)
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
    const outer = changed === undefined ? text : scalarText(changed)
    return this.#rewriteDocument(outer, place, loose, content.mediaType) ?? this.#rewriteMentions(outer, place)
  }

  #rewriteNested(text: string, place: Place): string {
    return (
      this.#rewriteDocument(text, place, this.#formatsByBeginning(text), '') ??
      this.#rewriteBase64(text, place) ??
      this.#rewriteMentions(text, place)
    )
  }

  /** A text has no Content-Type, so only its first character can tell that it is a document. */
  #formatsByBeginning(text: string): BodyFormat[] {
    const first = this.#allowance > 0 && text.trimStart().charAt(0)
    // A Link header only begins like markup.
    if (!first || /\w/.test(first) || (first === '<' && !endsLikeMarkup(text))) return []
    return FORMATS.filter((format) => format.beginsWith?.includes(first))
  }

  /** Undefined if the text is of none of these formats, or may not be looked into. */
  #rewriteDocument(text: string, place: Place, formats: readonly BodyFormat[], mediaType: string): string | undefined {
    const cost = text.length + COST_OF_READING
    if (formats.length === 0 || cost > this.#allowance || this.#textDepth >= MOST_NESTED_TEXTS) return undefined
    this.#allowance -= cost
    const content = new Message({
      headers: [['Content-Type', mediaType]],
      body: Buffer.from(text),
      limits: this.#limits,
    })
    const rewritten = this.#inside(place, () => this.#rewriteAsAny(formats, content))
    if (rewritten === undefined) return undefined
    const result = rewritten === content.body || rewritten === content.text() ? text : rewritten.toString()
    // A body that only begins like markup has text that no element holds.
    return /^\s*</.test(text) && !endsLikeMarkup(text) ? this.#rewriteMentions(result, place) : result
  }

  /** Only for the body's own JSON, since only there can a mock match the base64 of a text that has changed. */
  #rewriteBase64(text: string, place: Place): string | undefined {
    const decoded = this.isThorough && isJsonField(place) ? textInBase64(text) : undefined
    if (decoded === undefined) return undefined
    const changed = this.#inside(place, () => this.text(decoded, { part: 'text', name: '', path: [] }))
    return changed === undefined ? text : toBase64(changed)
  }

  #rewriteMentions(text: string, place: Place): string {
    if (this.#mentionsLeft <= 0 || this.#mentionDepth >= MOST_NESTED_MENTIONS || !/[=:<：]/.test(text)) return text
    const mentioned = mentionsIn(text, this.#mentionsLeft)
    if (mentioned.length === 0) return text
    this.#mentionsLeft -= mentioned.length
    this.#mentionDepth++
    const rewritten = this.#inside(place, () => rewriteMentions(text, mentioned, this))
    this.#mentionDepth--
    return rewritten
  }

  #inside<Result>(place: Place, work: () => Result): Result {
    const outer = this.#within
    this.#within = place
    this.#textDepth++
    const result = work()
    this.#textDepth--
    this.#within = outer
    return result
  }
}

/** Whether a value stands in the JSON of the body itself. */
export const isJsonField = ({ part, within }: Place): boolean => part === 'json' && within === undefined

const endsLikeMarkup = (text: string): boolean => /(<\/[\w:.-]+\s*|\/)>$/.test(text.trimEnd().slice(-200))
