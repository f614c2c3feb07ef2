import type { Json } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Mismatch } from '../request/matcher.ts'
import type { RecordedToken } from './tokens.ts'

export const FAULTS = ['reset', 'hang', 'empty', 'garbage', 'truncate'] as const

export type Fault = (typeof FAULTS)[number]

/** A piece of a stream, and how long to wait before sending it. */
export interface Timed<Item> {
  delayMs: number
  item: Item
}

/** A message of a gRPC stream that waits for another call, as the event of a watch follows a write. */
export interface Cue {
  /** Which of the answer's messages waits, from 1. */
  message: number
  /** The method of the other call. */
  after: string
  /** How many requests that method must have had since the stream was opened. */
  count: number
}

/** Text, binary data, or the code to close with. */
export type Frame = string | Buffer | number

/** One conversation over a WebSocket. */
export interface SocketScript {
  opening: Timed<Frame>[]
  /** The frames that answer a message, or how it differs from the closest rule. */
  answer(data: Buffer): { frames: Timed<Frame>[] } | { mismatches: Mismatch[] }
}

/** A URL for the server to call. */
export interface Destination {
  url: string
  /** A file gave its host, the admin API did, or a template took it from the request. */
  chosenBy: 'file' | 'api' | 'request'
}

/** What a transport is to do about a request. For a stream, `response` holds the whole of it. */
export interface Reply {
  response: Message
  delayMs: number
  fault?: Fault
  events?: Timed<Buffer>[]
  socket?: SocketScript
  /** The request goes on to this address. The headers are added to its answer. */
  proxy?: Destination & { headers: readonly Pair[] }
  rpc?: { messages: Timed<Json>[]; endsStream: boolean; staysOpen?: boolean; cues?: readonly Cue[] }
  /** The JWTs whose stand-ins are in the response. */
  tokens?: readonly RecordedToken[]
}

export const replyWith = (response: Message): Reply => ({ response, delayMs: 0 })
