import type { Message } from '../../../core/message/message.ts'
import { eventStream } from '../../../formats/event-stream.ts'
import { formatOf } from '../../../formats/table.ts'
import type { Relayed } from '../../outbound/relay-plan.ts'

export const isEventStream = (response: Message | undefined): response is Message =>
  response !== undefined && formatOf(response) === eventStream

/** The milliseconds before each server-sent event, from the times at which the pieces of the body came. */
export function delaysBetweenEvents({ body }: Message, arrivals: Relayed['arrivals']): number[] {
  let piece = -1
  let bytesReceived = 0
  const times = Array.from(body.toString('latin1').matchAll(/\r?\n\r?\n/g), (ending) => {
    const eventEnd = ending.index + ending[0].length
    while (bytesReceived < eventEnd && piece < arrivals.length - 1) bytesReceived += arrivals[++piece]?.[1] ?? 0
    return arrivals[piece]?.[0] ?? 0
  })
  return times.map((time, index) => time - (times[index - 1] ?? time))
}
