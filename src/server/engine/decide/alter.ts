import type { Message } from '../../../core/message/message.ts'
import { refitted } from '../../../mock/replay/checksums.ts'
import type { Reply, Timed } from '../../../mock/response/reply.ts'
import { plainRequest, type Step } from '../handling.ts'

/** Lets an experiment change an answer. The contract has been checked by now, so the change is no violation. */
export const alter: Step = (handling, server) => {
  if (!server.alter) return undefined
  const { reply, outcome, service, match } = handling
  if ((outcome !== 'mock' && outcome !== 'schema') || reply.fault || reply.socket) return undefined
  const { response } = reply
  const altered = server.alter({
    request: plainRequest(handling),
    response,
    contract: service?.contract,
    mock: match?.mock,
  })
  if (altered !== response) handling.reply = replyOf(refitted(altered, response), reply)
  return undefined
}

/** The pieces of a stream are cut from its new whole, and keep their pace. */
function replyOf(response: Message, reply: Reply): Reply {
  const { events, rpc } = reply
  const json = rpc && response.jsonIfAny()
  const eventTexts = events ? response.text().split(/(?<=\n\n)/) : []
  const pieces = eventTexts.map((text) => Buffer.from(text))
  return {
    ...reply,
    response,
    events: events && pacedLike(events, pieces),
    rpc: rpc && { ...rpc, messages: pacedLike(rpc.messages, json === undefined ? [] : [json].flat()) },
  }
}

const pacedLike = <Item>(earlier: readonly Timed<Item>[], items: readonly Item[]): Timed<Item>[] =>
  items.map((item, index) => ({ item, delayMs: earlier[index]?.delayMs ?? 0 }))
