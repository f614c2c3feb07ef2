import type { JsonObject } from '../core/json/json.ts'
import { createLimits, type Limits, processLimits } from '../core/limits.ts'
import { Message } from '../core/message/message.ts'
import type { Checksum } from '../mock/replay/checksums.ts'
import type { Cue } from '../mock/response/reply.ts'

/** One exchange on its way into a contract, from the wire or from an imported file. */
export interface Recorded {
  request: Message
  /** Absent for an imported request that has no answer. */
  response?: Message
  /** What a log says of an answer that it does not hold. */
  status?: number
  /** Milliseconds since 1970. Times near it in the request are taken to be "now". */
  time: number
  /** What its source called it. */
  name?: string
  /** For server-sent events: the milliseconds before each. */
  eventDelays?: number[]
  /** For a stream of events or of gRPC messages: the service had not ended it. */
  isEndless?: boolean
  /** For a gRPC call that streams both ways: how many replies came before the first message, after each, and after the last. */
  replyCounts?: number[]
  /** For such a gRPC stream: its first message came at once, and no other call wrote while it was open. A case can await that. */
  answersAtOnce?: boolean
  /** For such a gRPC stream: the messages that followed a write on another call. */
  cues?: Cue[]
  /** For gRPC: the method answers with a stream. */
  streamsBack?: boolean
  /** Its schema says that it changes nothing, which the request alone does not show. */
  onlyReads?: boolean
  /** How the request was signed, as Hurl's option `aws-sigv4` writes it. The signature itself is a secret. */
  signing?: string
  /** Its place in the file that it was imported from. */
  position?: number
  /** Variables that an imported request uses and gives no value. They stand in it as markers. */
  inputs?: string[]
  /** For live traffic, until the links to them have been taken out. */
  addresses?: Addresses
  /** What the JWTs in the response say, as the JSON of a mock's `tokens`. */
  tokens?: string
  /** The headers that vouched for the response's body, and for the request's. */
  checksums?: Checksum[]
  requestChecksums?: Checksum[]
  /** The headers of the response that vouched for the request's body, as the ETag of an upload does. */
  receipts?: Checksum[]
  /** The length of the response's body as it travelled, if what is stored is not those bytes. */
  travelledLength?: number
  /** For a HEAD, while the contract is written: the stored body of the GET that it describes. */
  describedBody?: Buffer
  /** While the contract is written: the answer, as a mock has it, that the same request got when its flow was recorded before. */
  earlierAnswer?: JsonObject
}

/** Where a live exchange took place. */
export interface Addresses {
  service: string
  /** Absent if the client used the recorder as a proxy. */
  recorder?: string
  /** The client was given the service's own links, which lead past the recorder. */
  isBypassable?: boolean
}

/** Picks, among the mocks of one request, the one for a provider state. */
export const STATE_HEADER = 'X-Bothways-State'

function encodeMessage(message: Message): object {
  const { protocol, method, origin, target, status, reason, version, headers, trailers, limits, body } = message
  return {
    protocol,
    method,
    origin,
    target,
    status,
    reason,
    version,
    headers,
    trailers,
    maxBytes: limits?.maxBodyBytes,
    body: body.toString('base64'),
  }
}

/** One line of JSON. */
export const encodeRecorded = (recorded: Recorded): string =>
  JSON.stringify({
    ...recorded,
    request: encodeMessage(recorded.request),
    response: recorded.response && encodeMessage(recorded.response),
  })

/** A body that was within its limit when it was recorded must be so when it is read back. */
function limitsAllowing(maxBodyBytes: number | undefined): Limits | undefined {
  if (maxBodyBytes === undefined) return undefined
  return maxBodyBytes === processLimits().maxBodyBytes ? processLimits() : createLimits({ maxBodyBytes })
}

export function decodeRecorded(line: string): Recorded {
  const { request, response, ...rest } = JSON.parse(line)
  const message = (plain: { body: string; maxBytes?: number }): Message =>
    new Message({ ...plain, body: Buffer.from(plain.body, 'base64'), limits: limitsAllowing(plain.maxBytes) })
  return { ...rest, request: message(request), response: response && message(response) }
}
