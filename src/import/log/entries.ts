import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { grpcCode, parseGrpcStatus } from '../../core/message/grpc-status.ts'
import { hasHeader, isToken, Message, type MessageInit, withoutHeaders } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Recorded } from '../../traffic/recorded.ts'

const unreadable = (message: string): Failure => new Failure({ code: 'unreadable-line', message })

/** The exchange on one line of a log. `now` is the time of one that gives none. Throws if there is none. */
export function readLogLine(line: string, now: number): Recorded {
  return line.startsWith('{') ? fromJson(parseJson(line), now) : fromAccessLog(line, now)
}

function addressOf(url: string): Pick<MessageInit, 'origin' | 'target'> {
  const [, origin = '', target = ''] = /^(https?:\/\/[^/?#]+)?([^#]*)/i.exec(url) ?? []
  if (!origin && !target.startsWith('/')) throw unreadable('its URL is neither a path nor a whole one')
  return { origin, target: target.replace(/^(?!\/)/, '/') }
}

const REQUEST_LINE = /([A-Z]{3,12}) (\S+) HTTP\/[\d.]+/
const QUOTED_REQUEST = new RegExp(`"${REQUEST_LINE.source}"(?: (\\d{3})\\b)?`)

/** Apache, nginx, Envoy, HAProxy and load balancers all quote the request line. */
function fromAccessLog(line: string, now: number): Recorded {
  const found = QUOTED_REQUEST.exec(line)
  if (!found) throw unreadable('it is not JSON, and has no request in quotes')
  const [, method, url = '', after] = found
  // Where the status does not follow the request, it comes before the two sizes or the one.
  const status = after ?? / ([1-5]\d\d) (?:[1-5]\d\d |- )?\d+ (?:\d+ |- )/.exec(line.slice(0, found.index))?.[1]
  const [, day, month, year, clock, zone = ''] =
    /\[(\d\d)\/(\w{3})\/(\d{4}):([\d:]{8})(?:\.\d+)?( [+-]\d{4})?\]/.exec(line) ?? []
  const written = day
    ? `${day} ${month} ${year} ${clock}${zone}`
    : /\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)?/.exec(line.slice(0, found.index))?.[0]
  return {
    request: new Message({ method, ...addressOf(url.replace(/\\x([\da-f]{2})/gi, '%$1')) }),
    status: Number(status) || undefined,
    time: Date.parse(written ?? '') || now,
  }
}

/** The first of the members that is there. */
function memberOf(object: Json | undefined, ...names: string[]): Json | undefined {
  for (const name of names) {
    const value = object instanceof Map ? object.get(name) : undefined
    if (value !== undefined && value !== null) return value
  }
  return undefined
}

const textOf = (object: Json | undefined, ...names: string[]): string => scalarText(memberOf(object, ...names) ?? '')

function fromJson(entry: Json, now: number): Recorded {
  const isGrpc = textOf(entry, 'protocol') === 'grpc'
  const request = requestIn(entry, isGrpc)
  const response = memberOf(entry, 'response', 'res')
  const written = textOf(response instanceof Map ? response : entry, 'status', 'statusCode', 'status_code')
  const status = isGrpc ? grpcCode(parseGrpcStatus(written) ?? 'OK') : Number(written) || undefined
  const content = contentOf(response)
  // Many logs give a status, and say nothing of the body.
  const isWhole = status !== undefined && (content.body !== undefined || status === 204 || status === 304)
  return {
    request,
    response: isWhole ? new Message({ protocol: request.protocol, status, ...content }) : undefined,
    status,
    time: timeOf(textOf(entry, 'time', 'timestamp', '@timestamp', 'ts', 'startedDateTime')) || now,
  }
}

/** A log gives the request as an object, as a request line, or as members of the entry itself. */
function requestIn(entry: Json, isGrpc: boolean): Message {
  const given = memberOf(entry, 'request', 'req')
  const members = given instanceof Map ? given : entry
  const [, lineMethod, lineUrl] = REQUEST_LINE.exec(typeof given === 'string' ? given : '') ?? []
  const method = isGrpc ? 'POST' : (lineMethod ?? textOf(members, 'method', 'request_method').toUpperCase())
  const url = lineUrl ?? textOf(members, 'url', 'request_uri', 'uri', 'path')
  if (!isToken(method) || !url) throw unreadable('it has no method and url')
  return new Message({
    protocol: isGrpc ? 'grpc' : 'http',
    method,
    ...addressOf(isGrpc ? url.replace(/^\/?/, '/') : url),
    ...contentOf(given),
  })
}

function timeOf(text: string): number {
  const number = Number(text)
  if (Number.isNaN(number)) return Date.parse(text)
  const isSeconds = number < 1e11
  return isSeconds ? number * 1000 : number
}

function contentOf(side: Json | undefined): Pick<MessageInit, 'headers' | 'body' | 'json'> {
  const listed = memberOf(side, 'headers')
  const pairs = Array.isArray(listed)
    ? listed.map((header): Pair => [textOf(header, 'name'), textOf(header, 'value')])
    : [...(listed instanceof Map ? listed : [])].flatMap(([name, values]) =>
        [values].flat().map((value): Pair => [name, scalarText(value)]),
      )
  // A log holds bodies decoded.
  const headers = withoutHeaders(
    pairs.filter(([name]) => isToken(name)),
    /^content-(encoding|length)$/i,
  )
  const inHar = memberOf(side, 'postData', 'content')
  const text = valueAt(inHar, ['text']) ?? memberOf(side, 'text', 'body')
  const base64 = textOf(inHar, 'encoding') === 'base64' ? text : memberOf(side, 'base64')
  const json = memberOf(side, 'json') ?? (typeof text === 'string' ? undefined : text)
  if (typeof base64 === 'string') return { headers, body: Buffer.from(base64, 'base64') }
  const written = json === undefined ? (text as string | undefined) : stringifyJson(json)
  if (written === undefined) return { headers }
  const type = textOf(inHar, 'mimeType') || (json !== undefined || /^\s*[[{]/.test(written) ? 'application/json' : '')
  return {
    headers: type && !hasHeader(headers, 'content-type') ? [...headers, ['Content-Type', type]] : headers,
    body: Buffer.from(written),
    json,
  }
}
