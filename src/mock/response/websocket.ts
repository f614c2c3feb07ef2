import { Message } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import type { MockContext } from '../context.ts'
import { conditionMatcher, jsonMatcher, textMatcher } from '../request/body.ts'
import type { RequestScope } from '../scope.ts'
import { BODY_KEYS, readContent } from './content.ts'
import { readDelay } from './delay.ts'
import type { Frame, SocketScript, Timed } from './reply.ts'
import { type Names, resolve } from './templates.ts'

const SOCKET_KEYS = ['open', 'messages'] as const
const RULE_KEYS = ['json', 'text', 'where', 'send'] as const
const FRAME_KEYS = [...BODY_KEYS, 'close', 'delay'] as const

function readFrames(
  field: Field | undefined,
  names: Names,
  context: MockContext,
): (scope: RequestScope) => Timed<Frame>[] {
  const frames = (field?.oneOrMany() ?? []).map((item) => {
    const members = item.value instanceof Map ? item.members(FRAME_KEYS) : { text: item }
    const close = members.close?.integer(1000, 4999)
    if (close && close < 3000 && (close > 1014 || [1004, 1005, 1006].includes(close)))
      throw item.error(`${close} cannot be sent as a close code`)
    const content = BODY_KEYS.some((key) => members[key]) ? readContent(members, names, context, {}) : undefined
    if (!content && !close) throw item.error('a message needs json, text, base64, file or close')
    return { content, isBinary: Boolean(members.base64 ?? members.file), close, delay: readDelay(members.delay) }
  })
  return (scope) =>
    frames.flatMap(({ content, isBinary, close, delay }) => {
      const body = content && resolve(content, scope).body
      const items = [isBinary ? body : body?.toString(), close].filter((item) => item !== undefined)
      return items.map((item, index) => ({ item, delayMs: index === 0 ? delay(scope.session.random) : 0 }))
    })
}

/** `open` is sent on connecting. The first of `messages` that fits a message sends its answer. */
export function readSocket(field: Field, names: Names, context: MockContext): (scope: RequestScope) => SocketScript {
  const { open, messages } = field.members(SOCKET_KEYS)
  const opening = readFrames(open, names, context)
  const rules = (messages?.items() ?? []).map((item) => {
    const { json, text, where, send } = item.members(RULE_KEYS)
    const matchers = [
      ...(json ? [jsonMatcher(json.value, { wildcards: true })] : []),
      ...(text ? [textMatcher(text.text())] : []),
      ...(where?.oneOrMany().map((line) => conditionMatcher(line, names || [], context)) ?? []),
    ]
    return { matchers, frames: readFrames(send, names, context) }
  })
  return (scope) => ({
    opening: opening(scope),
    answer(body) {
      // Queries see the message as the body of the request that opened the socket.
      const message = new Message({ ...scope.message, body })
      const inner = { ...scope, message }
      const rule = rules.find(({ matchers }) => matchers.every((matcher) => matcher.matches(message, inner)))
      if (rule) return { frames: rule.frames(inner) }
      const explained = rules.map(({ matchers }) => matchers.flatMap((matcher) => matcher.explain(message, inner)))
      return { mismatches: explained.sort((a, b) => a.length - b.length)[0] ?? [] }
    },
  })
}
