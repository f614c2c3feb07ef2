import type { Json } from '../core/json/json.ts'
import type { Message } from '../core/message/message.ts'
import type { Scope } from '../expr/scope.ts'
import type { SessionState } from './sessions/state.ts'

/** The scope of one request, in its session. */
export interface RequestScope extends Scope {
  variables: Map<string, Json>
  message: Message
  session: SessionState
  base: string
  /** For a flow's mock: what the client has made up, each under the value that was recorded in its place. */
  clientValues?: ReadonlyMap<string, string>
}
