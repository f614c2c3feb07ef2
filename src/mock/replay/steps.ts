import { Message } from '../../core/message/message.ts'
import type { Reply } from '../response/reply.ts'
import type { RequestScope } from '../scope.ts'
import { recall, recallJson } from './recall.ts'

/** Makes one thing about a recorded answer fit the present client. It returns the same message if there is nothing to do. */
export type ReplayStep = (response: Message, scope: RequestScope) => Message

/** In order. A step that vouches for the body, as a checksum does, must come after those that change it. */
const STEPS: readonly ReplayStep[] = [recall]

/** The reply of a flow's mock, as it is to be sent this time. */
export function replayed(reply: Reply, scope: RequestScope): Reply {
  const fit = (response: Message): Message => STEPS.reduce((fitted, step) => step(fitted, scope), response)
  const { response, events, rpc } = reply
  const fitEvent = (body: Buffer): Buffer => fit(new Message({ headers: response.headers, body })).body
  return {
    ...reply,
    response: fit(response),
    events: events?.map(({ delayMs, item }) => ({ delayMs, item: fitEvent(item) })),
    rpc: rpc && {
      ...rpc,
      messages: rpc.messages.map(({ delayMs, item }) => ({ delayMs, item: recallJson(item, scope) })),
    },
  }
}
