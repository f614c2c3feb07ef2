import type { Message } from '../../core/message/message.ts'
import { percentDecode } from '../../core/url/url.ts'
import type { Session, Sessions } from '../../mock/sessions/session.ts'

export const SESSION_HEADER = 'X-Bothways-Session'

const PREFIX_START = '/_s/'
const SESSION_PREFIX = /^\/_s\/[^/?]+/

/** The `/_s/<name>` that a request's path begins with, or nothing. */
export const sessionPrefixOf = ({ target }: Message): string => SESSION_PREFIX.exec(target)?.[0] ?? ''

/** The session that a request names, by its path or else by its header. */
export function sessionFor(sessions: Sessions, request: Message, prefix = sessionPrefixOf(request)): Session {
  return sessions.get(prefix ? percentDecode(prefix.slice(PREFIX_START.length)) : request.header(SESSION_HEADER))
}
