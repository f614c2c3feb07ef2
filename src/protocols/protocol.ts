import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import type { Json } from '../core/json/json.ts'
import type { Message } from '../core/message/message.ts'
import type { OpenApi } from '../openapi/api.ts'
import type { CheckOptions } from '../openapi/check.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'
import type { ErrorStyle } from './answers/error.ts'
import type { Flaw, Recording } from './answers/flaw.ts'

/** What a contract says that its service does. A `Contract` is one of these. */
export interface ContractSchemas {
  openapi?: OpenApi
  protos?: { methods: ReadonlyMap<string, RpcMethod> }
}

/** An answer that was made up from a schema. */
export interface SampleAnswer {
  response: Message
  /** The messages to send one by one, where the carrier sends messages in place of a body. */
  messages?: Json[]
}

/** How a protocol sends several calls in one request, as a JSON list. */
interface Batching {
  wantsAnswer(call: Json): boolean
  /** For each call, its own among the answers. */
  pair(calls: Json[], answers: Json[]): (Json | undefined)[]
}

/** A way of calling a service. One that travels over HTTP is made by `overHttp`, from what differs from plain HTTP. */
export interface Protocol {
  /** As users know it: `HTTP`, `gRPC`. */
  name: string
  /** What carries its messages. */
  carrier: Message['protocol']
  /** Whether a request has a URL, so that prefixes, hosts, upstreams, envelopes and OpenAPI's paths apply to it. */
  hasUrls: boolean

  /** Whether a request on its carrier is its own. This is asked of every mock request, so it must be quick. */
  owns(request: Message): boolean
  /** The name of a request's operation: `GET /pets/{id}`, `shop.Orders/Get`. Only a schema knows a path's template. */
  operation(request: Message, schemas?: ContractSchemas): string
  /** The service that a request names by itself, if it does. */
  service?(request: Message): string | undefined
  /** Whether a request is known to change nothing. */
  onlyReads(request: Message, schemas?: ContractSchemas): boolean

  batching?: Batching
  /** The member of a call whose value is the client's to choose, and comes back in the answer. */
  callId?: string
  /** Makes a mock's answer to an operation the answer to this very call. */
  fitAnswer?(call: Message, response: Message): Message
  /** Each request says which fields its answer is to have. */
  clientChoosesFields?: boolean

  /** Whether the call as a whole has failed. */
  isError(response: Message): boolean
  /** Where errors are told in the body, and may come with any status. */
  errors?: ErrorStyle
  /** A status as users write it: `404`, `NOT_FOUND`. */
  statusName(status: number): number | string
  /** The HTTP status that means the same. */
  httpStatus(status: number): number
  /** Our own answer when no mock answers well. `status` is HTTP's, and `members` are details for programs. */
  refusal(request: Message, status: number, problem: Diagnostic, members?: Record<string, unknown>): Message

  /** Whether the schemas have the request's operation. */
  declares(schemas: ContractSchemas, request: Message): boolean
  /** How an exchange, or a request alone, breaks the schemas. */
  check(schemas: ContractSchemas, request: Message, response: Message | undefined, options: CheckOptions): Diagnostic[]
  /** What `verify` finds wrong with the answer to one call, by the protocol's own rules. Its status is a success. */
  flawsOf?(call: Message, answer: Message, recording: Recording, schemas: ContractSchemas): Flaw[]
  /** Undefined if the schemas do not have the operation. The same seed gives the same answer. */
  sampleAnswer(schemas: ContractSchemas, request: Message, seed: string): SampleAnswer | undefined
}
