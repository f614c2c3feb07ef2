import type { Json } from '../core/json/json.ts'
import type { Message } from '../core/message/message.ts'
import type { Field } from '../core/source/field.ts'
import type { Span } from '../core/source/source.ts'
import { compareTemplates } from '../core/url/path-template.ts'
import type { Keyring } from '../expr/cipher/cipher.ts'
import type { Envelope } from '../expr/cipher/envelope.ts'
import type { Scope } from '../expr/scope.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'
import type { Pattern } from './request/pattern.ts'
import type { Answer } from './response/answer.ts'
import type { Callback } from './response/callback.ts'
import type { Reply } from './response/reply.ts'
import type { SessionState } from './state.ts'

/** Where a mock came from: one session, the admin API, `mocks/`, or a contract. */
export type Origin = 'session' | 'api' | 'file' | 'contract'

/** What a mock's definition is read with. */
export interface MockContext {
  origin: Origin
  resolveFile: NonNullable<Scope['resolveFile']>
  rpcMethods: ReadonlyMap<string, RpcMethod>
  vault?: { keyring: Keyring; envelope(name: string): Envelope }
  /** That of the service whose contract the mocks are in. */
  envelope?: Envelope
}

/** The scope of one request, in its session. */
export interface RequestScope extends Scope {
  variables: Map<string, Json>
  message: Message
  session: SessionState
  base: string
}

export interface Mock {
  id: string
  name: string
  span: Span
  origin: Origin
  /** Its definition, as it was written. */
  field: Field
  pattern: Pattern
  priority: number
  /** Among equals, the lower goes first. */
  order: number
  times?: number
  state?: { scenario: string; is?: string; becomes?: string }
  /** None for a resource, which works its answers out. */
  answers: Answer[]
  callbacks: Callback[]
  resolveFile: MockContext['resolveFile']
  keyring?: Keyring
  /** Requests are opened with it before they are matched, and answers and callbacks are sealed. */
  envelope?: Envelope
  /** The name under which runs can AWAIT the requests that it answers. */
  inbox?: string
  /** `call` counts this mock's calls in the session, from 0. */
  reply(scope: RequestScope, call: number): Reply
}

/** Negative when `a` wins over `b`. */
export function compareMocks(a: Mock, b: Mock): number {
  return (
    Number(b.origin === 'session') - Number(a.origin === 'session') ||
    b.priority - a.priority ||
    Number(a.origin === 'contract') - Number(b.origin === 'contract') ||
    compareTemplates(a.pattern.path, b.pattern.path) ||
    conditionCount(b) - conditionCount(a) ||
    a.order - b.order
  )
}

const conditionCount = ({ pattern, state }: Mock): number => pattern.conditions + (state?.is === undefined ? 0 : 1)
