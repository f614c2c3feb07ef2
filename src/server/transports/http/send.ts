import type { Message } from '../../../core/message/message.ts'
import type { Reply, Timed } from '../../../mock/response/reply.ts'
import { headFor, sendsBody } from '../framing.ts'
import { waitWhileOpen } from '../wait.ts'
import type { Outlet } from './outlet.ts'

const SMALL_BODY = 2048

/** Only a stream of events leaves something to wait for. */
export function sendReply(outlet: Outlet, request: Message, reply: Reply): Promise<void> | undefined {
  const { response, events, fault } = reply
  const { body } = response
  const head = headFor(request, reply)
  if (fault) return void outlet.commitFault(fault, head, body)
  outlet.writeHead(head)
  if (!sendsBody(request, head.status)) outlet.body.end()
  else if (events) return sendEvents(outlet, events)
  // Node sends a string in one piece with the head, which for a small body is quicker.
  else if (body.length <= SMALL_BODY) outlet.body.end(body.toString('latin1'), 'latin1')
  else outlet.body.end(body)
  return undefined
}

async function sendEvents(outlet: Outlet, events: Timed<Buffer>[]): Promise<void> {
  outlet.flushHead()
  for (const { delayMs, item } of events) {
    if (!(await waitWhileOpen(outlet.body, delayMs))) break
    outlet.body.write(item)
  }
  outlet.body.end()
}
