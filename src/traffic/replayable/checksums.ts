import { groupBy } from '../../core/collections.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { hasMarker } from '../../hurl/build.ts'
import { type Checksum, checksumsIn, withChecksums } from '../../mock/replay/checksums.ts'
import { mapHeaders, rawTextOf } from '../../mock/replay/texts.ts'
import { holdsStandIn, standInFor } from '../../secrets/credentials.ts'
import { type MadeUp, MadeUpFinder } from '../flows/made-up.ts'
import type { Recorded } from '../recorded.ts'

/** The checksums of a message as it travelled, but for headers that were dropped as noise or replaced as secrets. */
export function keptChecksums(original: Message, stored: Message): Checksum[] | undefined {
  const kept = checksumsIn(original).filter(
    ({ header, occurrence }) => stored.headerValues(header)[occurrence] === original.headerValues(header)[occurrence],
  )
  return kept.length > 0 ? kept : undefined
}

/** A request without those of its checksums that will not fit the body that a case sends. */
export function withoutStaleChecksums(request: Message, checksums: readonly Checksum[] = []): Message {
  if (checksums.length === 0) return request
  const text = request.textIfAny() ?? ''
  // A case writes its own boundaries and its own escapes in a form, and leaves out the blanks around JSON.
  const isWrittenAnew =
    request.mediaType.startsWith('multipart/') ||
    (request.mediaType.includes('form-urlencoded') && text.includes('+')) ||
    (request.mediaType.includes('json') && text !== text.trim())
  const isSentAsItIs = !isWrittenAnew && !hasMarker(text)
  const stale = checksums.filter((checksum) => !isSentAsItIs || withChecksums(request, [checksum]) !== request)
  const headers = request.headers.filter(([name]) => !stale.some(({ header }) => header === name.toLowerCase()))
  return stale.length > 0 ? request.with({ headers }) : request
}

/** Makes the exchanges that speak of a body agree with it, where that body is not sent as it travelled. */
export function agreeingWithBodies(traffic: readonly Recorded[], madeUp: readonly MadeUp[] = []): Recorded[] {
  const finder = new MadeUpFinder(madeUp)
  const marked = traffic.map((recorded) => withVaryingBodiesMarked(recorded, finder))
  const altered = groupBy(
    marked.filter(({ request, travelledLength }) => request.method === 'GET' && travelledLength !== undefined),
    ({ request }) => request.path,
  )
  const standIns = new Map<string, string>()
  return marked.map((recorded) => {
    const gets = altered.get(recorded.request.path) ?? []
    return withTagStandIns(recorded.request.method === 'HEAD' ? withBodyOfGet(recorded, gets) : recorded, standIns)
  })
}

/** A body that echoes a value of the client's is altered on replay. A receipt of a request that never varies needs no work. */
function withVaryingBodiesMarked(recorded: Recorded, finder: MadeUpFinder): Recorded {
  const { request, response, checksums, receipts, travelledLength } = recorded
  const holdsMadeUp = (text: string): boolean => finder.replace(text, () => '') !== text
  const isEcho = checksums && response && holdsMadeUp(rawTextOf(response))
  const sent = receipts ? rawTextOf(request) : ''
  const varies = holdsStandIn(sent) || hasMarker(sent) || holdsMadeUp(sent)
  return {
    ...recorded,
    travelledLength: travelledLength ?? (isEcho ? response.body.length : undefined),
    receipts: varies ? receipts : undefined,
  }
}

/** The answer to a HEAD is given the body that it describes, if a GET had it. */
function withBodyOfGet(head: Recorded, gets: readonly Recorded[]): Recorded {
  const { response } = head
  const length = response?.header('content-length')
  const isDescribed = (get: Recorded): boolean =>
    get.response?.status === response?.status && (length === undefined || Number(length) === get.travelledLength)
  const distance = ({ time }: Recorded): number => Math.abs(time - head.time)
  const [get] = gets.filter(isDescribed).sort((a, b) => distance(a) - distance(b))
  if (!response || !get || (length === undefined && !get.checksums)) return head
  const { checksums, travelledLength, tokens } = get
  return { ...head, checksums, travelledLength, tokens, describedBody: get.response?.body }
}

/**
 * An ETag that is the checksum of an altered body is another on each replay. With a stand-in in its place, mocks take any
 * in a condition such as `If-None-Match`, and cases capture it. The mock's own answer gets the checksum when it is written.
 */
function withTagStandIns(recorded: Recorded, standIns: Map<string, string>): Recorded {
  const { response, checksums, travelledLength, receipts = [] } = recorded
  const request = mapHeaders(recorded.request, (value, name) => (/^if-/i.test(name) && standIns.get(value)) || value)
  const tag = response?.header('etag')
  if (!response || tag === undefined) return { ...recorded, request }
  const varying = [...((travelledLength !== undefined && checksums) || []), ...receipts]
  const isChecksum = varying.some(({ header }) => header === 'etag')
  if (isChecksum && !standIns.has(tag)) standIns.set(tag, standInFor('body_tag', standIns.size + 1))
  // A 304 gives back the tag that its request has.
  const standIn = isChecksum || response.status === 304 ? standIns.get(tag) : undefined
  const tagged = mapHeaders(response, (value, name) => (/^etag$/i.test(name) && standIn) || value)
  return { ...recorded, request, response: tagged }
}

/** The answer as its mock is to hold it, with checksums of the body that is stored. */
export function withStoredChecksums(recorded: Recorded, response: Message): Message {
  const { request, checksums = [], receipts = [], describedBody } = recorded
  const { headers } = withChecksums(response.with({ body: request.body }), receipts)
  const whole = describedBody
    ? response.with({ headers: withoutHeaders(headers, /^content-length$/i), body: describedBody })
    : response.with({ headers })
  return withChecksums(whole, checksums)
}
