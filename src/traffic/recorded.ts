import type { Message } from '../core/message.ts'

/** One exchange on its way into a contract, from the wire or from an imported file. */
export interface Recorded {
  request: Message
  /** Absent for an imported request that has no answer. */
  response?: Message
  /** Milliseconds since 1970. Times near it in the request are taken to be "now". */
  time: number
  /** What its source called it. */
  name?: string
  /** For server-sent events: the milliseconds before each. */
  eventDelays?: number[]
  /** For server-sent events: the service had not ended the stream. */
  isEndless?: boolean
  /** For a gRPC call that streams both ways: how many replies came before the first message, after each, and after the last. */
  replyCounts?: number[]
  /** For gRPC: the method answers with a stream. */
  streamsBack?: boolean
  /** Its place in the file that it was imported from. */
  position?: number
  /** Variables that an imported request uses and gives no value. They stand in it as markers. */
  inputs?: string[]
  /** Links to this origin in the response are to lead to the mock. */
  linkOrigin?: string
}

/** Picks, among the mocks of one request, the one for a provider state. */
export const STATE_HEADER = 'X-Bothways-State'
