import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json, type JsonObject, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { DETAILS_TRAILER, grpcStatusName } from '../../core/message/grpc-status.ts'
import { extensionOf, isJsonType } from '../../core/message/media-type.ts'
import { headerValues, isToken, type Message, withoutHeaders } from '../../core/message/message.ts'
import { type Pair, splitOnce } from '../../core/url/url.ts'
import { eventStream } from '../../formats/event-stream.ts'
import { pairsToJson } from '../../formats/pairs.ts'
import { formatOf } from '../../formats/table.ts'
import type { Recorded } from '../recorded.ts'
import { withStoredChecksums } from '../replayable/checksums.ts'
import { templateOf } from '../replayable/receipts.ts'
import { shortHash, slugOf } from './names.ts'

/** Larger bodies go into `bodies/`. */
const INLINE_BYTES = { text: 64 * 1024, binary: 256 }

/** The keys of a response that a recording writes. Any others are the user's. */
export const RECORDED_KEYS = [
  'status',
  'headers',
  'json',
  'indent',
  'finalNewline',
  'text',
  'base64',
  'file',
  'sse',
  'template',
  'messages',
  'message',
  'details',
  'trailers',
  'cues',
  'staysOpen',
  'tokens',
]

const unlessEmpty = (pairs: readonly Pair[]): JsonObject | undefined =>
  pairs.length > 0 ? pairsToJson(pairs) : undefined

/** The `response` of a mock that gives the same bytes again. Bodies that go into files are added to `bodies`. */
export function responseOf(recorded: Recorded, response: Message, bodies: Map<string, Buffer>): JsonObject {
  const content =
    response.protocol === 'grpc'
      ? rpcResponse(recorded, response)
      : httpResponse(recorded, withStoredChecksums(recorded, response), bodies)
  const definition = fromPlain(content) as JsonObject
  // Text that came from traffic is never evaluated.
  if (stringifyJson(definition).includes('{{')) definition.set('template', false)
  else addReceipts(definition.get('headers'), recorded)
  return recorded.tokens ? definition.set('tokens', parseJson(recorded.tokens)) : definition
}

/** A checksum of a request that will be another next time is worked out from that request. */
function addReceipts(headers: Json | undefined, { receipts = [] }: Recorded): void {
  if (!(headers instanceof Map)) return
  for (const [name, value] of headers) {
    const receipt = receipts.find(({ header }) => header === name.toLowerCase())
    if (receipt && typeof value === 'string') headers.set(name, templateOf(receipt) ?? value)
  }
}

function httpResponse(recorded: Recorded, response: Message, bodies: Map<string, Buffer>): object {
  const headers = response.headers.filter(([name, value]) => isToken(name) && !/[^\t -~\x80-\uffff]/.test(value))
  return { status: response.status, headers: unlessEmpty(headers), ...bodyOf(recorded, response, bodies) }
}

function bodyOf({ request, eventDelays }: Recorded, response: Message, bodies: Map<string, Buffer>): object {
  const { body, mediaType } = response
  if (body.length === 0) return {}
  const text = exactText(response)
  if (text !== undefined && formatOf(response) === eventStream) return { sse: eventsOf(text, eventDelays ?? []) }
  const isLarge = body.length > INLINE_BYTES[text === undefined ? 'binary' : 'text']
  if (isLarge) {
    const slug = slugOf(`${request.method} ${request.path}`).slice(0, 40)
    const file = `bodies/${slug}-${shortHash(body)}.${extensionOf(mediaType) ?? 'bin'}`
    bodies.set(file, body)
    return { file }
  }
  if (text === undefined) return { base64: body.toString('base64') }
  return jsonBody(response, text) ?? { text }
}

/** The body as a text, if writing that text gives the same bytes. */
function exactText(response: Message): string | undefined {
  const text = response.header('content-encoding') ? undefined : response.textIfAny()
  return text !== undefined && !text.includes('\0') && Buffer.from(text).equals(response.body) ? text : undefined
}

/** JSON is kept as structure only when it can be written again byte for byte. */
function jsonBody(response: Message, text: string): object | undefined {
  const json = isJsonType(response.mediaType) ? response.jsonIfAny() : undefined
  if (json === undefined) return undefined
  const finalNewline = text.endsWith('\n') || undefined
  const indent = [0, 2, 4].find((width) => stringifyJson(json, width) + (finalNewline ? '\n' : '') === text)
  return indent === undefined ? undefined : { json, indent: indent || undefined, finalNewline }
}

/** The blocks of an event stream that are complete. */
const eventBlocks = (text: string): string[] => text.split(/\r?\n\r?\n/).slice(0, -1)

function eventsOf(text: string, delays: number[]): object[] {
  return eventBlocks(text).map((block, index) => {
    const fields = block
      .split(/\r?\n/)
      .map((line) => splitOnce(line, ':'))
      .map(([name, value = '']): Pair => [name || 'comment', value.replace(/^ /, '')])
    const [comment, event, id, retry, data] = ['comment', 'event', 'id', 'retry', 'data'].map((name) =>
      headerValues(fields, name).length > 0 ? headerValues(fields, name).join('\n') : undefined,
    )
    // Coarse, so that recording the same stream again gives the same file.
    const wait = delays[index] ?? 0
    const delay = wait < 30 ? 0 : Number(wait.toPrecision(1))
    return {
      comment,
      event,
      id,
      retry: /^\d+$/.test(retry ?? '') ? retry : undefined,
      data,
      delay: delay ? `${delay}ms` : undefined,
    }
  })
}

function rpcResponse({ streamsBack, isEndless, cues = [] }: Recorded, response: Message): object {
  const [details] = headerValues(response.trailers, DETAILS_TRAILER)
  const json: Json | undefined = response.jsonIfAny()
  return {
    headers: unlessEmpty(response.headers),
    ...(streamsBack ? { messages: json ?? [] } : response.status === 0 && { json }),
    cues: cues.length > 0 ? cues : undefined,
    staysOpen: isEndless,
    status: response.status === 0 ? undefined : grpcStatusName(response.status),
    message: response.status === 0 ? undefined : response.reason || undefined,
    details: details && attempt(() => parseJson(details)),
    trailers: unlessEmpty(withoutHeaders(response.trailers, /^grpc-status-details$/)),
  }
}
