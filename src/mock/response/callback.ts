import { isToken, type Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import type { Span } from '../../core/source/source.ts'
import type { MockContext } from '../context.ts'
import type { RequestScope } from '../scope.ts'
import { BODY_KEYS, readContent, readDestination } from './content.ts'
import { readDelay } from './delay.ts'
import type { Destination } from './reply.ts'
import { resolve } from './templates.ts'

export const CALLBACK_KEYS = [
  'url',
  'method',
  'headers',
  ...BODY_KEYS,
  'template',
  'after',
  'retries',
  'retryInterval',
] as const

/** A request that the server sends some time after it has answered. */
export interface PendingCallback extends Destination {
  request: Message
  /** What is sent in its place, where the mock has an envelope. */
  sealed?: Message
  afterMs: number
  retries: number
  retryIntervalMs: number
  span: Span
}

export type Callback = (scope: RequestScope) => PendingCallback

export function readCallback(field: Field, variables: readonly string[], context: MockContext): Callback {
  const members = field.members(CALLBACK_KEYS)
  if (!members.url) throw field.error('a callback needs a url')
  const method = members.method?.text().toUpperCase() ?? 'POST'
  if (!isToken(method)) throw field.error(`"${method}" is not an HTTP method`)
  const destination = readDestination(members.url, variables, context)
  const content = readContent(members, members.template?.boolean() === false ? false : variables, context, { method })
  const after = readDelay(members.after)
  const retrying = {
    retries: members.retries?.integer(0, 100) ?? 0,
    retryIntervalMs: members.retryInterval?.duration() ?? 1000,
  }
  return (scope) => ({
    ...destination(scope),
    request: resolve(content, scope),
    afterMs: after(scope.session.random),
    ...retrying,
    span: field.span,
  })
}
