import { isUtf8 } from 'node:buffer'
import { attempt } from '../core/diagnostics/diagnostic.ts'
import { withCharset, withFaithfulCharset } from '../core/message/charset.ts'
import { extensionOf, FORM_TYPE } from '../core/message/media-type.ts'
import { type Message, withoutHeaders } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { formDecode, hasForeignEscapes, type Pair, percentEncode, splitOnce } from '../core/url/url.ts'
import { parseJsonTemplate } from '../expr/parse/json.ts'
import { Reader } from '../expr/parse/reader.ts'
import type { Call, Operand, Placeholder, Template } from '../expr/syntax.ts'
import { form } from '../formats/form.ts'
import { type Part, partsIfAny } from '../formats/multipart.ts'
import { protobuf } from '../formats/protobuf.ts'
import { formatOf } from '../formats/table.ts'
import type { Entry, FilePart, KeyValue, Option, Request, Response } from './syntax.ts'

/** Entries that are built to be printed stand nowhere yet. */
const span = new Source('', '').span(0)

/** Stands for `{{name}}` inside a message. It survives URL and JSON encoding, and no traffic holds it by chance. */
export const variableMarker = (name: string): string => `__bothways_7f3a_${name}_7f3a__`

export const MARKER = /__bothways_7f3a_(\w+?)_7f3a__/g
export const hasMarker = (text: string): boolean => text.search(MARKER) >= 0

/** Text as it is, but for markers, which become placeholders. Nothing else in it will be evaluated. */
export const templateOf = (text: string): Template => filteredTemplate(text, [])

/** A section sends UTF-8, so pairs in another charset stay as they were written, and each variable encodes itself. */
const encodedTemplate = (pairs: string): Template => filteredTemplate(pairs, [callOf('urlEncode')])

function filteredTemplate(text: string, filters: Call[]): Template {
  const placeholder = (name: string): Placeholder => ({
    head: { name, args: [], span },
    filters,
    inMock: false,
    span,
  })
  // Splitting at a pattern with a group gives text and names by turns.
  const parts = text.split(MARKER).map((piece, index) => (index % 2 === 1 ? placeholder(piece) : piece))
  return { parts: parts.filter((part) => part !== ''), span }
}

export const callOf = (name: string, ...texts: string[]): Call => ({
  name,
  args: texts.map((text) => ({ kind: 'string', template: templateOf(text), span })),
  span,
})

const keyValues = (pairs: readonly Pair[]): KeyValue[] =>
  pairs.map(([key, value]) => ({ key: templateOf(key), value: templateOf(value) }))

/** Names stay encoded, since Hurl sends them as they are written. */
const encodedPairs = (text: string): Pair[] =>
  text.split('&').map((item) => {
    const [name, value = ''] = splitOnce(item, '=')
    return [name, formDecode(value)]
  })

/** Keeps bytes beside the case, and returns the name by which the case reads them. */
export type SaveFile = (bytes: Buffer, name: string) => string

/** A larger body goes into a file. */
const INLINE_BYTES = { text: 16_384, binary: 512 }

/** The request that sends a message to `base`, which may hold markers. Its headers are all kept. */
export function buildRequest(message: Message, base: string, saveFile?: SaveFile): Request {
  const { path } = message
  const { charset, ...content } = buildContent(message, saveFile)
  const isRpc = message.protocol === 'grpc'
  const dropsType = isRpc || content.multipart !== undefined || message.header('content-type') === impliedType(content)
  return {
    method: isRpc ? 'GRPC' : message.method,
    ...buildAddress(message, base),
    headers: keyValues(withoutHeaders(message.headers, dropsType ? /^(cookie|content-type)$/i : /^cookie$/i)),
    cookies: keyValues(message.cookies),
    form: [],
    multipart: [],
    basicAuth: [],
    options: optionsFor(path, charset),
    ...content,
    span,
  }
}

function optionsFor(path: string, charset: string | undefined): Option[] {
  const options: Option[] = []
  if (/\/\.\.?(\/|$)/.test(path)) options.push({ name: 'path-as-is', value: { kind: 'literal', value: true, span } })
  if (charset) options.push({ name: 'charset', value: { kind: 'bare', template: templateOf(charset), span } })
  return options
}

function buildAddress({ target }: Message, base: string): Pick<Request, 'url' | 'query'> {
  const [path, search = ''] = splitOnce(target, '?')
  if (!hasMarker(search)) return { url: templateOf(base + target), query: [] }
  // In Hurl only a section encodes the value of a variable.
  if (!hasForeignEscapes(search)) return { url: templateOf(base + path), query: keyValues(encodedPairs(search)) }
  return { url: { parts: [...templateOf(`${base}${path}?`).parts, ...encodedTemplate(search).parts], span }, query: [] }
}

type Content = Partial<Pick<Request, 'body' | 'form' | 'multipart'>> & { charset?: string }

/** The Content-Type that Hurl sends by itself. */
function impliedType(content: Content): string | undefined {
  if (content.body?.kind === 'json') return 'application/json'
  return content.form?.length ? FORM_TYPE : undefined
}

function buildContent(message: Message, saveFile: SaveFile | undefined): Content {
  const bytes = message.bytesOrBody()
  if (bytes.length === 0) return {}
  const parts = message.mediaType === 'multipart/form-data' ? partsIfAny(message) : []
  if (saveFile && parts.length > 0 && parts.every(isPlainPart))
    return { multipart: parts.map((part) => buildPart(part, saveFile)) }
  const text = writableText(message)
  const encoded = text === undefined ? buildEncodedText(message) : undefined
  if (encoded) return encoded
  const isLarge = bytes.length > INLINE_BYTES[text === undefined ? 'binary' : 'text']
  if (saveFile && isLarge && !hasMarker(text ?? '')) {
    const name = saveFile(bytes, `request.${extensionOf(message.mediaType) ?? 'bin'}`)
    return { body: { kind: 'file', name: templateOf(name), span } }
  }
  return text === undefined ? { body: { kind: 'base64', bytes, span } } : buildTextContent(message, text)
}

/** A body as a text that a case can hold, and that Hurl sends as the same bytes. */
function writableText(message: Message): string | undefined {
  const text = message.textIfAny()
  return text !== undefined && !text.includes('\0') && Buffer.from(text).equals(message.bytes()) ? text : undefined
}

/** A body with a variable must be written as a text, so one that is not UTF-8 goes with the charset that gives its bytes again. */
function buildEncodedText(message: Message): Content | undefined {
  const readable = withFaithfulCharset(message)
  // Any bytes are text in Latin-1, also those of a file in a multipart body.
  const source = readable.textIfAny() === undefined ? withCharset(message, 'latin1') : readable
  const text = source.textIfAny()
  if (text === undefined || !hasMarker(text)) return undefined
  const isForm = formatOf(message) === form
  const content: Content = isForm ? { body: encodedBody(text) } : buildTextContent(message, text)
  return { ...content, charset: source.charset }
}

const encodedBody = (pairs: string): Operand => ({ kind: 'backtick', template: encodedTemplate(pairs), span })

function buildTextContent(message: Message, text: string): Content {
  const format = formatOf(message)
  if (format === form && hasForeignEscapes(text)) return { body: encodedBody(text) }
  const fields = format === form ? encodedPairs(text) : []
  const asHurlSends = fields.map(([name, value]) => `${name}=${percentEncode(value)}`).join('&')
  const isSentAlike = asHurlSends === text.replaceAll('+', '%20')
  if (fields.length > 0 && fields.every(([name]) => name) && (isSentAlike || hasMarker(text)))
    return { form: keyValues(fields) }
  const mayBeJson = format === protobuf || message.mediaType.includes('json')
  return { body: (mayBeJson ? jsonBody(text) : undefined) ?? textBody(text) }
}

const isPlainPart = ({ content, filename }: Part): boolean =>
  content.header('content-disposition') !== undefined &&
  (filename !== undefined || (isUtf8(content.body) && content.mediaType === ''))

function buildPart({ name, filename, content }: Part, saveFile: SaveFile): KeyValue | FilePart {
  if (filename === undefined) return { key: templateOf(name), value: templateOf(content.text()) }
  const type = content.header('content-type')
  return {
    key: templateOf(name),
    file: templateOf(saveFile(content.body, filename)),
    ...(type && { contentType: templateOf(type) }),
  }
}

function jsonBody(text: string): Operand | undefined {
  // In JSON two braces in a row can only be inside a string, where the second may be escaped.
  const written = text
    .trim()
    .replace(/(?<=\{)\{|\{(?=__bothways)/g, '\\u007b')
    .replace(MARKER, '{{$1}}')
  const reader = Reader.ofHurl(new Source('', written))
  const template = attempt(() => parseJsonTemplate(reader))
  return template && reader.done ? { kind: 'json', template, span } : undefined
}

function textBody(text: string): Operand {
  const fitsBlock = text.endsWith('\n') && !/```|\{\{|\{__bothways|\r/.test(text)
  return fitsBlock
    ? { kind: 'block', language: '', template: templateOf(text), span }
    : { kind: 'backtick', template: templateOf(text), span }
}

export function buildEntry(
  request: Request,
  status: string,
  extras: Partial<Response & Pick<Entry, 'comments'>> = {},
): Entry {
  const { comments = [], ...rest } = extras
  const version = { text: request.method === 'GRPC' ? 'STATUS' : '*', span }
  return {
    comments,
    request,
    response: { version, status: { text: status, span }, headers: [], captures: [], asserts: [], ...rest },
  }
}
