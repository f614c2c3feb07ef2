import { eachScalar, type Json, type JsonPath, type JsonScalar, scalarText, stringifyJson } from '../core/json/json.ts'
import { type Places, parseJsonFile } from '../core/json/parse.ts'
import { fieldNameOf, valueAt } from '../core/json/pointer.ts'
import type { Limits } from '../core/limits.ts'
import { FORM_TYPE } from '../core/message/media-type.ts'
import { type Message, type MessageInit, withoutHeaders } from '../core/message/message.ts'
import { Source } from '../core/source/source.ts'
import { formDecode, type Pair, percentDecode, percentEncode, splitOnce } from '../core/url/url.ts'
import { partsIfAny, rebuildMultipart } from './multipart.ts'

/** Where in a message a value stands. */
export interface Place {
  part: 'path' | 'query' | 'header' | 'cookie' | 'form' | 'json' | 'text'
  /** Of the parameter, header or field. For a path segment, the segment before it. */
  name: string
  /** Within JSON. For a path segment, its index. */
  path: JsonPath
}

/** Returns a value to put in the place, or undefined to leave it. Outside JSON, values are strings. */
export type Change = (value: JsonScalar, place: Place) => JsonScalar | undefined

export function valuesIn(message: Message): [JsonScalar, Place][] {
  const values: [JsonScalar, Place][] = []
  changesOf(message, (value, place) => void values.push([value, place]))
  return values
}

/** A message with some values changed, and every byte around them as it was. A changed body is no longer compressed. */
export const mapValues = (message: Message, change: Change): Message => message.with(changesOf(message, change))

function changesOf(message: Message, change: Change): MessageInit {
  const [path, query] = splitOnce(message.target, '?')
  const segments = path.split('/')
  const newPath = segments.map((segment, index) =>
    index === 0
      ? segment
      : (changed(change, percentDecode(segment), 'path', segments[index - 1] as string, [index - 1], encodeSegment) ??
        segment),
  )
  const changes: MessageInit = {
    target: newPath.join('/') + (query === undefined ? '' : `?${mapPairs(query, 'query', change)}`),
    headers: message.headers.map((header) => mapHeader(header, change)),
    trailers: message.trailers.map((header) => mapHeader(header, change)),
    reason: message.reason && (changed(change, message.reason, 'text', '') ?? message.reason),
  }
  const body = mapBody(message, change)
  return body
    ? { ...changes, body, headers: withoutHeaders(changes.headers ?? [], /^content-(encoding|length)$/i) }
    : changes
}

function changed(
  change: Change,
  value: string,
  part: Place['part'],
  name: string,
  path: JsonPath = [],
  encode?: (text: string) => string,
): string | undefined {
  const result = value === '' ? undefined : change(value, { part, name, path })
  if (result === undefined || result === value) return undefined
  return encode ? encode(scalarText(result)) : scalarText(result)
}

const encodeSegment = (text: string): string => percentEncode(text, /[^\w.~;=-]+/g)
const encodeValue = (text: string): string => percentEncode(text, /[^\w.~*-]+/g)

function mapPairs(text: string, part: 'query' | 'form', change: Change): string {
  const items = text.split('&').map((item) => {
    const [name, value = ''] = splitOnce(item, '=')
    const result = changed(change, formDecode(value), part, formDecode(name), [], encodeValue)
    return result === undefined ? item : `${name}=${result}`
  })
  return items.join('&')
}

function mapHeader([name, value]: Pair, change: Change): Pair {
  if (!/^(set-)?cookie$/i.test(name)) return [name, changed(change, value, 'header', name) ?? value]
  // Only the first pair of a Set-Cookie is a cookie.
  const cookies = /^set/i.test(name) ? /^([^=;]+)=([^;]*)/ : /(?<![^=;])([^=;]+)=([^;]*)/g
  return [
    name,
    value.replace(
      cookies,
      (_, key: string, text: string) => `${key}=${changed(change, text, 'cookie', key.trim()) ?? text}`,
    ),
  ]
}

const MOST_NESTED_PARTS = 4

function mapBody(message: Message, change: Change, name = '', depth = 0): Buffer | undefined {
  const parts = depth < MOST_NESTED_PARTS ? partsIfAny(message) : []
  if (parts.length > 0) {
    const bodies = parts.map((part) =>
      mapBody(part.content, change, part.filename === undefined ? part.name : '', depth + 1),
    )
    return bodies.some(Boolean)
      ? rebuildMultipart(
          message,
          parts.map(({ content }, index) => content.with({ body: bodies[index] ?? content.body })),
        )
      : undefined
  }
  const text = message.textIfAny()
  if (!text) return undefined
  const json = message.jsonIfAny()
  let result: string
  if (json instanceof Map || Array.isArray(json)) result = mapJsonText(text, json, change, message.limits)
  else if (message.mediaType === FORM_TYPE) result = mapPairs(text, 'form', change)
  else result = changed(change, text, name ? 'form' : 'text', name) ?? text
  return result === text ? undefined : Buffer.from(result)
}

function mapJsonText(text: string, json: Json, change: Change, limits: Limits | undefined): string {
  const edits: { path: JsonPath; result: JsonScalar }[] = []
  eachScalar(json, (value, path) => {
    const result = change(value, { part: 'json', name: fieldNameOf(path), path })
    if (result !== undefined && result !== value) edits.push({ path, result })
  })
  if (edits.length === 0) return text
  const places: Places = new Map()
  const root = parseJsonFile(new Source('', text.replace(/^\ufeff/, ' ')), places, limits)
  const spans = edits.map(({ path, result }) => {
    const { start = 0, end = 0 } =
      places.get(valueAt(root, path.slice(0, -1)) as Json[])?.get(path.at(-1) as string) ?? {}
    return { start, end, result }
  })
  let edited = ''
  let copied = 0
  for (const { start, end, result } of spans.sort((a, b) => a.start - b.start)) {
    edited += text.slice(copied, start) + stringifyJson(result)
    copied = end
  }
  return edited + text.slice(copied)
}
