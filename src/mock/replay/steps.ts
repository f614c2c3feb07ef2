import { Message, withoutHeaders } from '../../core/message/message.ts'
import type { Reply } from '../response/reply.ts'
import type { RequestScope } from '../scope.ts'
import { confirmedTag, refitted } from './checksums.ts'
import { cookies } from './cookies.ts'
import { keySets } from './key-sets.ts'
import { lifetimes } from './lifetimes.ts'
import { links } from './links.ts'
import { recall } from './recall.ts'
import { issueTokens } from './tokens.ts'

/** Makes one thing about a recorded answer fit the present client. It returns the same message if there is nothing to do. */
export type ReplayStep = (response: Message, scope: RequestScope) => Message

/** In order. Tokens and checksums vouch for what these have made, and so come after them all. */
const STEPS: readonly ReplayStep[] = [recall, links, cookies, lifetimes, keySets, confirmedTag]

/** The reply of a flow's mock, as it is to be sent this time. */
export function replayed(reply: Reply, scope: RequestScope): Reply {
  const { response, events, rpc, tokens } = reply
  const throughSteps = (message: Message): Message => STEPS.reduce((fitted, step) => step(fitted, scope), message)
  const unsigned = throughSteps(response)
  const withTokens = tokens ? issueTokens(tokens, unsigned, scope) : (message: Message) => message
  const whole = refitted(withTokens(unsigned), response)
  const fitEvent = (body: Buffer): Buffer =>
    withTokens(throughSteps(new Message({ headers: response.headers, body }))).body
  return {
    ...reply,
    response: scope.message.method === 'HEAD' ? headOf(whole) : whole,
    events: events?.map(({ delayMs, item }) => ({ delayMs, item: fitEvent(item) })),
    rpc: rpc && { ...rpc, messages: messagesOf(whole, rpc) },
  }
}

/** The mock of a HEAD holds a body only to tell its length and its checksums. */
function headOf(response: Message): Message {
  const { headers, body } = response
  if (body.length === 0) return response
  return response.with({
    headers: [...withoutHeaders(headers, /^content-length$/i), ['Content-Length', String(body.length)]],
    body: Buffer.alloc(0),
  })
}

/** A gRPC answer holds its one message, or the list of those that it streams. */
function messagesOf(response: Message, { messages }: NonNullable<Reply['rpc']>): typeof messages {
  const json = response.jsonIfAny()
  const isStream = Array.isArray(json) && json.length === messages.length
  return messages.map((message, index) => ({ ...message, item: (isStream ? json[index] : json) ?? message.item }))
}
