import { parseSetCookie } from '../../../core/message/cookies.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import type { Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { carrierOf } from '../../../protocols/table.ts'
import { operandText, queryText } from '../../../traffic/expectations/expectation.ts'
import { isActedOn } from '../../../traffic/infer/headers.ts'
import type { Fault } from './fault.ts'

/** A service works these out: an address, a cursor or a count. The others are its framework's, and come whole or not at all. */
const MAY_BE_BLANK = /location|link|total|count|page|cursor|token|offset/

/** Another status, and headers and cookies dropped or blanked. */
export function headFaults(response: Message): Fault[] {
  const names = new Set([...response.headers, ...response.trailers].map(([name]) => name.toLowerCase()))
  return [
    otherStatus(response),
    ...[...names].flatMap((name) => headerFaults(response, name)),
    ...response.setCookies.map(({ name }) => droppedCookie(response, name)),
  ]
}

/** A success becomes the service's own error, and an error a success. */
function otherStatus(response: Message): Fault {
  const failed = carrierOf(response).isError(response)
  const plantInRpc = (): Message => {
    const status = grpcCode(failed ? 'OK' : 'INTERNAL')
    return response.with({ status, reason: undefined, json: new Map() })
  }
  const plantInHttp = (): Message => response.with({ status: failed ? 200 : 500, reason: undefined })
  const plant = response.protocol === 'grpc' ? plantInRpc : plantInHttp
  return { place: 'status', kind: 'other-status', plant, asserts: () => [`status == ${response.status}`] }
}

function headerFaults(response: Message, name: string): Fault[] {
  if (name === 'content-type') return otherMediaType(response)
  if (!isActedOn(name) || name === 'set-cookie') return []
  const place = `header ${name}`
  const query = queryText('header', name)
  const dropped: Fault = {
    place,
    kind: 'dropped',
    plant: () => withHeader(response, name, () => undefined),
    asserts: () => [`${query} exists`],
    isShownBy: (other) => headerOf(other, name) === undefined,
  }
  const value = headerOf(response, name) ?? ''
  const blank = /^\d+$/.test(value) ? '0' : ''
  if (!MAY_BE_BLANK.test(name) || value === blank) return [dropped]
  const blanked: Fault = {
    place,
    kind: 'blanked',
    plant: () => withHeader(response, name, () => blank),
    asserts: () => [`${query} != "${blank}"`, `${query} not includes "${blank}"`],
    isShownBy: (other) => headerOf(other, name) === blank,
  }
  return [dropped, blanked]
}

/** A gRPC client never gets as far as an answer of another type. */
function otherMediaType(response: Message): Fault[] {
  const { mediaType, protocol, body } = response
  if (protocol === 'grpc' || body.length === 0) return []
  const other = mediaType === 'text/html' ? 'text/plain' : 'text/html'
  const written = response.header('content-type')?.trim().slice(0, mediaType.length) ?? ''
  return [
    {
      place: 'header content-type',
      kind: 'retyped',
      plant: () => withHeader(response, 'content-type', (value) => value.replace(/^[^;]*/, other)),
      asserts: () => [`header "content-type" startsWith ${operandText(written)}`],
    },
  ]
}

function droppedCookie(response: Message, name: string): Fault {
  const unlessItsOwn = (value: string): string | undefined => (parseSetCookie(value)?.name === name ? undefined : value)
  return {
    place: `cookie ${name}`,
    kind: 'dropped',
    plant: () => withHeader(response, 'set-cookie', unlessItsOwn),
    asserts: () => [`${queryText('cookie', name)} exists`],
    isShownBy: ({ setCookies }) => !setCookies.some((cookie) => cookie.name === name),
  }
}

const headerOf = ({ headers, trailers }: Message, name: string): string | undefined =>
  [...headers, ...trailers].find(([key]) => key.toLowerCase() === name)?.[1]

function withHeader(response: Message, name: string, change: (value: string) => string | undefined): Message {
  const changedPair = ([key, value]: Pair): Pair[] => {
    const changed = key.toLowerCase() === name ? change(value) : value
    return changed === undefined ? [] : [[key, changed]]
  }
  const { headers, trailers } = response
  return response.with({ headers: headers.flatMap(changedPair), trailers: trailers.flatMap(changedPair) })
}
