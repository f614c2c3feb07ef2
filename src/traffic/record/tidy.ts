import { attempt, collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { isJsonType } from '../../core/message/media-type.ts'
import { HOP_BY_HOP, type Message } from '../../core/message/message.ts'
import { isBelow } from '../../core/url/url.ts'
import { protobuf } from '../../formats/protobuf.ts'
import { formatOf } from '../../formats/table.ts'
import { hasMarker } from '../../hurl/build.ts'
import type { Recorded } from '../recorded.ts'

/** Headers that say something about the client or the connection, and nothing about the API. */
const REQUEST_NOISE =
  /^(host|content-length|accept-encoding|user-agent|expect|priority|dnt|pragma|cache-control|via|forwarded|x-forwarded-.*|sec-.*|upgrade-insecure-requests|postman-token|traceparent|tracestate|baggage|sentry-trace|b3|x-b3-.*|x-datadog-.*|x-amzn-trace-id|x-bothways-(session|flow)|grpc-(timeout|encoding|accept-encoding)|:.*)$/i
const RESPONSE_NOISE =
  /^(date|alt-svc|nel|report-to|reporting-endpoints|server-timing|cf-ray|x-amz-cf-(id|pop)|x-runtime|x-response-time|grpc-(status|message|encoding|accept-encoding)|:.*)$/i

/** An exchange as files hold it: bodies decompressed, and without headers that would only be noise. */
export function tidy(recorded: Recorded): Recorded {
  const { request, response } = recorded
  const requestNoise = (name: string, value: string): boolean =>
    REQUEST_NOISE.test(name) ||
    (/^accept(-language)?$/i.test(name) && /^\*(\/\*)?$/.test(value)) ||
    (/^referer$/i.test(name) && !isOwnPage(value, recorded))
  // A HEAD has no body to take its length from.
  const responseNoise = (name: string): boolean =>
    RESPONSE_NOISE.test(name) || (/^content-length$/i.test(name) && request.method !== 'HEAD')
  return {
    ...recorded,
    request: plain(request, requestNoise),
    response: response && plain(response, responseNoise),
  }
}

/** A service may refuse a request that does not come from one of its own pages. */
const isOwnPage = (url: string, { addresses }: Recorded): boolean =>
  isBelow(url, addresses?.service) || isBelow(url, addresses?.recorder)

function plain(message: Message, isNoise: (name: string, value: string) => boolean): Message {
  const bytes = attempt(() => message.bytes())
  const isDropped = ([name, value]: [string, string]): boolean =>
    isNoise(name, value) ||
    HOP_BY_HOP.test(name) ||
    (bytes !== undefined && /^content-encoding$/i.test(name)) ||
    // A message is held as JSON, so the type that it travelled under does not describe it.
    (/^content-type$/i.test(name) && formatOf(message) === protobuf)
  return message.with({
    headers: message.headers.filter((header) => !isDropped(header)),
    trailers: message.trailers.filter((trailer) => !isDropped(trailer)),
    body: bytes ?? message.body,
  })
}

/** The mock server answers preflights by itself. */
export const isWorthKeeping = ({ request }: Recorded): boolean =>
  !(request.method === 'OPTIONS' && request.header('access-control-request-method'))

/** Throws if a body cannot be read as its type. */
function readWhole(message: Message): unknown {
  const { elements, items } = formatOf(message)
  return isJsonType(message.mediaType) ? message.json() : ((elements ?? items)?.(message) ?? message.bytes())
}

/** Bodies that are not what their headers say. They are kept as they came. */
export function bodyWarnings({ request, response }: Recorded): Diagnostic[] {
  return Object.entries({ request, response }).flatMap(([side, message]) => {
    const problems: Diagnostic[] = []
    if (message?.body.length && !hasMarker(message.textIfAny() ?? '')) collecting(problems, () => readWhole(message))
    return problems.map(
      ({ message: cause }): Diagnostic => ({
        code: 'unreadable-body',
        severity: 'warning',
        message: `the ${side} of ${request.method} ${request.path} is not what its headers say, and is kept as it came: ${cause}`,
      }),
    )
  })
}
