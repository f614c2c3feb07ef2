import type { Span } from '../core/source/source.ts'
import { compareTemplates } from '../core/url/path-template.ts'
import type { Keyring } from '../expr/cipher/cipher.ts'
import type { Envelope } from '../expr/cipher/envelope.ts'
import type { MockContext, Origin } from './context.ts'
import type { FlowPlace } from './flows/place.ts'
import type { Pattern } from './request/pattern.ts'
import type { Answer } from './response/answer.ts'
import type { Callback } from './response/callback.ts'
import type { Reply } from './response/reply.ts'
import type { RequestScope } from './scope.ts'
import type { StatefulMock } from './sessions/state.ts'

export interface Mock extends StatefulMock {
  name: string
  span: Span
  origin: Origin
  pattern: Pattern
  priority: number
  /** Among equals, the lower goes first. */
  order: number
  /** None for a resource, which works its answers out. */
  answers: Answer[]
  callbacks: Callback[]
  resolveFile: MockContext['resolveFile']
  keyring?: Keyring
  /** Requests are opened with it before they are matched, and answers and callbacks are sealed. */
  envelope?: Envelope
  /** The name under which runs can AWAIT the requests that it answers. */
  inbox?: string
  /** Absent for a mock that belongs to no recorded flow. */
  flow?: FlowPlace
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

/** A mock that fits a request. */
export interface Match {
  mock: Mock
  scope: RequestScope
  /** Moves the mock's flow on. It is called once the mock has given its answer. */
  onAnswered?(): void
}
