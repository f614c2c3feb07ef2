// What a transport and the engine say to each other. A transport reports facts and carries out orders.
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import type { Frame, Reply, Timed } from '../../mock/response/reply.ts'
import type { Requester } from '../outbound/outbound.ts'
import type { Relayed, RelayPlan } from '../outbound/relay-plan.ts'

/** A request as a transport received it. */
export interface Arrival {
  request: Message
  /** The services on whose own port it came. */
  owners?: readonly string[]
  obstacle?: Obstacle
  /**
   * What to do unless a mock takes the request, in place of an answer from the schema or a miss. The two ends of a gRPC
   * conversation are ignored, and a recorder has the request forwarded.
   */
  otherwise?: 'ignore' | Forwarding
}

/** The limit that stopped a transport from reading a body. */
export type UnreadBody = 'too-large' | 'too-many-values' | 'too-slow' | 'busy'

/** Why a request cannot be matched against mocks in the usual way. */
export type Obstacle =
  { kind: UnreadBody | 'unknown-method' } | { kind: 'undecodable' | 'forbidden'; problem: Diagnostic }

/** A way to the real service that has been approved already. */
export interface Forwarding {
  service: string | undefined
  /** Whether the mocks may answer first. */
  asksMocks: boolean
  pass(): Promise<Relayed>
}

/** The client that sent one request, and the few things that only its transport can do for it. */
export interface Caller {
  readonly requester: Requester
  /** False inside a process, where there is no connection to upgrade to a WebSocket. */
  readonly hasConnection: boolean
  /** Waits, unless the client leaves first. Says whether it is still there. */
  wait(milliseconds: number): Promise<boolean> | boolean
  /** Encodes a reply before anything is sent or journalled. Throws a Failure for one that cannot be carried. */
  prepare?(reply: Reply): void
  /** Writes or streams a reply, or breaks the connection as its fault says. Only a stream leaves something to await. */
  send(request: Message, reply: Reply): Promise<void> | undefined
  /** Passes the request on to another server, and that server's answer back. */
  relay?(plan: RelayPlan): Promise<Relayed>
  /** Accepts a WebSocket, sends the opening frames, and then the frames that `answer` gives for each message. */
  converse?(handshake: Message, opening: Timed<Frame>[], answer: (data: Buffer) => Timed<Frame>[]): Promise<void>
  /** The status with which the client ended the call before it had the whole reply, where its protocol has one. */
  departureStatus?(): number | undefined
}
